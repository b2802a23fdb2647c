/** A shared reference needs no protector in a frame that writes nothing and calls nothing. */
import type { Bundle } from '../../bundle/bundle.ts'
import type { Place } from '../../bundle/mir.ts'
import type { Step } from '../compile/ir.ts'
import { visitStatement } from '../compile/visit.ts'
import { type Draft, isInVariables, typeOfPlace } from './draft.ts'

export function dropIdleProtectors(bundle: Bundle, draft: Draft): void {
  for (const { statements } of draft.blocks) {
    statements.forEach((step, index) => {
      if (
        step.kind === 'retag' &&
        step.retag === 'function-entry' &&
        onlyReadsUntilLeave(bundle, draft, statements, index)
      )
        statements[index] = { ...step, retag: 'default' }
    })
  }
}

/** Looks from the step at `first`, which is included, to the end of that step's frame. */
function onlyReadsUntilLeave(bundle: Bundle, draft: Draft, steps: readonly Step[], first: number): boolean {
  const { frame } = draft.positions[steps[first].span]
  for (let index = first; index < steps.length && onlyReads(bundle, draft, steps[index]); index++) {
    const { kind, span } = steps[index]
    if (kind === 'leave' && draft.positions[span].frame === frame) return true
  }
  return false
}

/** Making a shared pointer counts as a read. A poll does not, since another thread could write or free. */
function onlyReads(bundle: Bundle, draft: Draft, step: Step): boolean {
  const isShared = (place: Place): boolean => {
    const type = bundle.type(typeOfPlace(draft, place))
    return type.kind === 'pointer' && !type.mutable
  }
  if (step.kind === 'spend' || step.kind === 'leave') return true
  if (step.kind === 'retag') return isShared(step.place) && isInVariables(draft, step.place)
  if (step.kind !== 'assign' && step.kind !== 'assume') return false
  let reads = true
  visitStatement(step, (place, how) => {
    const shares = how === 'address' && step.kind === 'assign' && isShared(step.place)
    reads &&= how === 'read' || how === 'variant' || shares || isInVariables(draft, place)
  })
  return reads
}
