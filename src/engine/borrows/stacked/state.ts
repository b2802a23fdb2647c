/** What Stacked Borrows keeps for an allocation. */
import type { Allocation } from '../../memory/allocation.ts'
import { isInCell, nextBoundary } from '../cell-ranges.ts'
import { Ranges, type Segment } from '../ranges.ts'
import type { Story } from '../story.ts'
import type { Striped } from '../stripes.ts'
import { membershipsIn, runOf, unpack } from './packing.ts'
import { wake } from './resting.ts'
import { areSameStacks } from './stack.ts'
import { itemIn, PACKED, type Place, seek, type Tag } from './tag.ts'
import type { Wildcards } from './wildcards.ts'

/** Longer lists of exposed items are not compared. To keep two segments apart is always safe. */
const MOST_COMPARED = 8

function areSameWildcards(a: Wildcards | null, b: Wildcards | null): boolean {
  if (a === null || b === null) return false
  if (a.unknownBelow !== b.unknownBelow || a.hasExposedReader !== b.hasExposedReader) return false
  let ours = a.exposed
  let theirs = b.exposed
  for (let count = 0; ours !== theirs; count++) {
    if (ours === null || theirs === null || ours.rank !== theirs.rank || count === MOST_COMPARED) return false
    ours = ours.below
    theirs = theirs.below
  }
  return true
}

/** The stack on the cells of a pointee. It has all that is on the stack between them, and no other protected tag. */
export interface Stripes extends Striped {
  readonly top: Tag
}

export class StackSegment implements Segment<StackSegment> {
  start: number
  end: number
  previous: StackSegment | null = null
  next: StackSegment | null = null
  top: Tag
  /** Unless this is null, `top` is only for the bytes between some cells. See `stripes.ts`. */
  stripes: Stripes | null = null
  /** The read-only tags of this epoch, and of earlier ones, are dead here. */
  stamp: number
  wildcards: Wildcards | null

  constructor(start: number, end: number, top: Tag, stamp: number, wildcards: Wildcards | null) {
    this.start = start
    this.end = end
    this.top = top
    this.stamp = stamp
    this.wildcards = wildcards
  }

  copy(start: number, end: number): StackSegment {
    const copy = new StackSegment(start, end, this.top, this.stamp, this.wildcards)
    copy.stripes = this.stripes
    return copy
  }

  isLike(other: StackSegment): boolean {
    return (
      this.stamp === other.stamp &&
      this.stripes === other.stripes &&
      areSameStacks(this.top, other.top) &&
      (this.wildcards === other.wildcards || areSameWildcards(this.wildcards, other.wildcards))
    )
  }

  /** The item of a unique or shared tag, which is not packed here, if these bytes are within the tag's own. */
  itemOf(tag: Place): Tag | null {
    return itemIn(this.top, tag)
  }

  /** Whether a unique tag, packed or not, is valid on any of these bytes. */
  holdsUnique(tag: Tag): boolean {
    const item = seek(this.top, tag.rank)
    if (item.kind !== PACKED) return item.rank === tag.rank
    const memberships = membershipsIn(item, tag, Math.max(this.start, tag.start), Math.min(this.end, tag.end))
    return tag.rank > runOf(item).disabledUpTo && memberships.some((membership) => membership.hasUnique)
  }
}

export class Stacks extends Ranges<StackSegment> {
  /** The epoch of new read-only tags. */
  epoch = 1
  /** Whether some segment has that stamp, so that the next read-only tag needs a new epoch. */
  isStamped = false
  /** No read-only tag was ever made outside these addresses. */
  readersStart = 0
  readersEnd = 0
  /** The protected tags, newest first. */
  protectedUniques: Tag | null = null
  protectedReaders: Tag | null = null
  /**
   * Whether some stack has ever had an unknown bottom. A tag's number then says what it may do, so no tag is
   * reused for a newer one.
   */
  isVague = false
  /** A change names the rank of the item that allowed it. */
  story: Story<Tag, number> | null = null

  /** Gives the part of a segment that holds an address, with the tag's family unpacked there. */
  unpackAt(segment: StackSegment, tag: Place, address: number): StackSegment {
    const item = seek(segment.top, tag.rank)
    if (item.kind !== PACKED) return segment
    const [membership] = membershipsIn(item, tag, address, address + 1)
    if (membership === undefined) return segment
    const part = this.carve(segment, membership.start, membership.end)
    part.top = unpack(part.top, item, tag, membership)
    return part
  }

  /** Gives the part of a segment that holds an address, with one stack for all of its bytes. */
  stripeAt(segment: StackSegment, address: number): StackSegment {
    if (segment.stripes === null) return segment
    const { cells, start, top } = segment.stripes
    const part = this.carve(
      segment,
      address,
      start + nextBoundary(cells, address - start, segment.end - start),
    )
    if (isInCell(cells, address - start)) part.top = top
    part.stripes = null
    return part
  }

  /** Whether a write to these bytes of a segment may end a read-only tag. */
  mayHaveReaders(segment: StackSegment, start: number, end: number): boolean {
    return segment.stamp !== this.epoch && start < this.readersEnd && end > this.readersStart
  }

  endReaders(segment: StackSegment): void {
    segment.stamp = this.epoch
    this.isStamped = true
  }

  /** Makes ready for a read-only tag on these bytes, and closes each window for writing to them. */
  admitReader(allocation: Allocation, start: number, end: number): void {
    if (!this.isStamped && start >= this.readersStart && end <= this.readersEnd) return
    if (this.isStamped) this.epoch++
    this.isStamped = false
    if (this.readersEnd === 0 || start < this.readersStart) this.readersStart = start
    if (end > this.readersEnd) this.readersEnd = end
    allocation.version++
  }
}

/** An allocation has no state until it is first reborrowed, nor while it rests. */
export function stacksOf(allocation: Allocation): Stacks {
  return (allocation.borrows as Stacks | null) ?? firstStacks(allocation)
}

function firstStacks(allocation: Allocation): Stacks {
  return allocation.resting === null ? createStacks(allocation, allocation.root as Tag) : wake(allocation)
}

export function createStacks(allocation: Allocation, root: Tag): Stacks {
  const { base, size } = allocation
  const stacks = new Stacks(new StackSegment(base, base + size, root, 0, null))
  allocation.borrows = stacks
  return stacks
}
