/** Gives each field of a struct that holds references a local of its own, so that they can be followed. */
import type { LocalId } from '../../bundle/ids.ts'
import type { Place } from '../../bundle/mir.ts'
import type { StructType } from '../../bundle/types.ts'
import type { Program } from '../program/program.ts'
import {
  addLocal,
  assignment,
  copyOf,
  type Draft,
  isIndirect,
  rewritePlaces,
  rewriteSteps,
  whole,
} from './draft.ts'
import type { Step } from './ir.ts'
import { isWhole, type Use, usesOfLocals } from './uses.ts'

/** True if any was split. */
export function splitStructs(program: Program, draft: Draft, untrusted: ReadonlySet<LocalId>): boolean {
  const isInVariables = (place: Place): boolean => !draft.inMemory[place.local] && !isIndirect(place)
  const canExpand = ({ step, how }: Use): boolean => {
    if (step?.kind === 'retag') return true
    if (step?.kind !== 'assign' || !isInVariables(step.place)) return false
    const { value } = step
    if (value.kind === 'aggregate') return how === 'write'
    return value.kind === 'use' && value.operand.kind !== 'constant' && isInVariables(value.operand.place)
  }
  const split = new Map<LocalId, { type: StructType; first: LocalId }>()
  usesOfLocals(draft).forEach((uses, local) => {
    if (uses.length === 0 || draft.inMemory[local] || untrusted.has(local)) return
    const { kind, type } = program.shapes.of(draft.locals[local].type)
    if (kind !== 'record' || type.role !== 'plain' || type.valid !== null) return
    if (!program.valueRetags.holdsReferences(type) || !uses.every((use) => !isWhole(use) || canExpand(use)))
      return
    split.set(local, { type, first: draft.locals.length })
    for (const field of type.fields) addLocal(draft, { ...draft.locals[local], type: field.type }, false)
  })
  if (split.size === 0) return false

  const splitOf = (place: Place): StructType | undefined =>
    place.projections.length === 0 ? split.get(place.local)?.type : undefined
  const fieldsOf = (place: Place, { fields }: StructType): Place[] =>
    fields.map(({ type }, index) => ({
      ...place,
      projections: [...place.projections, { kind: 'field', index, type }],
    }))
  rewriteSteps(draft, (step): Step | Step[] => {
    if (step.kind !== 'retag' && step.kind !== 'assign') return step
    const value = step.kind === 'assign' ? step.value : null
    const source = value?.kind === 'use' && value.operand.kind !== 'constant' ? value.operand.place : null
    const type = splitOf(step.place) ?? (source && splitOf(source))
    if (!type) return step
    const sources = source && fieldsOf(source, type).map(copyOf)
    return fieldsOf(step.place, type).map((place, index) => {
      if (step.kind === 'retag') return { ...step, place }
      return assignment(
        step.span,
        place,
        (sources ?? (value?.kind === 'aggregate' ? value.fields : []))[index],
      )
    })
  })
  rewritePlaces(draft, (place) => {
    const first = split.get(place.local)?.first
    const [field, ...projections] = place.projections
    return first === undefined || field?.kind !== 'field'
      ? place
      : { ...whole(first + field.index), projections }
  })
  return true
}
