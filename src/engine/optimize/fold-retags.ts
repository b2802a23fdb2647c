/**
 * Removes retags that provably change nothing.
 *
 * If a fresh reference is used only to derive another of the same type, and nothing happens in between, one
 * of the two retags is enough: the parent could only ever have been reached through its child.
 */
import type { LocalId } from '../../bundle/ids.ts'
import type { Place } from '../../bundle/mir.ts'
import { visitStatement } from '../compile/visit.ts'
import type { Program } from '../program/program.ts'
import { assignment, copyOf, type Draft, type DraftBlock, isIndirect, typeOfPlace, whole } from './draft.ts'
import type { Step } from './ir.ts'
import { type Use, usesOfLocals } from './uses.ts'

/** Whether a step leaves memory and borrows as they are. With `mayRead`, it may read and share. */
function isQuiet(program: Program, draft: Draft, step: Step, mayRead: boolean): boolean {
  const isShared = (type: number): boolean => {
    const pointer = program.bundle.type(type)
    return pointer.kind === 'pointer' && !pointer.mutable
  }
  const typeOf = (place: Place): number => typeOfPlace(draft, place)
  if (step.kind === 'spend' || step.kind === 'poll') return true
  if (step.kind === 'leave') return mayRead
  if (step.kind === 'retag')
    return mayRead && isShared(typeOf(step.place)) && !draft.inMemory[step.place.local]
  if (step.kind !== 'assign' && step.kind !== 'assume') return false
  let quiet = true
  visitStatement(step, (place, how) => {
    if (!draft.inMemory[place.local] && !isIndirect(place)) return
    const shares = how === 'address' && step.kind === 'assign' && isShared(typeOf(step.place))
    quiet &&= mayRead && (how === 'read' || how === 'variant' || shares)
  })
  return quiet
}

/** A shared reference needs no protector in a frame that writes nothing and calls nothing. */
function dropIdleProtectors(program: Program, draft: Draft, { statements }: DraftBlock): void {
  statements.forEach((step, index) => {
    if (step.kind !== 'retag' || step.retag !== 'function-entry' || !isQuiet(program, draft, step, true))
      return
    const { frame } = draft.positions[step.span]
    for (const later of statements.slice(index + 1)) {
      if (later.kind === 'leave' && draft.positions[later.span].frame === frame)
        statements[index] = { ...step, retag: 'default' }
      if (statements[index] !== step || !isQuiet(program, draft, later, true)) return
    }
  })
}

function foldChains(program: Program, draft: Draft, block: DraftBlock, uses: readonly Use[][]): void {
  const { statements } = block
  const removed = new Set<number>()
  /** The local that holds the newest tag, with nothing done since, and the step that made the tag. */
  let fresh: { local: LocalId; madeAt: number; sawLeave: boolean } | null = null
  const isReference = (place: Place): boolean => {
    const type = program.bundle.type(draft.locals[place.local].type)
    return (
      place.projections.length === 0 &&
      !draft.inMemory[place.local] &&
      type.kind === 'pointer' &&
      type.reference
    )
  }
  /** Whether this is the last use of the value, and the local is used nowhere before it was made fresh. */
  const endsHere = (local: LocalId, index: number): boolean =>
    uses[local].every((use) => use.block === block && use.index <= index) &&
    uses[local].filter(({ how }) => how !== 'write' && how !== 'retag').length === 1

  statements.forEach((step, index) => {
    if (step.kind === 'retag' && isReference(step.place)) {
      const isAgain = fresh?.local === step.place.local
      if (isAgain && step.retag === 'default') {
        removed.add(index)
        return
      }
      if (fresh && isAgain && step.retag === 'function-entry' && !fresh.sawLeave) {
        const earlier = statements[fresh.madeAt]
        if (earlier.kind === 'retag') removed.add(fresh.madeAt)
        else if (earlier.kind === 'assign' && earlier.value.kind === 'reference') {
          statements[fresh.madeAt] = {
            ...earlier,
            value: { kind: 'raw-pointer', place: earlier.value.place, fake: true },
          }
        }
      }
      fresh = step.retag === 'default' ? { local: step.place.local, madeAt: index, sawLeave: false } : null
      return
    }
    if (step.kind === 'assign' && isReference(step.place)) {
      const { value } = step
      const isReborrow = value.kind === 'reference' && !value.twoPhase
      const source = isReborrow
        ? value.place
        : value.kind === 'use' && value.operand.kind !== 'constant'
          ? value.operand.place
          : null
      const isFromFresh =
        fresh !== null &&
        source?.local === fresh.local &&
        source.projections.length === (isReborrow ? 1 : 0) &&
        draft.locals[fresh.local].type === draft.locals[step.place.local].type &&
        endsHere(fresh.local, index)
      if (fresh && isFromFresh) {
        statements[index] = assignment(step.span, step.place, copyOf(whole(fresh.local)))
        fresh.local = step.place.local
        return
      }
      if (isReborrow) {
        fresh = { local: step.place.local, madeAt: index, sawLeave: false }
        return
      }
    }
    if (fresh === null) return
    let mentionsFresh = false
    visitStatement(step, (place) => (mentionsFresh ||= place.local === fresh?.local))
    if (step.kind === 'leave') fresh.sawLeave = true
    else if (mentionsFresh || !isQuiet(program, draft, step, false)) fresh = null
  })
  block.statements = statements.filter((_, index) => !removed.has(index))
}

export function foldRetags(program: Program, draft: Draft): void {
  for (const block of draft.blocks) dropIdleProtectors(program, draft, block)
  const uses = usesOfLocals(draft)
  for (const block of draft.blocks) foldChains(program, draft, block, uses)
}
