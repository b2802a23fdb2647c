/**
 * Leaves out tags whose whole life is a few operations in a row, as in `mem::replace`. For Stacked Borrows.
 *
 * Invariant: once a reference has been retagged, its tag is on top of its stacks. If nothing but that tag and its
 * descendants then reach memory, each within its bytes, and each before a use of an ancestor has ended it, none of
 * those uses can fail or end any other tag. Descendants that are never used again are dead items, which nothing
 * can see. So the first tag stands for them. If it is never used again either, its retag makes its access and
 * lends the parent's tag: see `borrows/stacked/lending.ts`. This does not rest on the borrow checker.
 */
import type { Life } from '../memory/aliasing-model.ts'
import type { Operation } from '../operations/operation.ts'
import { type Block, lastOf, type Register } from '../operations/procedure.ts'
import { isBoundedUse } from './bounded-uses.ts'
import { type Draft, isInert, isReadOnly, makesTag, type RetagOperation, sharesWrites } from './draft.ts'
import { coldBlocks } from './source.ts'

/** A longer search would make a long function take quadratic time. */
const MOST_OPERATIONS = 48

export function dropBriefTags(draft: Draft): void {
  const uses = draft.useCounts()
  const isCold = coldBlocks(draft.procedure, draft.graph)
  const dropped = new Set<Operation>()
  for (const block of draft.blocks) {
    const { operations } = block
    for (let position = 0; position < operations.length; position++) {
      const each = operations[position]
      if (!makesTag(each) || dropped.has(each) || sharesWrites(each.detail.reborrow)) continue
      const family = new Family(draft, uses, each)
      walk(draft, isCold, block, position, (next) => dropped.has(next) || family.admits(next))
      for (const retag of family.finished) {
        dropped.add(retag)
        draft.replace(retag.outputs[0], each.outputs[0])
      }
      if (family.life !== 'unknown' && each.outputs.length === 1)
        draft.changeRetag(each, { life: family.life })
    }
  }
  if (dropped.size > 0) draft.rewrite((each) => !dropped.has(each))
}

/** Shows the operations that follow one, past the branches that lead only to a panic, until `admits` refuses. */
function walk(
  { graph }: Draft,
  isCold: readonly boolean[],
  start: Block,
  position: number,
  admits: (operation: Operation) => boolean,
): void {
  let block = start
  for (let at = position + 1, count = 0; count < MOST_OPERATIONS; at++, count++) {
    if (at === block.operations.length) {
      const ways = lastOf(block).targets.filter(({ index }) => !isCold[index])
      if (ways.length !== 1 || graph.predecessors[ways[0].index].length > 1) return
      block = ways[0]
      at = 0
    }
    if (!admits(block.operations[at])) return
  }
}

/** A tag and those that are derived from it, as a walk meets them. */
class Family {
  /** The descendants up to the last point at which none had a use left. */
  finished: readonly RetagOperation[] = []
  /** Of the first tag, if a point has been reached at which it had no use left either. */
  life: Life = 'unknown'
  private readonly draft: Draft
  private readonly uses: readonly number[]
  private readonly first: RetagOperation
  private readonly descendants: RetagOperation[] = []
  /** Those that no use of an ancestor may have ended, the first lowest. */
  private readonly stack: RetagOperation[]
  private usesOfFirst: number
  private usesOfDescendants = 0
  private hasMetOtherReads = false
  private hasMetRelease = false

  constructor(draft: Draft, uses: readonly number[], first: RetagOperation) {
    this.draft = draft
    this.uses = uses
    this.first = first
    this.stack = [first]
    this.usesOfFirst = uses[first.outputs[0]]
    if (this.usesOfFirst === 0) this.life = 'brief'
  }

  /** False if the walk has to stop before this operation. */
  admits(each: Operation): boolean {
    if (this.life !== 'unknown') return false
    const slot = each.inputs.findIndex((input) => this.makerOf(input) !== undefined)
    if (slot < 0) return this.admitsStranger(each)
    const maker = this.makerOf(each.inputs[slot]) as RetagOperation
    const isOnlyUse = each.inputs.every((input, other) => other === slot || this.makerOf(input) === undefined)
    if (!isOnlyUse || !isBoundedUse(this.draft, maker, each, slot) || !this.useThrough(maker, each))
      return false
    if (maker === this.first) this.usesOfFirst--
    else this.usesOfDescendants--
    if (each.kind === 'retag') {
      if (each.outputs.length !== 1) return false
      this.descendants.push(each)
      this.stack.push(each)
      this.usesOfDescendants += this.uses[each.outputs[0]]
    }
    if (this.usesOfDescendants > 0) return true
    this.finished = [...this.descendants]
    if (this.usesOfFirst === 0) this.life = this.hasMetOtherReads ? 'among-reads' : 'brief'
    return true
  }

  private makerOf(tag: Register): RetagOperation | undefined {
    return tag === this.first.outputs[0]
      ? this.first
      : this.descendants.find(({ outputs }) => outputs[0] === tag)
  }

  /** A read through another tag ends no shared one. */
  private admitsStranger(each: Operation): boolean {
    this.hasMetRelease ||= each.kind === 'release'
    if (isInert(each) || each.kind === 'release') return true
    // The parent may be lent because it is protected.
    if (this.hasMetRelease) return false
    const onlyReads =
      each.kind === 'load' ||
      (makesTag(each) && isReadOnly(each.detail.reborrow) && each.detail.reborrow.freeze)
    this.hasMetOtherReads ||= onlyReads
    return onlyReads && isReadOnly(this.first.detail.reborrow)
  }

  /** False if the tag may not allow this use. */
  private useThrough(maker: RetagOperation, use: Operation): boolean {
    if (isInert(use)) return true
    const { reborrow } = use.kind === 'retag' ? use.detail : { reborrow: null }
    const onlyReads = reborrow === null ? use.kind === 'load' : isReadOnly(reborrow) && reborrow.freeze
    if (!onlyReads && isReadOnly(maker.detail.reborrow)) return false
    // Among tags that only read, none ends another.
    if (isReadOnly(this.first.detail.reborrow)) return true
    const height = this.stack.indexOf(maker)
    this.stack.length = Math.max(height, 0) + 1
    return height >= 0
  }
}
