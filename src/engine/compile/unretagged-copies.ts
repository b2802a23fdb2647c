/**
 * Copying a reference or a box finds that it dangles. A load from memory checks that, and so does the retag that
 * follows most copies. None follows the copy that MIR makes of a field in order to dereference it.
 */
import type { Bundle } from '../../bundle/bundle.ts'
import type { Place } from '../../bundle/mir.ts'
import type { Step, StepBody } from './ir.ts'
import { isDirect } from './visit.ts'

export interface UnretaggedCopy {
  readonly source: Place
  /** The step that has to follow it, unless its source is in memory. */
  readonly check: Step
}

/** Null unless the step at `index` is such a copy. */
export function unretaggedCopy(
  bundle: Bundle,
  { locals }: Pick<StepBody, 'locals'>,
  steps: readonly Step[],
  index: number,
): UnretaggedCopy | null {
  const step = steps[index]
  if (step.kind !== 'assign' || step.value.kind !== 'use' || step.value.operand.kind === 'constant')
    return null
  const { place, span } = step
  const next = steps[index + 1]
  if (place.projections.length > 0 || (next?.kind === 'retag' && next.place.local === place.local))
    return null
  const type = bundle.type(locals[place.local].type)
  const isSafePointer =
    type.kind === 'pointer' ? type.reference : type.kind === 'struct' && type.role.endsWith('box')
  if (!isSafePointer) return null
  return { source: step.value.operand.place, check: { kind: 'retag', retag: 'only-check', place, span } }
}

/** The steps of a block as MIR has it, with a check after each such copy of a field that is in variables. */
export function withCopyChecks(
  bundle: Bundle,
  body: StepBody,
  inMemory: readonly boolean[],
  steps: readonly Step[],
): readonly Step[] {
  let checked = steps
  for (let index = steps.length - 1; index >= 0; index--) {
    const copy = unretaggedCopy(bundle, body, steps, index)
    if (copy === null || copy.source.projections.length === 0) continue
    if (isDirect(copy.source) && !inMemory[copy.source.local])
      checked = checked.toSpliced(index + 1, 0, copy.check)
  }
  return checked
}
