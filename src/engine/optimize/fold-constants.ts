/** Follows constants through variables, and takes the branches that they decide. */

import type { Operand } from '../../bundle/mir.ts'
import type { Draft } from './draft.ts'

import { onlyDefinition, usesOfLocals } from './uses.ts'

/** True if a branch was decided. `std` guards its optional checks with small functions that return `false`. */
export function foldBranches(draft: Draft): boolean {
  const uses = usesOfLocals(draft)
  const constantOf = (operand: Operand, depth = 0): number | bigint | null => {
    if (operand.kind === 'constant') return operand.value.kind === 'bits' ? operand.value.bits : null
    const { local, projections } = operand.place
    if (projections.length > 0 || draft.inMemory[local] || depth > uses.length) return null
    const value = onlyDefinition(uses[local])?.step.value
    return value?.kind === 'use' ? constantOf(value.operand, depth + 1) : null
  }
  let hasFolded = false
  for (const block of draft.blocks) {
    const { terminator } = block
    if (terminator.kind !== 'switch') continue
    const bits = constantOf(terminator.operand)
    if (bits === null) continue
    const target = terminator.targets[terminator.values.indexOf(bits)] ?? terminator.otherwise
    block.terminator = { kind: 'goto', span: terminator.span, target }
    hasFolded = true
  }
  return hasFolded
}
