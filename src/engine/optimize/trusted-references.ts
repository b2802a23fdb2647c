/**
 * Leaves out checks of pointers that are known to pass, or that the next operation makes again.
 *
 * Invariant: a reference in registers was aligned and in bounds when it was validated, and a local is both. All
 * that can have changed is that the reference's target has been freed. A retag of some bytes finds that, and that
 * they are in bounds; alignment is still checked before it, as it is plainly.
 */
import type { Access, Operation, OperationOf, ReferenceCheck } from '../operations/operation.ts'
import { ZERO } from '../operations/procedure.ts'
import { type Draft, isRaw, makesTag, type RetagOperation } from './draft.ts'

export function trustReferences(draft: Draft): void {
  const makers = draft.table<RetagOperation | null>(null)
  draft.rewrite((each, next) => {
    switch (each.kind) {
      case 'retag':
        if (!isRaw(each.detail.reborrow)) makers[each.outputs[0]] = each
        return true
      case 'project':
        if (each.inputs[2] !== ZERO) return true
        draft.replace(each.outputs[0], each.inputs[0])
        return false
      case 'load':
      case 'store':
        return !isVacuous(each.detail, each.inputs[2] === ZERO)
      case 'check-reference': {
        const aspect = aspectLeft(draft, each, makers[each.inputs[1]], next)
        if (aspect !== null) each.detail = { pointee: each.detail.pointee, aspect, base: each.detail.base }
        return aspect !== null
      }
      default:
        return true
    }
  })
}

/** Touching no bytes cannot fail within a local, nor at a reference itself. A step from one needs live memory. */
function isVacuous({ size, codec, base }: Access, isAtBase: boolean): boolean {
  return size === 0 && codec === null && (base === 'local' || (base === 'reference' && isAtBase))
}

function isSamePointer(first: Operation, second: Operation): boolean {
  return first.inputs.every((input, slot) => slot === 1 || input === second.inputs[slot])
}

/** Null if none is. `maker` made the pointer's tag, as a reference or a box. */
function aspectLeft(
  { program }: Draft,
  check: OperationOf<'check-reference'>,
  maker: RetagOperation | null,
  next: Operation,
): ReferenceCheck['aspect'] | null {
  const { pointee, aspect, base } = check.detail
  if (aspect !== 'all') return aspect
  const isRetagged =
    makesTag(next) &&
    next.detail.pointee === pointee &&
    next.inputs[1] === check.inputs[1] &&
    isSamePointer(check, next)
  const wasValid = base !== 'raw' || (maker?.detail.pointee === pointee && isSamePointer(check, maker))
  const hasBytes = pointee.sized && pointee.size > 0
  if (base === 'local' || (wasValid && isRetagged)) return null
  if (wasValid) return pointee.sized && !hasBytes ? null : 'liveness'
  if (!isRetagged || !hasBytes || program.mode.alignment !== 'address') return 'all'
  return pointee.align > 1 ? 'alignment' : null
}
