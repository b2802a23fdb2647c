/**
 * Making tags. Each kind has a fast path for a parent whose window holds the bytes: they are then in bounds,
 * the parent is valid there, and the access that the retag implies would change nothing.
 */
import type { ByteSize } from '../../../bundle/ids.ts'
import type { CellRanges } from '../../memory/aliasing-model.ts'
import type { Allocation } from '../../memory/allocation.ts'
import { readOnly } from '../../memory/faults.ts'
import { type Address, type Provenance, WILDCARD } from '../../memory/pointer.ts'
import { archiving } from '../archiving.ts'
import { boundaryAt, hasCellsAt, hasFrozenByte, hasManyStripes, isAllCell } from '../cell-ranges.ts'
import { allocationAt, announce, openWindow, readsFreely, session, writesFreely } from '../session.ts'
import type { Cause } from '../wording.ts'
import { operate, READ, reopen, reopenIfQuiet, SHARE, WRITE } from './access.ts'
import { archiveIfDue } from './archive.ts'
import { protectReader, protectUnique } from './protectors.ts'
import { push } from './stack.ts'
import { type Stacks, stacksOf } from './state.ts'
import { StripedRetag } from './stripes.ts'
import { extrasOf, familyOf, MIXED, NO_RANK, READ_ONLY, SHARED, Tag, UNIQUE } from './tag.ts'

export function tagOf(provenance: Provenance | null): Tag | null {
  return provenance === WILDCARD ? null : (provenance as Tag)
}

/** A reference to no bytes gets a tag that is on no stack. */
function retagEmpty(address: Address, parent: Provenance | null, cause: Cause): Provenance | null {
  const id = ++session.clock
  const allocation = allocationAt(address, parent)
  if (allocation === undefined) return parent
  // Closures that capture nothing make this common. No use of such an allocation reaches the model.
  if (allocation.size === 0) return allocation.root
  const { base } = allocation
  const tag = new Tag(allocation, id, SHARED, base, base, NO_RANK, 0, null)
  ;(allocation.borrows as Stacks | null)?.story?.born(tag, cause, base, base)
  return tag
}

function locateMutable(address: Address, parent: Provenance | null, size: ByteSize): Allocation {
  const allocation = session.context.locate(address, parent, size)
  if (!allocation.mutable) throw readOnly(allocation, size)
  return allocation
}

export function retagUnique(
  address: Address,
  parent: Provenance | null,
  size: ByteSize,
  protection: number,
  cause: Cause,
): Provenance | null {
  if (size === 0) return retagEmpty(address, parent, cause)
  let isFree = parent !== null && writesFreely(parent, address, size)
  const allocation = isFree ? (parent as Provenance).allocation : locateMutable(address, parent, size)
  const stacks = stacksOf(allocation)
  if (stacks.count >= archiving.leastSegments && archiveIfDue(stacks, allocation)) isFree = false
  const start = address as number
  const end = start + size
  const id = ++session.clock
  const tag = new Tag(allocation, id, UNIQUE, start, end, 2 * id, 0, null)
  const segment = stacks.find(start)
  if (isFree && end <= segment.end) {
    const part = stacks.carve(segment, start, end)
    part.top = push(tag, part.top)
    allocation.version++
  } else {
    operate(WRITE, allocation, tagOf(parent), start, end, tag, cause)
  }
  if (stacks.story === null) openWindow(tag, start, end, true)
  else stacks.story.born(tag, cause, start, end)
  if (protection !== 0) protectUnique(stacks, tag, protection)
  announce(allocation, start, size, true)
  return tag
}

/** A tag for the group that is at, or right above, the parent's item. */
function newShared(allocation: Allocation, parent: Tag | null, start: number, end: number): Tag {
  const id = ++session.clock
  const source = parent !== null && parent.kind === MIXED ? extrasOf(parent).inCells : parent
  if (source === null || source.rank === NO_RANK)
    return new Tag(allocation, id, SHARED, start, end, NO_RANK, 0, null)
  const family = familyOf(source)
  const rank = source.kind === UNIQUE ? source.rank + 1 : source.rank
  return new Tag(allocation, id, SHARED, start, end, rank, family.epoch, family)
}

