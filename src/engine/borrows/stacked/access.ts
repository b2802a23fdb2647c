/** The three things that can happen to a stack, applied to each segment of a range. */
import type { Allocation } from '../../memory/allocation.ts'
import { isInCell, nextBoundary } from '../cell-ranges.ts'
import { isWorthJournal, Journal, withSettled } from '../journal.ts'
import { openWindow } from '../session.ts'
import { spansManyStripes } from '../stripes.ts'
import type { Cause } from '../wording.ts'
import { checkProtectors, firstProtected } from './protectors.ts'
import { refusal, unexposed } from './report.ts'
import { areSameStacks, groupAbove, push, withGroupAt, withoutUniquesAbove } from './stack.ts'
import { type StackSegment, type Stacks, type Stripes, stacksOf } from './state.ts'
import { extrasOf, FLOOR, itemIn, MIXED, READ_ONLY, rebase, SHARED, type Tag, UNIQUE } from './tag.ts'
import { afterWrite, exposedItem, forgetStack, withHighestExposed } from './wildcards.ts'

const FEW_SEGMENTS = 8

/** Disables the unique items above the pointer's. */
export const READ = 0
/** Removes all above the pointer's item, and then pushes the child if there is one. */
export const WRITE = 1
/** Adds the child to the group at or above the pointer's item, and harms nothing. */
export const SHARE = 2
export type Operation = typeof READ | typeof WRITE | typeof SHARE

/**
 * Does an operation through a tag, or through a wildcard (null). Gives false for a wildcard, and for a tag
 * that was in an unknown bottom anywhere. Afterwards the cursor is at the last segment that was visited.
 */
export function operate(
  operation: Operation,
  allocation: Allocation,
  pointer: Tag | null,
  start: number,
  end: number,
  child: Tag | null,
  cause: Cause,
): boolean {
  const stacks = stacksOf(allocation)
  if (pointer === null) return sweep(operation, allocation, null, start, end, child, cause)
  if (start < pointer.start || end > pointer.end) {
    throw refusal(pointer, start, end, operation !== READ, cause)
  }
  // A tag in an unknown bottom must get no window, and only a full sweep tells whether it is in one.
  if (operation === WRITE || !isWorthJournal(end - start, stacks.count) || stacks.isVague) {
    return sweepByKind(operation, pointer, start, end, child, cause)
  }
  stacks.journal ??= new Journal()
  const extras = extrasOf(pointer)
  // A tag's birth leaves nothing for the operation that made it to do again.
  const isAsBorn = pointer.kind !== MIXED && (operation === SHARE) === (pointer.kind === SHARED)
  const known =
    (operation === READ ? extras.settledReads : extras.settledShares) ??
    (isAsBorn ? [{ start: pointer.start, end: pointer.end, time: pointer.id }] : [])
  const parts = stacks.journal.unsettled(known, start, end)
  for (let at = 0; at < parts.length; at += 2) {
    sweepByKind(operation, pointer, parts[at], parts[at + 1], child, cause)
  }
  if (operation === READ) extras.settledReads = withSettled(known, start, end)
  else extras.settledShares = withSettled(known, start, end)
  return true
}

function sweepByKind(
  operation: Operation,
  pointer: Tag,
  start: number,
  end: number,
  child: Tag | null,
  cause: Cause,
): boolean {
  const { allocation } = pointer
  if (pointer.kind !== MIXED) return sweep(operation, allocation, pointer, start, end, child, cause)
  const { cells, inCells } = extrasOf(pointer)
  let isKnown = true
  for (let low = start; low < end; ) {
    const offset = low - pointer.start
    const high = pointer.start + nextBoundary(cells, offset, end - pointer.start)
    const actor = isInCell(cells, offset) ? inCells : pointer
    if (!sweep(operation, allocation, actor, low, high, child, cause)) isKnown = false
    low = high
  }
  return isKnown
}

