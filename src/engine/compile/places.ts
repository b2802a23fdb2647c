/** Places: finding them, and reading and writing the values in them. */

import type { ByteSize, LocalId, VariantIndex } from '../../bundle/ids.ts'
import type { Place, Projection } from '../../bundle/mir.ts'
import type { ArrayType, Field, SliceType, StructType, Type } from '../../bundle/types.ts'
import { elementOffset, project, read, readFully, write, writeFully } from '../checks/access.ts'
import type { Code } from '../code/scope.ts'
import { plus, times } from '../code/writer.ts'
import { intLiteral, minus } from '../numeric/int.ts'
import { type Part, type Shape, slotsOf } from '../values/shapes.ts'
import type { FrameWriter } from './frame.ts'
import { fieldPart } from './locals.ts'
import { emitScalarRead, emitScalarWrite } from './scalar-access.ts'

interface TypedPlace {
  readonly shape: Shape
  readonly variant: VariantIndex | null
}

export interface VariablePlace extends TypedPlace {
  readonly kind: 'variables'
  readonly slots: readonly Code[]
  /** The local, if the place is the whole of one that is assigned once. */
  readonly single: LocalId | null
}

export interface MemoryPlace extends TypedPlace {
  readonly kind: 'memory'
  /** The pointer that the place is based on, and the alignment that an access needs of it. */
  readonly address: Code
  readonly tag: Code
  readonly align: ByteSize
  readonly offset: Code | number
  readonly metadata: readonly Code[]
  /**
   * A local is aligned, in bounds and live. A reference in a variable was all three when it was made, but may
   * since have been freed. Of a raw pointer nothing is known.
   */
  readonly base: 'local' | 'reference' | 'raw'
}

export type FoundPlace = VariablePlace | MemoryPlace

export function findPlace(out: FrameWriter, { local, projections }: Place): FoundPlace {
  const shape = out.shapeOf(local)
  const slots = out.variables.of(local)
  let place: FoundPlace = out.layout.inMemory[local]
    ? pointedPlace(shape, slots, 'local')
    : { kind: 'variables', shape, variant: null, slots, single: out.layout.isSingle[local] ? local : null }
  for (const projection of projections) place = applyProjection(out, place, projection)
  return place
}

export function pointedPlace(shape: Shape, pointer: readonly Code[], base: MemoryPlace['base']): MemoryPlace {
  const [address, tag] = pointer
  const { align } = shape.type
  return {
    kind: 'memory',
    shape,
    variant: null,
    address,
    tag,
    align,
    offset: 0,
    metadata: pointer.slice(2),
    base,
  }
}

function applyProjection(out: FrameWriter, place: FoundPlace, projection: Projection): FoundPlace {
  const shape = out.program.shapes.of(projection.type)
  if (projection.kind === 'downcast') return { ...place, variant: projection.variant }
  if (projection.kind === 'deref') {
    const { type } = place.shape
    // One in memory may have been overwritten since it was checked.
    const isValidated = place.kind === 'variables' && out.program.mode.validation === 'shallow'
    const isReference = type.kind === 'pointer' && type.reference && isValidated
    return pointedPlace(shape, readPointer(out, place), isReference ? 'reference' : 'raw')
  }
  if (place.kind === 'variables') {
    const part = fieldPart(place.shape, place.variant, (projection as { index: number }).index) as Part
    return { kind: 'variables', shape, variant: null, slots: slotsOf(part, place.slots), single: null }
  }
  const step = stepOf(out, place, projection, shape.type)
  const isStatic = typeof step.offset === 'number' && typeof place.offset === 'number'
  const offset = isStatic
    ? Number(place.offset) + Number(step.offset)
    : out.hold(plus(place.offset, step.offset))
  const { address, tag, align, base } = place
  const metadata = shape.type.sized ? [] : (step.metadata ?? place.metadata)
  return { kind: 'memory', shape, variant: null, address, tag, align, offset, metadata, base }
}

/** Following a pointer is no typed copy of it, so a reference in memory is not validated here. */
function readPointer(out: FrameWriter, place: FoundPlace): readonly Code[] {
  if (place.kind === 'variables') return place.slots
  const { type } = place.shape
  const raw = type.kind === 'pointer' ? { ...place.shape, type: { ...type, reference: false } } : place.shape
  return readPlace(out, { ...place, shape: raw as Shape })
}