/** Whether a tag that is valid on these bytes is in a group on all of them. */
function isSharedOn(tag: Tag, start: number, end: number): boolean {
  if (tag.kind !== MIXED) return tag.kind === SHARED
  return !hasFrozenByte(extrasOf(tag).cells, start - tag.start, end - tag.start)
}

/** `mustBeMutable` is false for the cells behind a shared reference. */
export function retagShared(
  address: Address,
  parent: Provenance | null,
  size: ByteSize,
  mustBeMutable: boolean,
  cause: Cause,
): Provenance | null {
  if (size === 0) return retagEmpty(address, parent, cause)
  if (parent === null || !readsFreely(parent, address, size) || !parent.allocation.mutable) {
    return shareSlowly(address, parent, size, mustBeMutable, cause)
  }
  const source = parent as Tag
  const { allocation } = source
  const start = address as number
  const end = start + size
  const isOnTop = source.writeVersion === allocation.version
  if (source.kind === UNIQUE && isOnTop) {
    const stacks = stacksOf(allocation)
    const segment = stacks.find(start)
    if (end > segment.end) return shareSlowly(address, parent, size, mustBeMutable, cause)
    const tag = newShared(allocation, source, start, end)
    const part = stacks.carve(segment, start, end)
    part.top = push(tag, part.top)
    source.writeVersion = 0
    openWindow(tag, start, end, true)
    return tag
  }
  if (!isSharedOn(source, start, end)) return shareSlowly(address, parent, size, mustBeMutable, cause)
  const isVague = (allocation.borrows as Stacks | null)?.isVague === true
  if (source.kind === SHARED && source.start === start && source.end === end && !isVague) {
    // Two tags of one group, for the same bytes, live and die together.
    session.clock++
    return source
  }
  const tag = newShared(allocation, source, start, end)
  openWindow(tag, start, end, isOnTop)
  return tag
}

function shareSlowly(
  address: Address,
  parent: Provenance | null,
  size: ByteSize,
  mustBeMutable: boolean,
  cause: Cause,
): Tag {
  const allocation = mustBeMutable
    ? locateMutable(address, parent, size)
    : session.context.locate(address, parent, size)
  const stacks = stacksOf(allocation)
  const source = tagOf(parent)
  const start = address as number
  const end = start + size
  const wasRead = source !== null && readsFreely(source, start, size)
  const tag = newShared(allocation, source, start, end)
  if (operate(SHARE, allocation, source, start, end, tag, cause)) {
    reopen(stacks, tag, start, end, wasRead)
    if (source?.kind === SHARED && !wasRead) reopen(stacks, source, start, end, false)
  }
  stacks.story?.born(tag, cause, start, end)
  return tag
}

/** Lets a valid read-only tag stand for a new one of the same bytes, since the same writes would end both. */
function reuseReader(stacks: Stacks, tag: Tag, protect: boolean): Tag {
  session.clock++
  if (protect) protectReader(stacks, tag)
  return tag
}

export function retagReadOnly(
  address: Address,
  parent: Provenance | null,
  size: ByteSize,
  protect: boolean,
  cause: Cause,
): Provenance | null {
  if (size === 0) return retagEmpty(address, parent, cause)
  if (parent === null || !readsFreely(parent, address, size))
    return readSlowly(address, parent, size, protect, cause)
  const start = address as number
  announce(parent.allocation, start, size, false)
  return deriveReader(parent as Tag, start, start + size, protect)
}

/** The parent is valid on these bytes, and a read through it would change nothing. */
function deriveReader(parent: Tag, start: number, end: number, protect: boolean): Tag {
  const { allocation } = parent
  if (parent.kind === READ_ONLY) {
    const stacks = allocation.borrows as Stacks
    if (parent.start === start && parent.end === end) return reuseReader(stacks, parent, protect)
    return newReader(allocation, stacks, start, end, parent.epoch, protect)
  }
  const stacks = stacksOf(allocation)
  const wasOpen = parent.readVersion === allocation.version
  stacks.admitReader(allocation, start, end)
  if (wasOpen) parent.readVersion = allocation.version
  return newReader(allocation, stacks, start, end, stacks.epoch, protect)
}

function newReader(
  allocation: Allocation,
  stacks: Stacks,
  start: number,
  end: number,
  epoch: number,
  protect: boolean,
): Tag {
  const tag = new Tag(allocation, ++session.clock, READ_ONLY, start, end, NO_RANK, epoch, null)
  if (stacks.story === null) openWindow(tag, start, end, false)
  if (protect) protectReader(stacks, tag)
  return tag
}