function sweep(
  operation: Operation,
  allocation: Allocation,
  pointer: Tag | null,
  start: number,
  end: number,
  child: Tag | null,
  cause: Cause,
): boolean {
  const stacks = allocation.borrows as Stacks
  let isKnown = true
  let segment = stacks.find(start)
  for (let low = start; ; ) {
    const isReader = pointer !== null && (pointer.kind === READ_ONLY || pointer.kind === MIXED)
    let isDone = false
    if (segment.stripes !== null && !isReader) {
      const both = pointer && operateOnBoth(operation, stacks, segment, low, end, pointer, child)
      isDone = both !== null && operation !== WRITE
      segment = both ?? stacks.stripeAt(segment, low)
    }
    let high = Math.min(end, segment.end)
    if (isDone) {
      // Both of its stacks have had the operation.
    } else if (isReader) {
      if (operation !== READ || pointer.epoch <= segment.stamp) {
        throw refusal(pointer, low, high, operation !== READ, cause)
      }
    } else if (
      pointer === null ||
      (segment.wildcards !== null && pointer.id < segment.wildcards.unknownBelow)
    ) {
      isKnown = false
      if (pointer === null) segment = withHighestExposed(stacks, segment, low)
      high = Math.min(end, segment.end)
      segment = operateVaguely(operation, allocation, segment, low, high, pointer, child, cause)
    } else {
      let item = segment.top === pointer ? pointer : segment.itemOf(pointer)
      if (item === null) {
        segment = stacks.unpackAt(segment, pointer, low)
        high = Math.min(end, segment.end)
        item = segment.itemOf(pointer)
      }
      if (item === null) throw refusal(pointer, low, high, operation !== READ, cause)
      if (operation === READ) segment = read(allocation, segment, low, high, pointer, item, cause)
      else if (operation === WRITE)
        segment = write(allocation, segment, low, high, pointer, item, child, cause)
      else if (item.kind === UNIQUE) segment = share(stacks, segment, low, high, pointer, item, child as Tag)
    }
    segment = stacks.joinBack(segment)
    if (high === end) break
    low = high
    segment = segment.next as StackSegment
  }
  stacks.joinNext(segment)
  stacks.cursor = segment
  return isKnown
}

/**
 * Saves cutting a segment into its stripes, or gives null. A read or a share is done to both stacks. A write that
 * would leave the two alike is still to be done, to the stack on the cells, which then stands for both.
 */
function operateOnBoth(
  operation: Operation,
  stacks: Stacks,
  segment: StackSegment,
  start: number,
  limit: number,
  pointer: Tag,
  child: Tag | null,
): StackSegment | null {
  const stripes = segment.stripes as Stripes
  const end = Math.min(limit, segment.end)
  const between = segment.itemOf(pointer)
  const onCells = itemIn(stripes.top, pointer)
  if (between === null || onCells === null || !spansManyStripes(stripes, start, end)) return null
  if (operation === WRITE) {
    if (!areSameStacks(between, onCells)) return null
    const part = stacks.carve(segment, start, end)
    part.top = stripes.top
    part.stripes = null
    return part
  }
  if (operation === READ && firstProtected(stacks.protectedUniques, segment, between.rank) !== null)
    return null
  const after = (top: Tag, item: Tag): Tag =>
    operation === READ ? withoutUniquesAbove(top, item) : withGroupAt(top, item, child as Tag)
  const [top, cellTop] = [after(segment.top, between), after(stripes.top, onCells)]
  if (top === segment.top && cellTop === stripes.top) return segment
  const part = stacks.carve(segment, start, end)
  part.top = top
  part.stripes = { ...stripes, top: cellTop }
  pointer.allocation.version++
  return part
}

/** Through a wildcard (null), or a tag that may be in the segment's unknown bottom. */
function operateVaguely(
  operation: Operation,
  allocation: Allocation,
  segment: StackSegment,
  start: number,
  end: number,
  pointer: Tag | null,
  child: Tag | null,
  cause: Cause,
): StackSegment {
  if (operation === READ && pointer === null && segment.wildcards?.hasExposedReader) return segment
  const item = pointer === null ? exposedItem(segment) : FLOOR
  if (item === null) throw unexposed(allocation, start, end, cause)
  if (operation === READ) return read(allocation, segment, start, end, pointer, item, cause)
  if (operation === WRITE) return write(allocation, segment, start, end, pointer, item, child, cause)
  const stacks = allocation.borrows as Stacks
  const part = stacks.carve(segment, start, end)
  forgetStack(allocation, stacks, part)
  return part
}