function stepOf(
  out: FrameWriter,
  place: MemoryPlace,
  projection: Exclude<Projection, { kind: 'deref' | 'downcast' }>,
  result: Type,
): { offset: Code | number; metadata?: Code[] } {
  const { scope, program } = out
  const { type } = place.shape
  if (projection.kind === 'retype') return { offset: 0 }
  if (projection.kind === 'field') {
    if (result.sized || result.metadata === 'length') {
      return { offset: fieldsOf(type, place.variant)[projection.index].offset }
    }
    const args = [scope.use(type as StructType), ...place.metadata]
    return { offset: `${scope.use(program.extents, 'extents')}.tailOffset(${args})` }
  }
  const stride = program.bundle.type((type as ArrayType | SliceType).element).size
  const length = type.kind === 'array' ? intLiteral(type.length) : place.metadata[0]
  if (projection.kind === 'subslice') {
    const metadata = result.sized
      ? []
      : [out.hold(scope.call(minus, length, projection.from + projection.to))]
    return { offset: projection.from * stride, metadata }
  }
  if (projection.kind === 'index') {
    const [index] = readPlace(out, findPlace(out, { local: projection.local, projections: [] }))
    const checked = scope.call(elementOffset, index, length, stride)
    // The length of what is known to be in bounds is small, so the product is a number.
    const isSmall = !out.isExact && place.base !== 'raw' && stride > 0
    return { offset: isSmall ? `(${index}<${length}?${times(index, stride)}:${checked})` : checked }
  }
  const index = projection.fromEnd ? scope.call(minus, length, projection.offset) : projection.offset
  return { offset: scope.call(elementOffset, index, length, stride) }
}

export function fieldsOf(type: Type, variant: VariantIndex | null): readonly Field[] {
  if (type.kind === 'enum') {
    return type.variants[variant ?? (type.tag.kind === 'single' ? (type.tag.variant ?? 0) : 0)].fields
  }
  if (type.kind === 'coroutine' && variant !== null) return type.variants[variant].fields
  return 'fields' in type ? type.fields : []
}

/** An expression that checks an access to the place, or to a part of it, and gives its store index. */
export function access(
  out: FrameWriter,
  place: MemoryPlace,
  use: 'read' | 'write',
  offset = 0,
  size = place.shape.type.size,
): Code {
  const isFast = out.program.mode.alignment === 'address'
  const check = use === 'read' ? (isFast ? read : readFully) : isFast ? write : writeFully
  const total = typeof place.offset === 'number' ? place.offset + offset : plus(place.offset, offset)
  return out.scope.call(check, place.address, place.tag, total, size, place.align)
}

/** Touching no bytes cannot fail within a local, nor at a reference itself. A step from one needs live memory. */
function isVacuous(out: FrameWriter, { shape: { type }, base, offset }: MemoryPlace): boolean {
  const isReached = base === 'local' || (base === 'reference' && offset === 0)
  return type.size === 0 && isReached && !type.uninhabited && out.program.trustsReferences
}

/** The slots of the place's value. A value in memory is loaded into `targets`, if they are given. */
export function readPlace(out: FrameWriter, place: FoundPlace, targets?: readonly Code[]): readonly Code[] {
  if (place.kind === 'variables') return place.slots
  if (place.shape.kind === 'unsized') return pointerTo(out, place)
  const slots = targets ?? out.temporariesFor(place.shape.slotCount)
  if (!isVacuous(out, place) && !emitScalarRead(out, place, slots))
    out.program.codecs.emitLoad(out, place.shape, access(out, place, 'read'), slots)
  return slots
}

export function writePlace(out: FrameWriter, place: FoundPlace, values: readonly Code[]): void {
  if (place.kind === 'variables') {
    if (place.single === null) out.assign(place.slots, values)
    else out.variables.define(place.single, values)
  } else if (!isVacuous(out, place) && !emitScalarWrite(out, place, values))
    out.program.codecs.emitStore(out, place.shape, access(out, place, 'write'), values)
}

/**
 * The slots of a pointer to the place. With `willBeChecked`, the caller goes on to check that the
 * allocation is live, which is all that can be wrong with a projection of a valid reference.
 */
export function pointerTo(out: FrameWriter, place: MemoryPlace, willBeChecked = false): Code[] {
  const { address, tag, offset, metadata, base } = place
  if (offset === 0) return [address, tag, ...metadata]
  const isSafe = base === 'local' || (base === 'reference' && willBeChecked && place.shape.type.size > 0)
  return [
    out.hold(isSafe ? plus(address, offset) : out.scope.call(project, address, tag, offset)),
    tag,
    ...metadata,
  ]
}
