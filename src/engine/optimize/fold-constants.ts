/** Follows constants through variables, takes the branches that they decide, and drops unused results. */
import type { LocalId } from '../../bundle/ids.ts'
import type { Operand, Rvalue } from '../../bundle/mir.ts'
import { type Draft, rewriteSteps } from './draft.ts'
import type { Step } from './ir.ts'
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

/** Removes copies into variables that nothing reads. Whatever involves a check stays. */
export function dropUnusedCopies(draft: Draft): void {
  const uses = usesOfLocals(draft)
  const reads = uses.map(
    (all) => all.filter(({ how, place }) => how !== 'write' || place.projections.length > 0).length,
  )
  const isFree = (value: Rvalue): boolean =>
    value.kind === 'use' &&
    (value.operand.kind === 'constant'
      ? value.operand.value.kind === 'bits'
      : value.operand.place.projections.length === 0 && !draft.inMemory[value.operand.place.local])
  const needless = new Set<Step>()
  const unread: LocalId[] = [...reads.keys()].filter((local) => reads[local] === 0)
  for (const local of unread) {
    for (const { step, how } of draft.inMemory[local] ? [] : uses[local]) {
      if (how !== 'write' || step?.kind !== 'assign' || !isFree(step.value)) continue
      needless.add(step)
      const { operand } = step.value as Rvalue & { kind: 'use' }
      if (operand.kind !== 'constant' && --reads[operand.place.local] === 0) unread.push(operand.place.local)
    }
  }
  rewriteSteps(draft, (step) => (needless.has(step) ? [] : step))
}
