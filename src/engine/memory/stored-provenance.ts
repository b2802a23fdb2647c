/**
 * The provenance of the pointers in the store.
 *
 * An aligned pointer has one slot in a paged table. A byte's state says whether the slot still applies to
 * it, so a write of plain data never touches the table. Any other byte of a pointer is a fragment.
 */
import type { ByteSize } from '../../bundle/ids.ts'
import { type Provenance, WILDCARD } from './pointer.ts'
import {
  bytes,
  EACH_BYTE,
  FRAGMENT,
  format,
  IN_SLOT,
  INITIALIZED,
  type StoreIndex,
  setStates,
  states,
  stateView,
} from './store.ts'

/** One byte of a pointer. */
export interface Fragment {
  readonly provenance: Provenance
  /** Which of the pointer's bytes this is. */
  readonly position: number
  /**
   * All of the pointer's bytes, so that pieces of two pointers do not join. Null if some were
   * overwritten before this one was copied: it then joins any byte of the right position and provenance.
   */
  readonly whole: string | null
}

/** The pointers in a range: each offset is followed by a whole pointer's provenance, or by a fragment. */
export type PointerList = (number | Provenance | Fragment)[]

const PAGE_SHIFT = 9
const PAGE_SLOTS = 1 << PAGE_SHIFT
const POINTER_WORD = (INITIALIZED | IN_SLOT) * EACH_BYTE
export const ANY_POINTER_BITS = (IN_SLOT | FRAGMENT) * EACH_BYTE

const pages: ((Provenance | null)[] | null)[] = []
const fragments = new Map<StoreIndex, Fragment>()

export function forgetStoredProvenance(): void {
  pages.length = 0
  fragments.clear()
}

function inSlot(index: StoreIndex): Provenance {
  const slot = index >> format.pointerShift
  return (pages[slot >> PAGE_SHIFT] as Provenance[])[slot & (PAGE_SLOTS - 1)]
}

function addPage(number: number): (Provenance | null)[] {
  while (pages.length <= number) pages.push(null)
  const page = new Array<Provenance | null>(PAGE_SLOTS).fill(null)
  pages[number] = page
  return page
}

function isWholePointer(index: StoreIndex): boolean {
  const size = format.pointerSize
  return (
    (index & (size - 1)) === 0 &&
    stateView.getInt32(index, true) === POINTER_WORD &&
    stateView.getInt32(index + size - 4, true) === POINTER_WORD
  )
}

function pointerBytes(index: StoreIndex): string {
  return bytes.subarray(index, index + format.pointerSize).join()
}

function fragmentAt(index: StoreIndex): Fragment | undefined {
  if (states[index] & FRAGMENT) return fragments.get(index)
  if (!(states[index] & IN_SLOT)) return undefined
  const position = index & (format.pointerSize - 1)
  const start = index - position
  return { provenance: inSlot(index), position, whole: isWholePointer(start) ? pointerBytes(start) : null }
}

/** The provenance of the pointer at `index`. Bytes that do not make up one pointer have none. */
export function loadProvenance(index: StoreIndex): Provenance | null {
  if (isWholePointer(index)) return inSlot(index)
  return states[index] & (IN_SLOT | FRAGMENT) ? joinFragments(index) : null
}

function joinFragments(index: StoreIndex): Provenance | null {
  const whole = pointerBytes(index)
  let joined = WILDCARD
  for (let position = 0; position < format.pointerSize; position++) {
    const fragment = fragmentAt(index + position)
    if (fragment === undefined) return null
    if (fragment.provenance === WILDCARD) continue
    if (fragment.position !== position || (fragment.whole ?? whole) !== whole) return null
    if (joined !== WILDCARD && joined !== fragment.provenance) return null
    joined = fragment.provenance
  }
  return joined
}

/** Gives provenance to the address that was just stored at `index`. */
export function storeProvenance(index: StoreIndex, provenance: Provenance): void {
  const size = format.pointerSize
  if ((index & (size - 1)) !== 0) {
    storeUnaligned(index, provenance)
    return
  }
  const slot = index >> format.pointerShift
  const number = slot >> PAGE_SHIFT
  const page = (number < pages.length ? pages[number] : null) ?? addPage(number)
  page[slot & (PAGE_SLOTS - 1)] = provenance
  stateView.setInt32(index, POINTER_WORD, true)
  stateView.setInt32(index + size - 4, POINTER_WORD, true)
}

function storeUnaligned(index: StoreIndex, provenance: Provenance): void {
  const whole = pointerBytes(index)
  for (let position = 0; position < format.pointerSize; position++) {
    fragments.set(index + position, { provenance, position, whole })
  }
  setStates(index, format.pointerSize, INITIALIZED | FRAGMENT)
}

/** Null if the range holds no provenance. */
export function collectPointers(index: StoreIndex, size: ByteSize): PointerList | null {
  let list: PointerList | null = null
  const end = index + size
  for (let at = index; at < end; ) {
    if (at + 4 <= end && (stateView.getInt32(at, true) & ANY_POINTER_BITS) === 0) {
      at += 4
    } else if (states[at] <= INITIALIZED) {
      at++
    } else {
      const whole = at + format.pointerSize <= end && isWholePointer(at)
      list ??= []
      list.push(at - index, whole ? inSlot(at) : (fragmentAt(at) as Fragment))
      at += whole ? format.pointerSize : 1
    }
  }
  return list
}

/** Puts collected pointers over their bytes, which must already be in place. */
export function restorePointers(index: StoreIndex, list: PointerList): void {
  for (let entry = 0; entry < list.length; entry += 2) {
    const at = index + (list[entry] as number)
    const item = list[entry + 1] as Provenance | Fragment
    if ('position' in item) {
      fragments.set(at, item)
      states[at] = INITIALIZED | FRAGMENT
    } else {
      // The bytes may have been copied from another alignment; this sets their states anew.
      storeProvenance(at, item)
    }
  }
}

export function visitPointers(list: PointerList | null, visit: (provenance: Provenance) => void): void {
  for (const item of list ?? []) {
    if (typeof item !== 'number') visit('position' in item ? item.provenance : item)
  }
}
