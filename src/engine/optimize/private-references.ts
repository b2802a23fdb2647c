/**
 * Finds the references whose tag is private: it is used only to reach the referent, and to derive references that
 * get tags of their own. Such a reference may be lent its parent's tag.
 *
 * Invariant: only references that the borrow checker has followed ever hold a private tag, and the borrow checker's
 * rules for them are at least as strict as Stacked Borrows. So the tag is never stored, cast or returned; it is
 * passed only to a parameter that is seen to be retagged; no tag that shares writes is made right above it; and its
 * bytes are no part of a union or enum that a shared reference could write to. `borrows/stacked/lending.ts` has the
 * rest of the argument.
 */
import type { Reborrow } from '../memory/aliasing-model.ts'
import type { Operation, OperationOf } from '../operations/operation.ts'
import { type Draft, isReadOnly, isWithin, makesTag, type RetagOperation, sharesWrites } from './draft.ts'
import { Optimizable } from './optimizable.ts'

function mayBePrivate({ pointer, unpin, freeze }: Reborrow): boolean {
  return pointer === 'mutable' ? unpin : pointer === 'shared' && freeze
}

export function markPrivateReferences(draft: Draft): void {
  /** By tag: its retag, while that may still be private. */
  const makers = draft.table<RetagOperation | null>(null)
  const retags: RetagOperation[] = []
  draft.forEach((each) => {
    const { inputs } = each
    for (let slot = 0; slot < inputs.length; slot++) {
      const maker = makers[inputs[slot]]
      if (maker !== null && !(allows(each, slot) && staysInFrame(maker, each))) makers[inputs[slot]] = null
    }
    if (!makesTag(each) || each.detail.isOnlyForRaces) return
    retags.push(each)
    if (each.detail.isBorrowChecked && mayBePrivate(each.detail.reborrow)) makers[each.outputs[0]] = each
  })
  // A child comes after its parent, so it is decided first.
  for (const retag of retags.reverse()) {
    if (makers[retag.outputs[0]] !== null) draft.changeRetag(retag, { isPrivate: true })
    // A two-phase tag shares writes, so it must not get away either.
    else if (retag.detail.reborrow.twoPhase) makers[retag.inputs[1]] = null
  }
}

/** Whether a private tag may be this input. */
function allows(use: Operation, slot: number): boolean {
  switch (use.kind) {
    case 'load':
    case 'store':
    case 'project':
    case 'check-reference':
      return slot === 1
    case 'retag': {
      const { reborrow, retagger } = use.detail
      const isPlain = reborrow.twoPhase ? reborrow.unpin : !sharesWrites(reborrow)
      return (
        slot === 1 && retagger !== null && isPlain && (reborrow.pointer === 'mutable' || isReadOnly(reborrow))
      )
    }
    case 'call':
      return isRetaggedOnEntry(use, slot)
    default:
      return false
  }
}

/** A function that retags a reference on entry forgets the tag that it came with. */
function isRetaggedOnEntry({ detail: { callee } }: OperationOf<'call'>, slot: number): boolean {
  if (!(callee instanceof Optimizable)) return false
  const { parameters, retaggedParameters } = callee.procedure()
  return retaggedParameters.includes(parameters[slot])
}

/** A shared or two-phase loan may rest on a protector, so it must not outlive the inlined call that it was made in. */
function staysInFrame(maker: RetagOperation, use: Operation): boolean {
  const { pointer, twoPhase } = maker.detail.reborrow
  return (pointer === 'mutable' && !twoPhase) || isWithin(use.inlinedAt, maker.inlinedAt)
}
