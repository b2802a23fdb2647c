/**
 * Leaves out the retag of a private `&mut` whose parent is private too, and is known to be on top of its stacks.
 *
 * Invariant: the retag would lend the parent's tag, and its write would end nothing. A tag is on top from its own
 * retag until a tag is derived from it. Unless it is protected, any access through another tag may also have ended
 * it. Nothing is known after a call or a poll, nor after a tag that shares writes is made, as one from an integer
 * makes a stack forget its protected items. A two-phase borrow makes no access, so a protected parent is enough.
 */
import type { Operation } from '../operations/operation.ts'
import type { Register } from '../operations/procedure.ts'
import { type Draft, isInert, makesTag, type RetagOperation, sharesWrites } from './draft.ts'
import { joinedRegisters, unprotect } from './idle-protectors.ts'
import { PathFacts } from './path-facts.ts'

export function reuseUniqueTags(draft: Draft): void {
  const isJoined = joinedRegisters(draft)
  const isDropped = draft.table(false)
  const uses = draft.useCounts()
  const facts = new PathFacts()
  const useThrough = (tag: Register): void => facts.keep((each) => each === tag || facts.isProtected(each))

  function canLend(retag: RetagOperation, next: Operation): boolean {
    const parent = retag.inputs[1]
    const { pointer, isPrivate, twoPhase, freeze } = retag.detail.reborrow
    if (pointer !== 'mutable' || !isPrivate) return false
    const isOnTop = facts.passing.includes(parent)
    // A two-phase borrow makes no access, and a private tag has no raw pointers whose group it would join.
    if (twoPhase) return (freeze && facts.isProtected(parent)) || (isOnTop && isActivatedBy(retag, next))
    if (retag.outputs.length === 1) return isOnTop
    // The protector of an outer call outlasts this one, and covers its bytes.
    return isOnTop && facts.isProtected(parent) && !isJoined[retag.outputs[1]]
  }

  function isActivatedBy({ outputs: [tag] }: RetagOperation, next: Operation): boolean {
    if (!makesTag(next) || next.inputs[1] !== tag || uses[tag] > 1) return false
    return next.detail.reborrow.pointer === 'mutable' && !sharesWrites(next.detail.reborrow)
  }

  function keepsRetag(retag: RetagOperation, next: Operation): boolean {
    const parent = retag.inputs[1]
    const { reborrow } = retag.detail
    if (canLend(retag, next)) {
      if (retag.outputs.length > 1) isDropped[unprotect(draft, retag)] = true
      draft.replace(retag.outputs[0], parent)
      return false
    }
    if (sharesWrites(reborrow)) facts.forget()
    else facts.keep((tag) => tag !== parent && facts.isProtected(tag))
    if (reborrow.pointer === 'mutable' && reborrow.isPrivate && !reborrow.twoPhase) {
      facts.add(retag.outputs[0])
      if (retag.outputs.length > 1 && !isJoined[retag.outputs[1]]) facts.protect(retag.outputs)
    }
    return true
  }

  facts.rewrite(draft, (each, next) => {
    if (makesTag(each)) return keepsRetag(each, next)
    if (each.kind === 'release') {
      if (isDropped[each.inputs[0]]) return false
      facts.release(each.inputs[0])
    } else if (each.kind === 'load' || each.kind === 'store') {
      useThrough(each.inputs[1])
    } else if (!isInert(each)) {
      facts.forget()
    }
    return true
  })
}
