/**
 * The bytes of all allocations, in one buffer, and a state for each byte in a second.
 *
 * The buffers are reserved once and the system commits their pages on first touch. They never move, so
 * compiled code can treat them as constants. Runs are synchronous, so each has the store to itself.
 */

import type { Target } from '../../bundle/bundle.ts'
import type { Branded, ByteSize } from '../../bundle/ids.ts'

/** A byte's position in the store. It equals the byte's address modulo 8. */
export type StoreIndex = Branded<'StoreIndex'>

/** The bits of a byte's state. A state of 0 is uninitialised. */
export const INITIALIZED = 1
/** Part of an aligned pointer, whose provenance is in the slot table. */
export const IN_SLOT = 2
/** Part of a pointer that is unaligned or was taken apart, with an entry of its own. */
export const FRAGMENT = 4
/** Multiplies a state into each byte of a 32-bit word. */
export const EACH_BYTE = 0x01010101

/** Keeps every index a small integer. */
const WANTED_BYTES = 2 ** 31 - 2 ** 16
const LEAST_BYTES = 2 ** 24

function reserve(size: number): [ArrayBuffer, ArrayBuffer] {
  try {
    return [new ArrayBuffer(size), new ArrayBuffer(size)]
  } catch (error) {
    if (size <= LEAST_BYTES) throw error
    return reserve(size / 2)
  }
}

const buffers = reserve(WANTED_BYTES)
export const bytes = new Uint8Array(buffers[0])
export const states = new Uint8Array(buffers[1])
export const byteView = new DataView(buffers[0])
export const stateView = new DataView(buffers[1])

/** How the running program lays out its scalars. */
export const format = { littleEndian: true, pointerSize: 8 as ByteSize, pointerShift: 3 }

export function setFormat(target: Pick<Target, 'littleEndian' | 'pointerSize'>): void {
  format.littleEndian = target.littleEndian
  format.pointerSize = target.pointerSize
  format.pointerShift = Math.log2(target.pointerSize)
}

/** Below this size a loop beats the call into a typed array's method. */
export const BULK_BYTES = 96

export function setStates(index: StoreIndex, size: ByteSize, state: number): void {
  const end = index + size
  if (size > BULK_BYTES) {
    states.fill(state, index, end)
    return
  }
  let at = index
  for (; at + 4 <= end; at += 4) stateView.setInt32(at, state * EACH_BYTE, true)
  for (; at < end; at++) states[at] = state
}

export function markUninitialized(index: StoreIndex, size: ByteSize): void {
  setStates(index, size, 0)
}

const BLOCK_BYTES = 2 ** 16
/** Eight states at a time. None has the top bit set, so only eight zeros equal 0. */
const stateWords = new Float64Array(buffers[1])

function isBlank(block: StoreIndex): boolean {
  const end = (block + BLOCK_BYTES) >> 3
  for (let at = block >> 3; at < end; at += 2) {
    if (stateWords[at] !== 0 || stateWords[at + 1] !== 0) return false
  }
  return true
}

/** For a range that may be large and mostly unused: a page that is only read is never committed. */
function markUninitializedSparingly(index: StoreIndex, size: ByteSize): void {
  const end = index + size
  let at = Math.min(end, (index + BLOCK_BYTES - 1) & -BLOCK_BYTES)
  markUninitialized(index, at - index)
  for (; at + BLOCK_BYTES <= end; at += BLOCK_BYTES) if (!isBlank(at)) markUninitialized(at, BLOCK_BYTES)
  markUninitialized(at, end - at)
}

/** Past this, a range may be mostly unused, and clearing all of it would commit its pages. */
const LARGE_BYTES = 2 ** 22

/** Makes a range uninitialised or zeroed. From `untouchedFrom` on, both buffers are known to be zero. */
export function clear(index: StoreIndex, size: ByteSize, zeroed: boolean, untouchedFrom: StoreIndex): void {
  const dirty = Math.min(size, untouchedFrom - index)
  if (zeroed) {
    if (dirty > 0) bytes.fill(0, index, index + dirty)
    setStates(index, size, INITIALIZED)
  } else if (dirty > LARGE_BYTES) {
    markUninitializedSparingly(index, dirty)
  } else if (dirty > 0) {
    markUninitialized(index, dirty)
  }
}

/** The offset of the first uninitialised byte, or -1. */
export function firstUninitialized(index: StoreIndex, size: ByteSize): number {
  const end = index + size
  let at = index
  while (at + 4 <= end && (stateView.getInt32(at, true) & EACH_BYTE) === EACH_BYTE) at += 4
  for (; at < end; at++) if (states[at] === 0) return at - index
  return -1
}
