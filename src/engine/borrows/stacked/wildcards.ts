/**
 * Pointers cast from integers. A program is fine if it is fine for some choice of exposed tags.
 *
 * An access acts as the highest exposed item that allows it. A lower one would only remove more, so no other
 * choice could make the program fine, and the stack stays known. Miri makes the same choice, but then forgets
 * the stack; all that it rejects is therefore rejected here.
 *
 * A new shared tag has no best choice: a higher group harms less, and ends sooner. There the stack is forgotten,
 * as in Miri. It becomes an unknown bottom, which any older tag may be in that was made to write those bytes.
 * Read-only tags lie above every group, so they stay known, and one can still stand for its own reborrow.
 */
import type { Allocation } from '../../memory/allocation.ts'
import type { Provenance } from '../../memory/pointer.ts'
import { isInCell, nextBoundary } from '../cell-ranges.ts'
import { session } from '../session.ts'
import { type StackSegment, type Stacks, stacksOf } from './state.ts'
import {
  extrasOf,
  FLOOR,
  familyOf,
  LOST_FAMILY,
  MIXED,
  PACKED,
  type Place,
  SHARED,
  seek,
  type Tag,
  UNIQUE,
} from './tag.ts'

/** An item with an exposed tag. It does not refer to the tag, which would keep its old stack alive. */
export interface Exposure extends Place {
  readonly below: Exposure | null
}

/** What pointers cast from integers may do on some bytes, and have done. */
export interface Wildcards {
  /** The stack's bottom is unknown, and may hold any tag with a lower number than this. */
  readonly unknownBelow: number
  /** Highest first. A write takes out those that it ends; those that a read disables stay until they are tried. */
  readonly exposed: Exposure | null
  readonly hasExposedReader: boolean
}

const NONE: Wildcards = { unknownBelow: 0, exposed: null, hasExposedReader: false }

export function expose(provenance: Provenance): void {
  const tag = provenance as Tag
  const extras = extrasOf(tag)
  // A tag never gains a byte, so a second time would add nothing.
  if (extras.exposed) return
  extras.exposed = true
  const stacks = stacksOf(tag.allocation)
  for (let start = tag.start; start < tag.end; ) {
    const offset = start - tag.start
    const actor = tag.kind === MIXED && isInCell(extras.cells, offset) ? (extras.inCells as Tag) : tag
    let segment = stacks.unpackAt(stacks.stripeAt(stacks.find(start), start), actor, start)
    const boundary = tag.start + nextBoundary(extras.cells, offset, tag.end - tag.start)
    // A tag that is absent from one byte of a packed item may be on the next.
    const isUnsure = seek(segment.top, actor.rank).kind === PACKED
    const end = isUnsure ? start + 1 : Math.min(segment.end, boundary)
    const wildcards = withExposed(segment, actor)
    if (wildcards !== segment.wildcards) {
      segment = stacks.carve(segment, start, end)
      segment.wildcards = wildcards
      stacks.joinNext(stacks.joinBack(segment))
    }
    start = end
  }
}

function withExposed(segment: StackSegment, tag: Tag): Wildcards | null {
  const before = segment.wildcards ?? NONE
  if (tag.kind !== UNIQUE && tag.kind !== SHARED) {
    const isNews = tag.epoch > segment.stamp && !before.hasExposedReader
    return isNews ? { ...before, hasExposedReader: true } : segment.wildcards
  }
  const item = segment.itemOf(tag)
  if (item === null) return segment.wildcards
  // A wildcard that acts as the item has no tag to ask for the family.
  if (item.family === LOST_FAMILY) item.family = familyOf(tag)
  const higher: Exposure[] = []
  let below = before.exposed
  for (; below !== null && below.rank > tag.rank; below = below.below) higher.push(below)
  if (below?.rank === tag.rank) return segment.wildcards
  const added = { kind: item.kind, rank: item.rank, epoch: item.epoch, family: familyOf(item), below }
  const exposed = higher.reduceRight((rest: Exposure, other) => ({ ...other, below: rest }), added)
  return { ...before, exposed }
}

/** What is still exposed after a write that the item of this rank allowed. */
export function afterWrite(wildcards: Wildcards, rank: number): Wildcards | null {
  let { exposed } = wildcards
  while (exposed !== null && exposed.rank > rank) exposed = exposed.below
  const { unknownBelow } = wildcards
  return exposed === null && unknownBelow === 0 ? null : { unknownBelow, exposed, hasExposedReader: false }
}

/**
 * Gives the part of a segment that holds an address, in which the highest of the exposed items is on the stack,
 * and unpacked. A wildcard that writes, or finds no exposed reader, acts as that item.
 */
export function withHighestExposed(stacks: Stacks, segment: StackSegment, address: number): StackSegment {
  let part = segment
  for (;;) {
    const { wildcards } = part
    if (wildcards === null || wildcards.exposed === null) return part
    const { exposed } = wildcards
    part = stacks.unpackAt(part, exposed, address)
    if (part.itemOf(exposed) !== null) return part
    // In a packed item, it may still be on the next byte.
    if (seek(part.top, exposed.rank).kind === PACKED) part = stacks.carve(part, address, address + 1)
    part.wildcards = { ...wildcards, exposed: exposed.below }
  }
}

/** Follows `withHighestExposed`. Gives `FLOOR` for the unknown bottom, and null if there is none. */
export function exposedItem(segment: StackSegment): Tag | null {
  const { exposed, unknownBelow } = segment.wildcards ?? NONE
  if (exposed !== null) return segment.itemOf(exposed)
  return unknownBelow === 0 ? null : FLOOR
}

/** The newest tag may have joined any group, so it goes into the unknown bottom with all the rest. */
export function forgetStack(allocation: Allocation, stacks: Stacks, segment: StackSegment): void {
  segment.wildcards = { ...(segment.wildcards ?? NONE), exposed: null, unknownBelow: session.clock + 1 }
  segment.top = FLOOR
  stacks.isVague = true
  allocation.version++
}
