/** A body while the passes work on it. */
import type { BlockId, LocalId, TypeId } from '../../bundle/ids.ts'
import type { Call, Local, Operand, Place, Rvalue, Terminator, Unwind } from '../../bundle/mir.ts'
import type { Position, Step } from '../compile/ir.ts'
import { isDirect } from '../compile/visit.ts'

export interface DraftBlock {
  statements: Step[]
  terminator: Terminator
  cleanup: boolean
}

export interface Draft {
  readonly locals: Local[]
  /** For each local, whether it has an allocation. */
  readonly inMemory: boolean[]
  readonly outlasting: Set<LocalId>
  readonly parameters: LocalId[]
  readonly blocks: DraftBlock[]
  readonly positions: Position[]
}

export function addLocal(draft: Draft, local: Local, inMemory: boolean): LocalId {
  draft.inMemory.push(inMemory)
  return draft.locals.push(local) - 1
}

export function addBlock(
  draft: Draft,
  statements: Step[],
  terminator: Terminator,
  cleanup: boolean,
): BlockId {
  return draft.blocks.push({ statements, terminator, cleanup }) - 1
}

export function goto(span: number, target: BlockId): Terminator {
  return { kind: 'goto', span, target }
}

export function whole(local: LocalId): Place {
  return { local, projections: [] }
}

export function copyOf(place: Place): Operand {
  return { kind: 'copy', place }
}

export function moveOf(place: Place): Operand {
  return { kind: 'move', place }
}

export function assignment(span: number, place: Place, operand: Operand): Step {
  return { kind: 'assign', span, place, value: { kind: 'use', operand } }
}

export function typeOfPlace(draft: Draft, { local, projections }: Place): TypeId {
  return projections.at(-1)?.type ?? draft.locals[local].type
}

/** Whether the place can be reached with no access to memory. */
export function isInVariables(draft: Draft, place: Place): boolean {
  return !draft.inMemory[place.local] && isDirect(place)
}

/** The place that an rvalue merely copies or moves, if it does. */
export function copiedPlace(value: Rvalue): Place | null {
  return value.kind === 'use' && value.operand.kind !== 'constant' ? value.operand.place : null
}

/** The place with its own local, and those that index it, replaced. */
export function mapLocals({ local, projections }: Place, map: (local: LocalId) => LocalId): Place {
  return {
    local: map(local),
    projections: projections.map((step) =>
      step.kind === 'index' ? { ...step, local: map(step.local) } : step,
    ),
  }
}

export type PlaceMap = (place: Place) => Place

function mapOperand(operand: Operand, map: PlaceMap): Operand {
  return operand.kind === 'constant' ? operand : { kind: operand.kind, place: map(operand.place) }
}

function mapRvalue(value: Rvalue, map: PlaceMap): Rvalue {
  switch (value.kind) {
    case 'reference':
    case 'raw-pointer':
    case 'discriminant':
      return { ...value, place: map(value.place) }
    case 'binary':
      return { ...value, left: mapOperand(value.left, map), right: mapOperand(value.right, map) }
    case 'aggregate':
      return { ...value, fields: value.fields.map((field) => mapOperand(field, map)) }
    case 'thread-local':
      return value
    default:
      return { ...value, operand: mapOperand(value.operand, map) }
  }
}

/** A copy of the step, at `span`, with each of its places replaced. */
export function mapStep(step: Step, map: PlaceMap, span = step.span): Step {
  switch (step.kind) {
    case 'assign':
      return { kind: 'assign', span, place: map(step.place), value: mapRvalue(step.value, map) }
    case 'set-discriminant':
    case 'retag':
    case 'mention':
      return { ...step, span, place: map(step.place) }
    case 'storage-live':
    case 'storage-dead':
      return { kind: step.kind, span, local: map(whole(step.local)).local }
    case 'assume':
      return { kind: 'assume', span, condition: mapOperand(step.condition, map) }
    case 'copy-nonoverlapping': {
      const [from, to, count] = [step.from, step.to, step.count].map((operand) => mapOperand(operand, map))
      return { kind: step.kind, span, from, to, count }
    }
    default:
      return { ...step, span }
  }
}

function mapCall<Made extends Call>(call: Made, map: PlaceMap): Made {
  const { callee } = call
  return {
    ...call,
    callee: callee.kind === 'pointer' ? { ...callee, operand: mapOperand(callee.operand, map) } : callee,
    args: call.args.map((argument) => mapOperand(argument, map)),
  }
}

export function mapTerminator(terminator: Terminator, map: PlaceMap): Terminator {
  switch (terminator.kind) {
    case 'switch':
      return { ...terminator, operand: mapOperand(terminator.operand, map) }
    case 'call':
      return { ...mapCall(terminator, map), destination: map(terminator.destination) }
    case 'drop':
      return { ...terminator, place: map(terminator.place) }
    case 'assert':
      return {
        ...terminator,
        condition: mapOperand(terminator.condition, map),
        panic: mapCall(terminator.panic, map),
      }
    default:
      return terminator
  }
}

/** The terminator with each block that it leads to replaced. */
export function mapEdges(
  terminator: Terminator,
  map: (block: BlockId) => BlockId,
  mapUnwind = (unwind: Unwind): Unwind => (typeof unwind === 'number' ? map(unwind) : unwind),
): Terminator {
  switch (terminator.kind) {
    case 'goto':
      return { ...terminator, target: map(terminator.target) }
    case 'switch':
      return { ...terminator, targets: terminator.targets.map(map), otherwise: map(terminator.otherwise) }
    case 'call': {
      const { target } = terminator
      return {
        ...terminator,
        target: target === null ? null : map(target),
        unwind: mapUnwind(terminator.unwind),
      }
    }
    case 'drop':
    case 'assert':
      return { ...terminator, target: map(terminator.target), unwind: mapUnwind(terminator.unwind) }
    default:
      return terminator
  }
}

/** Replaces each step of the body by any number of others. */
export function rewriteSteps(draft: Draft, rewrite: (step: Step) => Step | readonly Step[]): void {
  for (const block of draft.blocks) block.statements = block.statements.flatMap(rewrite)
}

export function rewritePlaces(draft: Draft, map: PlaceMap): void {
  for (const block of draft.blocks) {
    block.statements = block.statements.map((step) => mapStep(step, map))
    block.terminator = mapTerminator(block.terminator, map)
  }
}
