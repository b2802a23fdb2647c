/** Gives each field of a struct that holds references a local of its own, so that they can be followed. */
import type { LocalId } from '../../bundle/ids.ts'
import type { Place } from '../../bundle/mir.ts'
import type { StructType } from '../../bundle/types.ts'
import type { Translator } from '../compile/context.ts'
import type { Step } from '../compile/ir.ts'
import {
  addLocal,
  assignment,
  copiedPlace,
  copyOf,
  type Draft,
  isInVariables,
  rewritePlaces,
  rewriteSteps,
  whole,
} from './draft.ts'
import { isWhole, type Use, usesOfLocals } from './uses.ts'

/** True if any was split. */
export function splitStructs(program: Translator, draft: Draft, untrusted: ReadonlySet<LocalId>): boolean {
  const canExpand = ({ step, how }: Use): boolean => {
    if (step?.kind === 'retag') return true
    if (step?.kind !== 'assign' || !isInVariables(draft, step.place)) return false
    const { value } = step
    if (value.kind === 'aggregate') return how === 'write'
    const source = copiedPlace(value)
    return source !== null && isInVariables(draft, source)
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
    const source = value && copiedPlace(value)
    const type = splitOf(step.place) ?? (source && splitOf(source))
    if (!type) return step
    const targets = fieldsOf(step.place, type)
    if (step.kind === 'retag') return targets.map((place) => ({ ...step, place }))
    const fields =
      step.value.kind === 'aggregate' ? step.value.fields : fieldsOf(source as Place, type).map(copyOf)
    return targets.map((place, index) => assignment(step.span, place, fields[index]))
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
