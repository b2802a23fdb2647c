/** The accesses of a shared retag whose pointee is partly cells, and long. See `../stripes.ts`. */
import { hasCellsAt } from '../cell-ranges.ts'
import { type Striped, settledFor, unsettledParts, visitStripes, withSettledStripes } from '../stripes.ts'
import type { Cause } from '../wording.ts'
import { groupAbove, operate, READ, SHARE } from './access.ts'
import { withoutUniquesAbove } from './stack.ts'
import type { StackSegment, Stacks } from './state.ts'
import { extrasOf, MIXED, READ_ONLY, SHARED, type Tag } from './tag.ts'

function isQuietForRead(segment: StackSegment, tag: Tag): boolean {
  const item = segment.itemOf(tag)
  return item !== null && withoutUniquesAbove(segment.top, item) === segment.top
}

function isQuietForShare(segment: StackSegment, tag: Tag): boolean {
  const item = segment.itemOf(tag)
  return item !== null && (item.kind === SHARED || groupAbove(segment.top, item))
}

/**
 * Reads between the cells, and adds the tag that `newShared` makes to the group on each. The pointee lies within the
 * parent's bytes, and no stack is vague.
 */
export function retagStripes(
  stacks: Stacks,
  parent: Tag,
  pointee: Striped,
  newShared: () => Tag,
  cause: Cause,
): Tag {
  const { allocation, kind } = parent
  const { cells, start, end } = pointee
  const extras = extrasOf(parent)
  // The birth of a parent with the same cells was this very retag.
  const isAlike = kind === MIXED && hasCellsAt(extras.cells, start - parent.start, cells, end - start)
  const known =
    settledFor(extras.settledStripes, pointee) ?? (isAlike ? [{ start, end, time: parent.id }] : [])
  const parts = unsettledParts(stacks, known, pointee)
  /** The tag that acts on all of the cells, and whether all between them is read as read-only. */
  const writer = isAlike ? extras.inCells : kind === MIXED || kind === READ_ONLY ? null : parent
  const isReader = isAlike || kind === READ_ONLY

  const isRead = (segment: StackSegment): boolean =>
    isReader ? parent.epoch > segment.stamp : writer !== null && isQuietForRead(segment, writer)
  visitStripes(stacks, pointee, parts, false, isRead, (low, high) => {
    operate(READ, allocation, parent, low, high, null, cause)
  })
  const inCells = newShared()
  const isShared = (segment: StackSegment): boolean => writer !== null && isQuietForShare(segment, writer)
  visitStripes(stacks, pointee, parts, true, isShared, (low, high) => {
    operate(SHARE, allocation, parent, low, high, inCells, cause)
  })
  extras.settledStripes = withSettledStripes(extras.settledStripes, pointee, known)
  return inCells
}
