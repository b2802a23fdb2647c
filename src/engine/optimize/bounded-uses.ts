/** Whether a use of a tag keeps within the bytes that the tag was made for. A wider tag could then stand for it. */
import type { Operation } from '../operations/operation.ts'
import { type Draft, isRaw, type RetagOperation } from './draft.ts'

/** `use` has the tag that `maker` made as its input `slot`. False if it lets the tag out of sight. */
export function isBoundedUse(
  { procedure }: Draft,
  maker: RetagOperation,
  use: Operation,
  slot: number,
): boolean {
  if (slot !== 1) return false
  const { reborrow, pointee, isBorrowChecked } = maker.detail
  // All that can be done with a reference is to follow its type. A raw pointer may have been moved or cast.
  const isTyped = !isRaw(reborrow) && isBorrowChecked
  const isAtStart = pointee.sized && use.inputs[0] === maker.inputs[0]
  switch (use.kind) {
    case 'project':
    case 'check-reference':
      // These ask only about the allocation.
      return true
    case 'load':
    case 'store': {
      const offset = use.inputs[2]
      if (isTyped) return true
      return (
        isAtStart &&
        procedure.isConstant(offset) &&
        Number(procedure.initial[offset]) + use.detail.size <= pointee.size
      )
    }
    case 'retag':
      return (
        use.detail.retagger !== null &&
        (isTyped || (isAtStart && use.detail.pointee.sized && use.detail.pointee.size <= pointee.size))
      )
    default:
      return false
  }
}
