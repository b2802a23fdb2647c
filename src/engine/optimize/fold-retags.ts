/**
 * Makes one retag of two in a row.
 *
 * Invariant: the first tag is used only to derive the second, of the same kind and bytes, and between them nothing
 * touches memory and no other thread can run. The parent could only ever have been reached through its child, so
 * one of them is enough. The second goes, unless it protects; then the first goes, provided that no other
 * protector ends in between, which the first would have met.
 */
import type { Operation } from '../operations/operation.ts'
import { type Draft, haveSameBytes, isInert, isRaw, makesTag, type RetagOperation } from './draft.ts'

export function foldRetags(draft: Draft): void {
  const uses = draft.useCounts()
  /** The newest retag, while nothing has touched memory since. */
  let last: RetagOperation | null = null
  let hasMetRelease = false

  function follows(first: RetagOperation, second: RetagOperation): boolean {
    const [one, other] = [first.detail.reborrow, second.detail.reborrow]
    return (
      first.outputs[0] === second.inputs[1] &&
      uses[first.outputs[0]] === 1 &&
      one.pointer === other.pointer &&
      !other.twoPhase &&
      first.detail.pointee === second.detail.pointee &&
      haveSameBytes(draft.program, first, second)
    )
  }

  function keeps(each: Operation): boolean {
    if (!makesTag(each)) {
      if (each.kind === 'release') hasMetRelease = true
      else if (!isInert(each) || each.targets.length > 0) last = null
      return true
    }
    const { protect, twoPhase } = each.detail.reborrow
    if (last !== null && follows(last, each) && !(protect && hasMetRelease)) {
      // The first takes the second's place. Only inert operations lie between them, so it is as if it came later.
      if (protect) {
        last.outputs = each.outputs
        last.inlinedAt = each.inlinedAt
        last.detail = {
          ...each.detail,
          isBorrowChecked: last.detail.isBorrowChecked && each.detail.isBorrowChecked,
        }
        last = null
      } else {
        uses[last.outputs[0]] = uses[each.outputs[0]]
        draft.replace(each.outputs[0], last.outputs[0])
      }
      return false
    }
    last = protect || twoPhase || isRaw(each.detail.reborrow) ? null : each
    hasMetRelease = false
    return true
  }

  for (const block of draft.blocks) {
    last = null
    draft.rewriteBlock(block, keeps)
  }
}