function read(
  allocation: Allocation,
  segment: StackSegment,
  start: number,
  end: number,
  pointer: Tag | null,
  item: Tag,
  cause: Cause,
): StackSegment {
  const top = withoutUniquesAbove(segment.top, item)
  if (top === segment.top) return segment
  const stacks = allocation.borrows as Stacks
  const part = stacks.carve(segment, start, end)
  checkProtectors(stacks.protectedUniques, part, item.rank, pointer, cause)
  part.top = top
  stacks.story?.changed(cause, false, start, end, item.rank)
  allocation.version++
  return part
}

function write(
  allocation: Allocation,
  segment: StackSegment,
  start: number,
  end: number,
  pointer: Tag | null,
  item: Tag,
  child: Tag | null,
  cause: Cause,
): StackSegment {
  const stacks = allocation.borrows as Stacks
  const endsReaders = stacks.mayHaveReaders(segment, start, end)
  const harms = endsReaders || segment.top !== item
  if (!harms && child === null) return segment
  const part = stacks.carve(segment, start, end)
  if (harms) {
    checkProtectors(stacks.protectedUniques, part, item.rank, pointer, cause)
    if (endsReaders) checkProtectors(stacks.protectedReaders, part, item.rank, pointer, cause)
    const { family } = pointer ?? item
    if (item.kind === UNIQUE && family !== null && groupAbove(part.top, item)) family.epoch++
    if (part.wildcards !== null) part.wildcards = afterWrite(part.wildcards, item.rank)
    stacks.story?.changed(cause, true, start, end, item.rank)
  }
  stacks.endReaders(part)
  part.top = child === null ? item : push(child, item)
  allocation.version++
  return part
}

function share(
  stacks: Stacks,
  segment: StackSegment,
  start: number,
  end: number,
  pointer: Tag,
  item: Tag,
  child: Tag,
): StackSegment {
  if (groupAbove(segment.top, item)) return segment
  const part = stacks.carve(segment, start, end)
  part.top = rebase(part.top, item, push(child, item))
  // A write through the unique tag would now end the group. No other window is affected.
  pointer.writeVersion = 0
  return part
}

/**
 * Opens as wide a window as is known to be safe, for a tag that is valid from `start` up to `end`. `isRead`
 * says that a read of those bytes would change nothing.
 */
export function reopen(stacks: Stacks, tag: Tag, start: number, end: number, isRead: boolean): void {
  if (stacks.story !== null) return
  const segment = stacks.cursor
  if (segment.start > start || segment.end < end || segment.stripes !== null || tag.kind === MIXED) {
    if (isRead) openWindow(tag, start, end, false)
    return
  }
  const isOnTop = segment.top.rank === tag.rank && segment.top.kind === tag.kind
  if (!isRead && !isOnTop) return
  let low = Math.max(segment.start, tag.start)
  let high = Math.min(segment.end, tag.end)
  const canWrite = isOnTop && tag.allocation.mutable && !stacks.mayHaveReaders(segment, start, end)
  if (canWrite && stacks.mayHaveReaders(segment, low, high)) {
    if (start >= stacks.readersEnd) low = stacks.readersEnd
    else high = stacks.readersStart
  }
  openWindow(tag, low, high, canWrite)
}

/** Opens a read window if the tag is valid on these bytes with no item above it, so that a read is no event. */
export function reopenIfQuiet(stacks: Stacks, tag: Tag, start: number, end: number): boolean {
  if (stacks.story !== null || start < tag.start || end > tag.end) return false
  const writer = tag.kind === MIXED ? (extrasOf(tag).inCells as Tag) : tag
  for (let segment = stacks.find(start); ; segment = segment.next as StackSegment) {
    const { top } = segment
    if (segment.stripes !== null) return false
    if (top.rank !== writer.rank || top.kind !== writer.kind || top.epoch > writer.epoch) return false
    if (writer !== tag && tag.epoch <= segment.stamp) return false
    if (end <= segment.end) break
    if (stacks.count > FEW_SEGMENTS) return false
  }
  openWindow(tag, start, end, false)
  return true
}
