/** Bytes with their states and provenance: copied within the store, or held outside it as a value. */
import type { ByteSize } from '../../bundle/ids.ts'
import { BULK_BYTES, bytes, byteView, EACH_BYTE, type StoreIndex, states, stateView } from './store.ts'
import { ANY_POINTER_BITS, collectPointers, type PointerList, restorePointers } from './stored-provenance.ts'

/** The value of a type that is not split into scalars, such as an array or a union. It never changes. */
export class Blob {
  readonly size: ByteSize
  /** Each four bytes, then their four states. A plain array is much cheaper to make than a typed one. */
  readonly words: readonly number[]
  readonly pointers: PointerList | null

  constructor(size: ByteSize, words: readonly number[], pointers: PointerList | null) {
    this.size = size
    this.words = words
    this.pointers = pointers
  }
}

export function loadBlob(index: StoreIndex, size: ByteSize): Blob {
  const words = new Array<number>(((size + 3) >> 2) << 1)
  let seen = 0
  for (let word = 0, at = index; word < words.length; word += 2, at += 4) {
    const state = stateView.getInt32(at, true)
    seen |= state
    words[word] = byteView.getInt32(at, true)
    words[word + 1] = state & EACH_BYTE
  }
  return new Blob(size, words, seen & ANY_POINTER_BITS ? collectPointers(index, size) : null)
}

export function storeBlob(index: StoreIndex, { size, words, pointers }: Blob): void {
  const end = index + size
  let word = 0
  let at = index
  for (; at + 4 <= end; at += 4, word += 2) {
    byteView.setInt32(at, words[word], true)
    stateView.setInt32(at, words[word + 1], true)
  }
  for (let shift = 0; at < end; at++, shift += 8) {
    bytes[at] = words[word] >> shift
    states[at] = words[word + 1] >> shift
  }
  if (pointers !== null) restorePointers(index, pointers)
}

/** A blob in which nothing is initialised. */
export function uninitializedBlob(size: ByteSize): Blob {
  return new Blob(size, new Array<number>(((size + 3) >> 2) << 1).fill(0), null)
}

/** An untyped copy. The ranges may overlap. */
export function copyStored(to: StoreIndex, from: StoreIndex, size: ByteSize): void {
  const pointers = collectPointers(from, size)
  if (size > BULK_BYTES || (from < to && to < from + size)) {
    bytes.copyWithin(to, from, from + size)
    states.copyWithin(to, from, from + size)
  } else {
    let at = 0
    for (; at + 4 <= size; at += 4) {
      byteView.setInt32(to + at, byteView.getInt32(from + at, true), true)
      stateView.setInt32(to + at, stateView.getInt32(from + at, true), true)
    }
    for (; at < size; at++) {
      bytes[to + at] = bytes[from + at]
      states[to + at] = states[from + at]
    }
  }
  if (pointers !== null) restorePointers(to, pointers)
}
