/**
 * A large allocation on the heap or the stack is cleared a page at a time, as it is used, so one that is barely touched costs little.
 *
 * Invariant: nothing looks at a page, or changes it, before `prepare` has cleared it. Until all are clear,
 * `Allocation.directFrom` sends each access to memory's full rules, which call that. A guard bars the fast paths in
 * the same way, and so costs other allocations nothing.
 */
import type { ByteSize } from '../../bundle/ids.ts'
import { type AccessGuard, type Allocation, extrasOf } from './allocation.ts'
import { copyStored } from './blob.ts'
import { clear, type StoreIndex } from './store.ts'

/**
 * Smaller allocations are cleared at once. So is the rest of a large one, after one access for each `bytesPerAccess`:
 * by then the slow accesses have cost as much as that will. Tests lower all three.
 */
export const deferring = { leastBytes: 2 ** 18, pageBytes: 2 ** 12, bytesPerAccess: 2 ** 9 }

type Range = [offset: ByteSize, size: ByteSize]

export class DeferredClearing {
  /** So many bytes begin as zero, and the rest uninitialised. */
  zeroedBytes: ByteSize
  /** The store had never been used from here on. */
  readonly untouchedFrom: StoreIndex
  /** The pages that are clear, numbered from the allocation's start. */
  readonly pages = new Set<number>()
  accessesLeft: number

  constructor(size: ByteSize, zeroed: boolean, untouchedFrom: StoreIndex) {
    this.zeroedBytes = zeroed ? size : 0
    this.untouchedFrom = untouchedFrom
    this.accessesLeft = Math.ceil(size / deferring.bytesPerAccess)
  }
}

export function defer(allocation: Allocation, zeroed: boolean, untouchedFrom: StoreIndex): void {
  extrasOf(allocation).clearing = new DeferredClearing(allocation.size, zeroed, untouchedFrom)
  barFastPaths(allocation)
}

export function setGuard(allocation: Allocation, guard: AccessGuard | undefined): void {
  extrasOf(allocation).guard = guard
  barFastPaths(allocation)
}

function barFastPaths(allocation: Allocation): void {
  const { base, size, extras } = allocation
  allocation.directFrom = extras?.clearing || extras?.guard ? base + size + 1 : base
}

/** Gives the position in the store of some bytes of a live allocation, which may then be used. */
export function prepare(
  allocation: Allocation,
  address: number,
  size: ByteSize,
  use: 'read' | 'write' = 'read',
): StoreIndex {
  if (allocation.directFrom === allocation.base) return address + allocation.storeDelta
  allocation.extras?.guard?.admit(address, size, use)
  return cleared(allocation, address, size)
}

/** The same for the system's own use, which no guard sees. */
export function cleared(allocation: Allocation, address: number, size: ByteSize): StoreIndex {
  if (allocation.extras?.clearing) clearPages(allocation, address - allocation.base, size)
  return address + allocation.storeDelta
}

function clearPages(allocation: Allocation, offset: ByteSize, size: ByteSize): void {
  const clearing = extrasOf(allocation).clearing as DeferredClearing
  const { pages } = clearing
  const { pageBytes } = deferring
  if (--clearing.accessesLeft <= 0 || size === allocation.size) {
    clearRest(allocation, clearing)
    return
  }
  for (let page = Math.floor(offset / pageBytes); page * pageBytes < offset + size; page++) {
    if (pages.has(page)) continue
    pages.add(page)
    clearBetween(allocation, clearing, page * pageBytes, (page + 1) * pageBytes)
  }
  if (pages.size * pageBytes >= allocation.size) clearRest(allocation, clearing)
}

function clearRest(allocation: Allocation, clearing: DeferredClearing): void {
  let from = 0
  for (const [offset, size] of usedRanges(allocation)) {
    clearBetween(allocation, clearing, from, offset)
    from = offset + size
  }
  clearBetween(allocation, clearing, from, allocation.size)
  extrasOf(allocation).clearing = undefined
  barFastPaths(allocation)
}

function clearBetween(
  allocation: Allocation,
  clearing: DeferredClearing,
  from: ByteSize,
  to: ByteSize,
): void {
  const first = allocation.base + allocation.storeDelta
  const end = Math.min(to, allocation.size)
  const middle = Math.max(from, Math.min(end, clearing.zeroedBytes))
  clear(first + from, middle - from, true, clearing.untouchedFrom)
  clear(first + middle, end - middle, false, clearing.untouchedFrom)
}

/** Copies the first bytes of an allocation to one that is new. Pages that neither has cleared can stay so. */
export function copyToNew(to: Allocation, from: Allocation, size: ByteSize): void {
  const source = from.extras?.clearing
  const target = to.extras?.clearing
  let ranges: Range[] = [[0, size]]
  if (source !== undefined && target !== undefined) {
    if (target.zeroedBytes === 0) target.zeroedBytes = Math.min(source.zeroedBytes, size)
    if (Math.min(target.zeroedBytes, size) === Math.min(source.zeroedBytes, size)) ranges = usedRanges(from)
  }
  for (const [offset, length] of ranges) {
    const count = Math.min(length, size - offset)
    if (count > 0)
      copyStored(prepare(to, to.base + offset, count), prepare(from, from.base + offset, count), count)
  }
}

/** The parts that may differ from how the allocation began, in order. No two are adjacent. */
export function usedRanges(allocation: Allocation): Range[] {
  const clearing = allocation.extras?.clearing
  if (clearing === undefined) return [[0, allocation.size]]
  const ranges: Range[] = []
  for (const page of Int32Array.from(clearing.pages).sort()) {
    const offset = page * deferring.pageBytes
    const size = Math.min(deferring.pageBytes, allocation.size - offset)
    const last = ranges.at(-1)
    if (last !== undefined && last[0] + last[1] === offset) last[1] += size
    else ranges.push([offset, size])
  }
  return ranges
}
