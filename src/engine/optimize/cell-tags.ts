/**
 * Lets a tag for cells stand for one that is derived from it for some of them. For Stacked Borrows.
 *
 * Invariant: the two are in one group, so on each byte they live and die together, and making the child changes
 * nothing. The parent must be known to be valid: nothing but its own descendants has reached memory since it was
 * made. And the child must never be used beyond its own bytes, where the parent would allow more.
 * No other tag may have been made that lasts: if the parent came from an integer, the child's retag would make the
 * stack forget that tag.
 */
import { isAllCell } from '../borrows/cell-ranges.ts'
import type { Register } from '../operations/procedure.ts'
import { isBoundedUse } from './bounded-uses.ts'
import { type Draft, isInert, isReadOnly, makesTag, type RetagOperation } from './draft.ts'
import { PathFacts } from './path-facts.ts'

function isForCells({ program }: Draft, { detail, outputs }: RetagOperation): boolean {
  const { reborrow, pointee } = detail
  if (reborrow.freeze || !isReadOnly(reborrow) || outputs.length !== 1 || !pointee.sized) return false
  return pointee.size > 0 && isAllCell(program.extents.cells(pointee), pointee.size)
}

export function reuseCellTags(draft: Draft): void {
  const makers = draft.table<RetagOperation | null>(null)
  const isBounded = draft.table(true)
  /** The retags that keep within the bytes of a parent for cells. */
  const within = new Set<RetagOperation>()
  draft.forEach((each) => {
    for (let slot = 0; slot < each.inputs.length; slot++) {
      const maker = makers[each.inputs[slot]]
      if (maker === null) continue
      if (!isBoundedUse(draft, maker, each, slot)) isBounded[each.inputs[slot]] = false
      else if (each.kind === 'retag') within.add(each)
    }
    if (makesTag(each) && isForCells(draft, each)) makers[each.outputs[0]] = each
  })
  if (within.size === 0) return

  const parents = draft.table<Register>(-1)
  const facts = new PathFacts()
  const keepAncestorsOf = (tag: Register): void =>
    facts.keep((valid) => {
      let ancestor = tag
      while (ancestor >= 0 && ancestor !== valid) ancestor = parents[ancestor]
      return ancestor === valid
    })
  facts.rewrite(draft, (each) => {
    if (makesTag(each)) {
      const [tag] = each.outputs
      const parent = each.inputs[1]
      if (makers[tag] !== null && isBounded[tag] && within.has(each) && facts.passing.includes(parent)) {
        // What stands for a raw pointer can no longer be taken to follow its type.
        const maker = makers[parent] as RetagOperation
        if (!each.detail.isBorrowChecked) maker.detail = { ...maker.detail, isBorrowChecked: false }
        draft.replace(tag, parent)
        return false
      }
      parents[tag] = parent
      const { life, pointer } = each.detail.reborrow
      if (makers[tag] !== null) facts.add(tag)
      else if (life === 'unknown' || pointer === 'box') facts.forget()
      else if (pointer === 'mutable') keepAncestorsOf(parent)
    } else if (each.kind === 'store') {
      keepAncestorsOf(each.inputs[1])
    } else if (each.kind !== 'load' && each.kind !== 'release' && !isInert(each)) {
      facts.forget()
    }
    return true
  })
}
