/**
 * Uses up the numbers of the tags that the passes leave out, for a repeat whose report will name tags.
 *
 * Invariant: in the interpreter each retag, and each local, takes one number. Optimised code has taken as many by
 * each call, poll and end of a block. So a tag that it makes may have another number, but no other tag has.
 */
import { session } from '../borrows/session.ts'
import { NO_REGISTERS, type Operation, operation } from '../operations/operation.ts'
import { ruleOf } from '../primitives/primitive.ts'
import { type Draft, makesTag } from './draft.ts'

const skipNumbers = ruleOf((count: number) => {
  session.clock += count
}, 'inspects')
const newestNumber = ruleOf(() => session.clock, 'inspects')
const takeNumberAfter = ruleOf((newest: number) => {
  session.clock = newest + 1
}, 'inspects')

function takesNumber(each: Operation): boolean {
  return makesTag(each) || each.kind === 'begin-local'
}

/** A retag that is lent its parent's tag takes none, and nor does one that no race needs. */
function mayTakeNone(each: Operation): boolean {
  if (!makesTag(each)) return false
  const { reborrow, isOnlyForRaces } = each.detail
  return isOnlyForRaces || reborrow.isPrivate || reborrow.life !== 'unknown'
}

/** Before any pass: begins each block, and what follows each poll, by skipping all the numbers that it needs. */
export function countTags({ blocks, procedure }: Draft): void {
  for (const { operations } of blocks) {
    let count = 0
    for (let position = operations.length; position >= 0; position--) {
      if (count > 0 && (position === 0 || operations[position - 1].kind === 'poll')) {
        const skip = operation('apply', NO_REGISTERS, [procedure.constant(count)], skipNumbers)
        operations.splice(position, 0, skip)
        count = 0
      }
      if (position > 0 && takesNumber(operations[position - 1])) count++
    }
  }
}

/** After the passes: what is still there takes its own number, so that is not skipped. */
export function discountKeptTags({ blocks, procedure }: Draft): void {
  for (const block of blocks) {
    const reversed: Operation[] = []
    let kept = 0
    for (const each of block.operations.toReversed()) {
      if (takesNumber(each)) kept++
      if (each.kind === 'apply' && each.detail === skipNumbers) {
        const count = (procedure.initial[each.inputs[0]] as number) - kept
        kept = 0
        each.inputs = [procedure.constant(count)]
        if (count > 0) reversed.push(each)
      } else if (mayTakeNone(each)) {
        const newest = procedure.variable()
        reversed.push(operation('apply', NO_REGISTERS, [newest], takeNumberAfter), each)
        reversed.push(operation('apply', [newest], NO_REGISTERS, newestNumber))
      } else {
        reversed.push(each)
      }
    }
    block.operations = reversed.reverse()
  }
}
