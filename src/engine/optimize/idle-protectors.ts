/**
 * Leaves out protectors that nothing could run into.
 *
 * Invariant: a protector matters only if its tag would be ended before the call is over. A read ends no shared
 * tag. Under Stacked Borrows, an access through a tag that descends from a unique one does not end that either.
 * So between the retag and the protector's end there must be nothing else: no call, no poll and no other access.
 */
import { isAllCell } from '../borrows/cell-ranges.ts'
import type { Operation } from '../operations/operation.ts'
import type { Block, Register } from '../operations/procedure.ts'
import { type Draft, isInert, isReadOnly, makesTag, type RetagOperation, sharesWrites } from './draft.ts'

/** A longer search would make a long function take quadratic time. */
const MOST_OPERATIONS = 80

/** Takes a retag's protector away. The caller leaves out its ends, which are those of the register that it gives. */
export function unprotect(draft: Draft, retag: RetagOperation): Register {
  const [tag, protector] = retag.outputs
  retag.outputs = [tag]
  draft.changeRetag(retag, { protect: false })
  return protector
}

/** For each register, whether it is moved into a variable of a join. The ends of such a protector are out of sight. */
export function joinedRegisters(draft: Draft): boolean[] {
  const isJoined = draft.table(false)
  for (const { operations } of draft.blocks) {
    const move = operations.length > 1 ? operations[operations.length - 2] : null
    if (move?.kind === 'move') for (const input of move.inputs) isJoined[input] = true
    const last = operations[operations.length - 1]
    if (last.kind === 'depart') for (const input of last.inputs) isJoined[input] = true
  }
  return isJoined
}

export function dropIdleProtectors(draft: Draft): void {
  const isJoined = joinedRegisters(draft)
  const isDropped = draft.table(false)
  let hasDropped = false
  for (const block of draft.blocks) {
    const { operations } = block
    for (let position = 0; position < operations.length; position++) {
      const each = operations[position]
      if (each.kind !== 'retag' || each.outputs.length < 2 || isJoined[each.outputs[1]]) continue
      if (!isIdle(draft, each, block, position)) continue
      isDropped[unprotect(draft, each)] = true
      hasDropped = true
    }
  }
  if (hasDropped) draft.rewrite(({ kind, inputs }) => kind !== 'release' || !isDropped[inputs[0]])
}

function isIdle({ program, graph }: Draft, retag: RetagOperation, start: Block, position: number): boolean {
  const { reborrow, pointee } = retag.detail
  const isShared = isReadOnly(reborrow)
  // Cells are never protected.
  if (isShared && !pointee.freeze && pointee.sized && isAllCell(program.extents.cells(pointee), pointee.size))
    return true
  if (!isShared && (program.model.releaseIsAccess || sharesWrites(reborrow))) return false
  const family = [retag.outputs[0]]
  const isHarmless = (each: Operation): boolean => {
    if (each.kind === 'retag' && family.includes(each.inputs[1])) family.push(each.outputs[0])
    if (isInert(each)) return true
    if (each.kind === 'release') return !program.model.releaseIsAccess || isShared
    if (isShared) return each.kind === 'load' || (makesTag(each) && isReadOnly(each.detail.reborrow))
    return (
      (each.kind === 'load' || each.kind === 'store' || each.kind === 'retag') &&
      family.includes(each.inputs[1])
    )
  }
  const reached = [start]
  let budget = MOST_OPERATIONS
  for (const block of reached) {
    const { operations } = block
    for (let at = block === start ? position + 1 : 0; at < operations.length; at++) {
      const each = operations[at]
      if ((each.kind === 'release' && each.inputs[0] === retag.outputs[1]) || each.kind === 'stop') break
      if (--budget < 0 || !isHarmless(each)) return false
      for (const target of each.targets) {
        if (graph.isBackEdge(block.index, target.index)) return false
        if (!reached.includes(target)) reached.push(target)
      }
    }
  }
  return true
}
