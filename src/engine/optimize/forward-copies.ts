/** Removes the copies between variables that inlining leaves behind. */

import type { Place } from '../../bundle/mir.ts'
import type { Program } from '../program/program.ts'
import { type Draft, rewritePlaces, rewriteSteps } from './draft.ts'
import type { Step } from './ir.ts'
import { onlyDefinition, type Use, usesOfLocals } from './uses.ts'

/** Written once, whole, and never retagged. */
function isFixed(uses: readonly Use[]): boolean {
  return (
    uses.filter(
      ({ how, place }) => how === 'retag' || (how === 'write' && place.projections[0]?.kind !== 'deref'),
    ).length === 1
  )
}

/** The source is made in the copy's block and ends at the copy, whose old value is not needed meanwhile. */
function isHandedOver(source: readonly Use[], { block, index }: Use, copy: readonly Use[]): boolean {
  if (!source.every((use) => use.block === block && use.index <= index)) return false
  const first = Math.min(...source.map((use) => use.index))
  const isOldCopyUsed = copy.some((use) => use.block === block && use.index >= first && use.index < index)
  return !isOldCopyUsed && source.every((use) => use.index > first || use.how === 'write')
}

/** After `copy = source`, one variable can often serve for both. */
export function forwardCopies({ shapes }: Program, draft: Draft): void {
  const uses = usesOfLocals(draft)
  const replacement = new Map<number, number>()
  const needless = new Set<Step>()
  // A copy that takes over its source may go on to change it, so that source must not be shared.
  const shared = new Set<number>()
  const handedOver = new Map<number, Step>()
  uses.forEach((ofCopy, copy) => {
    const definition = copy === 0 || draft.inMemory[copy] ? null : onlyDefinition(ofCopy)
    const value = definition?.step.value
    if (!definition || value?.kind !== 'use' || value.operand.kind === 'constant') return
    const { local: source, projections } = value.operand.place
    if (projections.length > 0 || draft.inMemory[source] || source === copy) return
    // A scalar is never dropped, so each read of it comes after its one write, in the same turn of any loop.
    const { kind } = shapes.of(draft.locals[copy].type)
    const isScalar = kind === 'scalar' || kind === 'pointer'
    const areFixed = isScalar && isFixed(ofCopy) && isFixed(uses[source])
    if (areFixed) shared.add(copy).add(source)
    else if (isHandedOver(uses[source], definition, ofCopy)) handedOver.set(copy, definition.step)
    else return
    replacement.set(copy, source)
    needless.add(definition.step)
  })
  for (const [copy, step] of handedOver) {
    if (!shared.has(replacement.get(copy) as number)) continue
    replacement.delete(copy)
    needless.delete(step)
  }
  const final = (local: number): number =>
    replacement.has(local) ? final(replacement.get(local) as number) : local
  rewriteSteps(draft, (step) => (needless.has(step) ? [] : step))
  rewritePlaces(
    draft,
    (place): Place => ({
      local: final(place.local),
      projections: place.projections.map((step) =>
        step.kind === 'index' ? { ...step, local: final(step.local) } : step,
      ),
    }),
  )
}
