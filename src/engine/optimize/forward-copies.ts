/** Removes the copies between variables that inlining leaves behind. */
import type { LocalId } from '../../bundle/ids.ts'
import type { Program } from '../program/program.ts'
import { Dominance } from './dominance.ts'
import { copiedPlace, type Draft, mapLocals, rewritePlaces, rewriteSteps } from './draft.ts'
import type { Step } from './ir.ts'
import { isThrough, onlyDefinition, type Use, usesOfLocals } from './uses.ts'

/** `copy = source`, where nothing else writes to `copy`. */
interface Copy {
  readonly copy: LocalId
  readonly source: LocalId
  readonly definition: Use
}

/** After `copy = source`, one variable can often serve for both. */
export function forwardCopies({ shapes }: Program, draft: Draft): void {
  const uses = usesOfLocals(draft)
  const dominance = new Dominance(draft)
  /** Neither changes afterwards, so both can go on being read. */
  const shared: Copy[] = []
  /** The source is never used again. */
  const handedOver: Copy[] = []
  for (const found of findCopies(draft, uses)) {
    const { copy, source, definition } = found
    // A read under a drop flag can see what an earlier turn of a loop wrote, when the source has moved on.
    if (!uses[copy].every((use) => dominance.precedes(definition, use))) continue
    const { kind } = shapes.of(draft.locals[copy].type)
    const isScalar = kind === 'scalar' || kind === 'pointer'
    const origin = isScalar && onlyChange(uses[copy]) ? onlyChange(uses[source]) : null
    if (origin && dominance.precedes(origin, definition)) shared.push(found)
    else if (livesUpTo(uses[source], definition)) handedOver.push(found)
  }
  // A copy that takes over its source may go on to change it, so that source must not be shared.
  const sharers = new Set(shared.flatMap(({ copy, source }) => [copy, source]))
  removeCopies(draft, [...shared, ...handedOver.filter(({ source }) => !sharers.has(source))])
}

function findCopies({ inMemory }: Draft, uses: readonly Use[][]): Copy[] {
  const copies: Copy[] = []
  uses.forEach((ofCopy, copy) => {
    const definition = copy === 0 || inMemory[copy] ? null : onlyDefinition(ofCopy)
    const place = definition && copiedPlace(definition.step.value)
    if (!definition || !place || place.projections.length > 0) return
    if (!inMemory[place.local] && place.local !== copy) copies.push({ copy, source: place.local, definition })
  })
  return copies
}

/** The one write of a local that is never retagged. */
function onlyChange(uses: readonly Use[]): Use | null {
  const changes = uses.filter((use) => use.how === 'retag' || (use.how === 'write' && !isThrough(use)))
  return changes.length === 1 ? changes[0] : null
}

/** Whether a local's whole life lies in the block of `end`, and ends there. */
function livesUpTo(uses: readonly Use[], end: Use): boolean {
  return (
    uses[0].how === 'write' && uses.every(({ block, index }) => block === end.block && index <= end.index)
  )
}

function removeCopies(draft: Draft, copies: readonly Copy[]): void {
  const sources = new Map(copies.map(({ copy, source }) => [copy, source]))
  const needless = new Set<Step | undefined>(copies.map(({ definition }) => definition.step))
  const survivor = (local: LocalId): LocalId => {
    const source = sources.get(local)
    return source === undefined ? local : survivor(source)
  }
  rewriteSteps(draft, (step) => (needless.has(step) ? [] : step))
  rewritePlaces(draft, (place) => mapLocals(place, survivor))
}
