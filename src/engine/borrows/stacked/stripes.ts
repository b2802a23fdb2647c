/**
 * The accesses of a shared retag whose pointee is partly cells, and long. See `../stripes.ts`.
 *
 * Where the retag changes a long segment, it leaves one stack for all of the cells and one for all between them.
 * The segment is cut into its stripes only as they are used, and a write over all of them need not cut it at all.
 */
import { hasCellsAt } from '../cell-ranges.ts'
import {
  isInStepWith,
  type Striped,
  settledFor,
  spansManyStripes,
  unsettledParts,
  visitStripes,
  withSettledStripes,
} from '../stripes.ts'
import type { Cause } from '../wording.ts'
import { operate, READ, SHARE } from './access.ts'
import { firstProtected } from './protectors.ts'
import { groupAbove, withGroupAt, withoutUniquesAbove } from './stack.ts'
import type { StackSegment, Stacks } from './state.ts'
import { extrasOf, itemIn, MIXED, READ_ONLY, SHARED, type Tag } from './tag.ts'

/** The pointee lies within the parent's bytes, and no stack is vague. */
export class StripedRetag {
  private readonly stacks: Stacks
  private readonly parent: Tag
  private readonly pointee: Striped
  private readonly cause: Cause
  /** Whether the parent is for a pointee with the same cells, so that its birth was this very retag. */
  private readonly isAlike: boolean

  constructor(stacks: Stacks, parent: Tag, pointee: Striped, cause: Cause) {
    const { cells, start, end } = pointee
    this.stacks = stacks
    this.parent = parent
    this.pointee = pointee
    this.cause = cause
    this.isAlike =
      parent.kind === MIXED && hasCellsAt(extrasOf(parent).cells, start - parent.start, cells, end - start)
  }

  /** Reads between the cells, and adds the tag that `newShared` makes to the group on each. */
  perform(newShared: () => Tag): Tag {
    const { stacks, parent, pointee, cause } = this
    const extras = extrasOf(parent)
    const birth = this.isAlike ? [{ start: pointee.start, end: pointee.end, time: parent.id }] : []
    const known = settledFor(extras.settledStripes, pointee) ?? birth
    const parts = unsettledParts(stacks, known, pointee)
    visitStripes(stacks, pointee, parts, {
      inCells: false,
      whole: (segment, start, end) => this.readWhole(segment, start, end),
      stripe: (start, end) => operate(READ, parent.allocation, parent, start, end, null, cause),
    })
    const child = newShared()
    visitStripes(stacks, pointee, parts, {
      inCells: true,
      whole: (segment, start, end) => this.shareWhole(segment, start, end, child),
      stripe: (start, end) => operate(SHARE, parent.allocation, parent, start, end, child, cause),
    })
    extras.settledStripes = withSettledStripes(extras.settledStripes, pointee, known)
    return child
  }

  private readWhole(segment: StackSegment, start: number, end: number): boolean {
    const { parent, stacks } = this
    if (this.isAlike || parent.kind === READ_ONLY) return parent.epoch > segment.stamp
    const onCells = parent.kind === MIXED ? null : this.stackOnCells(segment)
    const item = segment.itemOf(parent)
    if (onCells === null || item === null) return false
    const top = withoutUniquesAbove(segment.top, item)
    if (top === segment.top) return true
    if (firstProtected(stacks.protectedUniques, segment, item.rank) !== null) return false
    return this.canDivide(segment, start, end) && this.divide(segment, start, end, top, onCells)
  }

  private shareWhole(segment: StackSegment, start: number, end: number, child: Tag): boolean {
    const actor = this.isAlike ? (extrasOf(this.parent).inCells as Tag) : this.parent
    const onCells = actor.kind === MIXED || actor.kind === READ_ONLY ? null : this.stackOnCells(segment)
    const item = onCells && itemIn(onCells, actor)
    if (onCells === null || item === null) return false
    if (item.kind === SHARED || groupAbove(onCells, item)) return true
    if (!this.canDivide(segment, start, end)) return false
    return this.divide(segment, start, end, segment.top, withGroupAt(onCells, item, child))
  }

  /** Null if the segment is striped already, by other cells than the pointee's. */
  private stackOnCells({ top, stripes }: StackSegment): Tag | null {
    if (stripes === null) return top
    const { cells, start, end } = this.pointee
    const isSame =
      isInStepWith(stripes, this.pointee) ||
      (start >= stripes.start &&
        end <= stripes.end &&
        hasCellsAt(stripes.cells, start - stripes.start, cells, end - start))
    return isSame ? stripes.top : null
  }

  private canDivide(segment: StackSegment, start: number, end: number): boolean {
    return (
      this.stacks.story === null && segment.wildcards === null && spansManyStripes(this.pointee, start, end)
    )
  }

  private divide(segment: StackSegment, low: number, high: number, between: Tag, onCells: Tag): true {
    const { cells, start, end } = this.pointee
    const part = this.stacks.carve(segment, low, high)
    part.top = between
    part.stripes = { cells, start, end, top: onCells }
    this.parent.allocation.version++
    return true
  }
}