function readSlowly(
  address: Address,
  parent: Provenance | null,
  size: ByteSize,
  protect: boolean,
  cause: Cause,
): Tag {
  const allocation = session.context.locate(address, parent, size)
  const stacks = stacksOf(allocation)
  const source = tagOf(parent)
  const start = address as number
  const end = start + size
  const isKnown = operate(READ, allocation, source, start, end, null, cause)
  announce(allocation, start, size, false)
  if (source !== null && isKnown && stacks.story === null) {
    reopen(stacks, source, start, end, true)
    return deriveReader(source, start, end, protect)
  }
  stacks.admitReader(allocation, start, end)
  const tag = newReader(allocation, stacks, start, end, stacks.epoch, protect)
  stacks.story?.born(tag, cause, start, end)
  return tag
}

/** Reads between a pointee's cells, unless the parent's window holds them, and gives a new tag for the cells. */
function accessAroundCells(
  allocation: Allocation,
  parent: Tag | null,
  start: number,
  end: number,
  cells: CellRanges,
  isFree: boolean,
  cause: Cause,
): Tag {
  const size = end - start
  if (hasManyStripes(cells, size) && parent !== null && session.context.onRetag === null) {
    const stacks = allocation.borrows as Stacks
    if (!stacks.isVague && start >= parent.start && end <= parent.end) {
      const newTag = newShared.bind(null, allocation, parent, start, end)
      return new StripedRetag(stacks, parent, { cells, start, end }, cause).perform(newTag)
    }
  }
  for (let at = 0, low = start; low < end; at += 2) {
    const high = start + boundaryAt(cells, at, size)
    if (low < high) {
      if (!isFree) operate(READ, allocation, parent, low, high, null, cause)
      announce(allocation, low, high - low, false)
    }
    low = start + boundaryAt(cells, at + 1, size)
  }
  const inCells = newShared(allocation, parent, start, end)
  for (let at = 0; at < cells.length && cells[at] < size; at += 2) {
    const low = start + cells[at]
    const high = start + boundaryAt(cells, at + 1, size)
    if (!isFree || !isSharedOn(parent as Tag, low, high))
      operate(SHARE, allocation, parent, low, high, inCells, cause)
  }
  return inCells
}

/** A shared reference or `*const` pointer to a type that is not `Freeze`. Its cells are never protected. */
export function retagWithCells(
  address: Address,
  parent: Provenance | null,
  size: ByteSize,
  cells: CellRanges | undefined,
  protect: boolean,
  cause: Cause,
): Provenance | null {
  if (size === 0 || cells === undefined || cells.length === 0 || cells[0] >= size)
    return retagReadOnly(address, parent, size, protect, cause)
  if (isAllCell(cells, size)) return retagShared(address, parent, size, false, cause)
  const allocation =
    parent !== null && readsFreely(parent, address, size)
      ? parent.allocation
      : session.context.locate(address, parent, size)
  const stacks = stacksOf(allocation)
  const source = tagOf(parent)
  const start = address as number
  const end = start + size
  const isFree =
    source !== null && (readsFreely(source, start, size) || reopenIfQuiet(stacks, source, start, end))
  const isSame =
    source !== null &&
    source.kind === MIXED &&
    !stacks.isVague &&
    source.start === start &&
    source.end === end &&
    hasCellsAt(extrasOf(source).cells, 0, cells, size)
  if (isSame && isFree && session.context.onRetag === null) return reuseReader(stacks, source, protect)

  const inCells = accessAroundCells(allocation, source, start, end, cells, isFree, cause)
  if (isSame && stacks.story === null) {
    // The tag that was made for the cells is not needed, so its number serves.
    session.clock--
    return reuseReader(stacks, source, protect)
  }
  stacks.admitReader(allocation, start, end)
  if (isFree) source.readVersion = allocation.version
  const tag = new Tag(allocation, inCells.id, MIXED, start, end, NO_RANK, stacks.epoch, null)
  extrasOf(tag).cells = cells
  extrasOf(tag).inCells = inCells
  if (isFree) openWindow(tag, start, end, false)
  if (protect) protectReader(stacks, tag)
  stacks.story?.born(tag, cause, start, end)
  stacks.story?.sameBirth(inCells, tag)
  return tag
}
