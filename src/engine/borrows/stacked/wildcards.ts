/**
 * Pointers cast from integers. One acts as the highest exposed item that allows the access. Which item it
 * really was is not known, so the stack then becomes an unknown bottom, which any older tag may be in.
 */
import type { Allocation } from '../../memory/allocation.ts'
import type { Provenance } from '../../memory/pointer.ts'
import { isInCell, nextBoundary } from '../cell-ranges.ts'
import { session } from '../session.ts'
import type { Cause } from '../wording.ts'
import { checkProtectors } from './protectors.ts'
import { unexposed } from './report.ts'
import { type StackSegment, type Stacks, stacksOf, type Wildcards } from './state.ts'
import { extrasOf, FLOOR, MIXED, PACKED, SHARED, seek, type Tag, UNIQUE } from './tag.ts'

const NONE: Wildcards = { unknownBelow: 0, exposed: [], hasExposedReader: false }
/** Read-only items lie above all others. */
const READERS_RANK = Number.POSITIVE_INFINITY

export function expose(provenance: Provenance): void {
  const tag = provenance as Tag
  const extras = extrasOf(tag)
  if (extras.exposed) return
  extras.exposed = true
  const stacks = stacksOf(tag.allocation)
  for (let start = tag.start; start < tag.end; ) {
    const offset = start - tag.start
    const actor = tag.kind === MIXED && isInCell(extras.cells, offset) ? (extras.inCells as Tag) : tag
    let segment = stacks.unpackAt(stacks.find(start), actor, start)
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
  if (segment.itemOf(tag) === null || before.exposed.includes(tag.rank)) return segment.wildcards
  return { ...before, exposed: [...before.exposed, tag.rank].sort((a, b) => a - b) }
}

/** What is still exposed after an access that the item of this rank allowed. */
export function survivors(wildcards: Wildcards, rank: number, write: boolean): Wildcards | null {
  const exposed = wildcards.exposed.filter((other) => other <= rank || (!write && other % 2 === 1))
  const hasExposedReader = wildcards.hasExposedReader && !write
  if (exposed.length === 0 && !hasExposedReader && wildcards.unknownBelow === 0) return null
  return { unknownBelow: wildcards.unknownBelow, exposed, hasExposedReader }
}

/** The rank of the item that a wildcard acts as; 0 for the unknown bottom. */
function grantingRank(allocation: Allocation, segment: StackSegment, write: boolean, cause: Cause): number {
  const { exposed, hasExposedReader, unknownBelow } = segment.wildcards ?? NONE
  if (hasExposedReader && !write) return READERS_RANK
  if (exposed.length > 0) return exposed[exposed.length - 1]
  if (unknownBelow === 0) throw unexposed(allocation, segment.start, segment.end, cause)
  return 0
}

/** The number of the newest tag that may outlive an access, but at most `newest`. */
function newestSurvivor(
  stacks: Stacks,
  segment: StackSegment,
  rank: number,
  write: boolean,
  newest: number,
): number {
  let found = !write && stacks.mayHaveReaders(segment, segment.start, segment.end) ? stacks.newestReader : 0
  for (let item = segment.top; item !== FLOOR; item = item.below) {
    if (item.rank > rank && (write || item.kind === UNIQUE)) continue
    if (item.kind === PACKED) return newest
    found = Math.max(found, Math.floor(item.rank / 2), item.kind === SHARED ? (item.family?.newest ?? 0) : 0)
  }
  return Math.min(found, newest)
}

function forget(allocation: Allocation, stacks: Stacks, segment: StackSegment, unknownBelow: number): void {
  segment.wildcards = { ...NONE, unknownBelow: Math.max(unknownBelow, segment.wildcards?.unknownBelow ?? 0) }
  segment.top = FLOOR
  stacks.endReaders(segment)
  stacks.isVague = true
  allocation.version++
}

/** An access to a whole segment through a wildcard (null), or a tag in the unknown bottom. */
export function accessVaguely(
  allocation: Allocation,
  segment: StackSegment,
  pointer: Tag | null,
  write: boolean,
  child: Tag | null,
  cause: Cause,
): void {
  const stacks = stacksOf(allocation)
  const rank = pointer === null ? grantingRank(allocation, segment, write, cause) : 0
  checkProtectors(stacks.protectedUniques, segment, rank, pointer, cause)
  if (write) checkProtectors(stacks.protectedReaders, segment, rank, pointer, cause)
  stacks.story?.changed(cause, write, segment.start, segment.end, rank)
  const newest = child === null ? session.clock : child.id - 1
  forget(allocation, stacks, segment, newestSurvivor(stacks, segment, rank, write, newest) + 1)
}

/** The new shared tag may have joined any group, so it goes into the unknown bottom with all the rest. */
export function shareVaguely(
  allocation: Allocation,
  segment: StackSegment,
  pointer: Tag | null,
  cause: Cause,
): void {
  if (pointer === null) grantingRank(allocation, segment, true, cause)
  forget(allocation, stacksOf(allocation), segment, session.clock + 1)
}
