/** Removes the copies between variables that inlining leaves behind. */
import type { Place } from '../../bundle/mir.ts'
import { type Draft, rewritePlaces, rewriteSteps } from './draft.ts'
import type { Step } from './ir.ts'
import { onlyDefinition, usesOfLocals } from './uses.ts'

/**
 * After `copy = source`, where the two are written nowhere else and the source has no later use, one
 * variable serves for both. Within one block, no loop can bring a new source to an old copy.
 */
export function forwardCopies(draft: Draft): void {
  const uses = usesOfLocals(draft)
  const replacement = new Map<number, number>()
  const needless = new Set<Step>()
  uses.forEach((ofCopy, copy) => {
    const definition = copy === 0 || draft.inMemory[copy] ? null : onlyDefinition(ofCopy)
    const value = definition?.step.value
    if (!definition || value?.kind !== 'use' || value.operand.kind === 'constant') return
    const { local: source, projections } = value.operand.place
    if (projections.length > 0 || draft.inMemory[source] || source === copy) return
    const { block, index } = definition
    const isMadeHere = uses[source].every((use) => use.block === block && use.index <= index)
    const firstUse = Math.min(...uses[source].map((use) => use.index))
    const isOldCopyUsed = ofCopy.some(
      (use) => use.block === block && use.index >= firstUse && use.index < index,
    )
    const isWrittenFirst = uses[source].every((use) => use.index > firstUse || use.how === 'write')
    if (!isMadeHere || isOldCopyUsed || !isWrittenFirst) return
    replacement.set(copy, source)
    needless.add(definition.step)
  })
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
