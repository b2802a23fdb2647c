/**
 * Leaves out the tags of references to no bytes, such as those to a closure that captures nothing. For Stacked
 * Borrows.
 *
 * Invariant: such a retag cannot fail, and its tag is on no stack, so its protector guards nothing. The tag differs
 * from its parent only in that it allows no access to any byte, which matters only if it gets out of sight.
 */
import { isBoundedUse } from './bounded-uses.ts'
import { type Draft, makesTag, type RetagOperation } from './draft.ts'
import { joinedRegisters, unprotect } from './idle-protectors.ts'

export function dropEmptyTags(draft: Draft): void {
  /** By tag: its retag, while all its uses are in sight. */
  const makers = draft.table<RetagOperation | null>(null)
  const isDropped = draft.table(false)
  let isJoined: boolean[] | undefined
  draft.forEach((each) => {
    for (let slot = 0; slot < each.inputs.length; slot++) {
      const maker = makers[each.inputs[slot]]
      if (maker !== null && !isBoundedUse(draft, maker, each, slot)) makers[each.inputs[slot]] = null
    }
    if (!makesTag(each) || !each.detail.pointee.sized || each.detail.pointee.size > 0) return
    isJoined ??= joinedRegisters(draft)
    if (each.outputs.length > 1 && !isJoined[each.outputs[1]]) isDropped[unprotect(draft, each)] = true
    if (each.outputs.length === 1) makers[each.outputs[0]] = each
  })
  if (isJoined === undefined) return
  draft.rewrite((each) => {
    if (each.kind === 'release') return !isDropped[each.inputs[0]]
    if (each.kind !== 'retag' || makers[each.outputs[0]] === null) return true
    draft.replace(each.outputs[0], each.inputs[1])
    return false
  })
}
