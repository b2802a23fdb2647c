/** Places: finding them, and reading and writing the values in them. */
import type { ByteSize, LocalId, VariantIndex } from '../../bundle/ids.ts'
import type { Place, Projection } from '../../bundle/mir.ts'
import type { ArrayType, Field, SliceType, Type } from '../../bundle/types.ts'
import { type Access, type Base, NO_REGISTERS } from '../operations/operation.ts'
import { type Register, ZERO } from '../operations/procedure.ts'
import type { Primitive } from '../primitives/primitive.ts'
import { rules } from '../primitives/rules.ts'
import { leafLoader, leafStorer } from '../primitives/scalars.ts'
import { type Part, type Shape, slotsOf } from '../values/shapes.ts'
import type { Home } from './dereferences.ts'
import type { FrameBuilder } from './frame.ts'
import { fieldPart } from './storage.ts'
import { checkMetadata, checkValue } from './value-checks.ts'

export interface RegisterPlace {
  readonly kind: 'registers'
  readonly shape: Shape
  readonly variant: VariantIndex | null
  readonly slots: Register[]
}

/** Each step of a projection changes it. */
export interface MemoryPlace {
  readonly kind: 'memory'
  shape: Shape
  variant: VariantIndex | null
  /** The pointer that the place is based on, and the alignment that an access needs of it. */
  readonly address: Register
  readonly tag: Register
  readonly align: ByteSize
  readonly base: Base
  /** All the slots of that pointer, if it is a reference or a box that was valid when it reached its registers. */
  reference: readonly Register[] | null
  /** What that pointer points to, and where the place's slots begin among its own; -1 if they are not among them. */
  readonly whole: Shape
  slot: number
  offset: Register
  metadata: readonly Register[]
  /** The least alignment of the values that it lies in. Within a packed struct, that is below its own. */
  outerAlign: ByteSize
  /**
   * Whether it is part of a union, enum or `UnsafeCell` that holds a cell. All of such a value can be written
   * through a shared reference, which the borrow checker allows beside a shared borrow of the part.
   */
  isAmongCells: boolean
}

export type FoundPlace = RegisterPlace | MemoryPlace

export function findLocal(out: FrameBuilder, local: LocalId): FoundPlace {
  const shape = out.shapeOf(local)
  const slots = out.registersOf(local)
  return out.storage.inMemory[local]
    ? pointedPlace(shape, slots, 'local')
    : { kind: 'registers', shape, variant: null, slots }
}

export function findPlace(out: FrameBuilder, { local, projections }: Place): FoundPlace {
  let place = findLocal(out, local)
  for (let step = 0; step < projections.length; step++) {
    const projection = projections[step]
    place =
      projection.kind === 'deref'
        ? dereference(out, place, projection, step === 0 ? out.dereferences.homeOfBox(local) : undefined)
        : applyProjection(out, place, projection)
  }
  const { sized, size } = place.shape.type
  const mayHaveNoBytes = !sized || size === 0
  if (place.kind === 'memory' && mayHaveNoBytes && place.shape !== place.whole) requireLiveBase(out, place)
  return place
}

/** For a use of the place that touches no bytes, and so would not find that its reference or box dangles. */
export function requireLiveBase(out: FrameBuilder, place: MemoryPlace): void {
  if (place.reference !== null) out.dereferences.require(place.whole.type, place.reference, 'liveness')
  place.reference = null
}

export function pointedPlace(shape: Shape, pointer: readonly Register[], base: Base): MemoryPlace {
  const { align } = shape.type
  return {
    kind: 'memory',
    shape,
    variant: null,
    address: pointer[0],
    tag: pointer[1],
    align,
    base,
    reference: null,
    whole: shape,
    slot: 0,
    offset: ZERO,
    metadata: pointer.length > 2 ? pointer.slice(2) : NO_REGISTERS,
    outerAlign: align,
    isAmongCells: false,
  }
}

/** `homeOfBox` is given if `holder` is the raw pointer that MIR has taken out of a box. */
function dereference(
  out: FrameBuilder,
  holder: FoundPlace,
  { type: id }: Projection,
  homeOfBox?: Home,
): MemoryPlace {
  const { shapes, mode, validators } = out.program
  const { type } = holder.shape
  const home = type.kind === 'pointer' && type.reference ? holder.kind : undefined
  const pointer = readPointer(out, holder)
  const isTrusted = home === 'registers' && mode.validation === 'shallow'
  const place = pointedPlace(shapes.of(id), pointer, isTrusted ? 'reference' : 'raw')
  if (validators === null) return place
  if ((home ?? homeOfBox) === 'memory') out.dereferences.require(place.whole.type, pointer, 'all')
  else if ((home ?? homeOfBox) === 'registers') place.reference = pointer
  return place
}

function applyProjection(out: FrameBuilder, place: FoundPlace, projection: Projection): FoundPlace {
  const shape = out.program.shapes.of(projection.type)
  if (place.kind === 'memory') {
    step(out, place, projection, shape)
    return place
  }
  if (projection.kind === 'downcast')
    return { kind: 'registers', shape: place.shape, variant: projection.variant, slots: place.slots }
  const part = fieldPart(place.shape, place.variant, (projection as { index: number }).index) as Part
  return { kind: 'registers', shape, variant: null, slots: slotsOf(part, place.slots) }
}

/** Following a pointer is no typed copy of it. See `dereferences.ts` for what a reference must be. */
function readPointer(out: FrameBuilder, place: FoundPlace): readonly Register[] {
  const { type, slotCount } = place.shape
  if (place.kind === 'registers' || type.kind !== 'pointer') return readPlace(out, place)
  const slots = out.temporaries(slotCount)
  addLoad(out, place, slots, leafLoader(place.shape), false)
  if (out.program.validators) checkMetadata(out, type, slots)
  return slots
}

function step(out: FrameBuilder, place: MemoryPlace, projection: Projection, shape: Shape): void {
  const outer = place.shape.type
  const keepsCellsApart =
    outer.kind === 'array' ||
    outer.kind === 'slice' ||
    (outer.kind === 'struct' && outer.role !== 'unsafe-cell')
  place.isAmongCells ||= !outer.freeze && !keepsCellsApart
  if (projection.kind === 'downcast') {
    place.variant = projection.variant
    return
  }
  const part =
    projection.kind === 'field' ? fieldPart(place.shape, place.variant, projection.index) : undefined
  const offset = offsetOf(out, place, projection, shape.type)
  const { procedure } = out
  if (procedure.isConstant(offset)) place.offset = out.plus(place.offset, procedure.initial[offset] as number)
  else place.offset = place.offset === ZERO ? offset : out.compute(rules.sum, place.offset, offset)
  place.slot = part === undefined || place.slot < 0 ? -1 : place.slot + part.slot
  place.outerAlign = Math.min(place.outerAlign, outer.align)
  place.shape = shape
  place.variant = null
  if (shape.type.sized) place.metadata = NO_REGISTERS
}

/** For a subslice, it also changes the place's length. */
function offsetOf(out: FrameBuilder, place: MemoryPlace, projection: Projection, result: Type): Register {
  const { bundle, extents } = out.program
  const { type } = place.shape
  if (projection.kind === 'field') {
    if (result.sized || result.metadata === 'length')
      return out.constant(fieldsOf(type, place.variant)[projection.index].offset)
    return out.compute(rules.tailOffset, out.constant(extents), out.constant(type), ...place.metadata)
  }
  if (projection.kind !== 'subslice' && projection.kind !== 'index' && projection.kind !== 'constant-index')
    return ZERO
  const stride = bundle.type((type as ArrayType | SliceType).element).size
  const length = type.kind === 'array' ? out.constant(type.length) : place.metadata[0]
  if (projection.kind === 'subslice') {
    if (!result.sized)
      place.metadata = [out.compute(rules.minus, length, out.constant(projection.from + projection.to))]
    return out.constant(projection.from * stride)
  }
  let index: Register
  if (projection.kind === 'index') [index] = readPlace(out, findLocal(out, projection.local))
  else if (projection.fromEnd) index = out.compute(rules.minus, length, out.constant(projection.offset))
  else index = out.constant(projection.offset)
  const isSmall = projection.kind === 'index' && place.base !== 'raw' && stride > 0
  return out.compute(
    isSmall ? rules.elementOffsetInBounds : rules.elementOffset,
    index,
    length,
    out.constant(stride),
  )
}

export function fieldsOf(type: Type, variant: VariantIndex | null): readonly Field[] {
  if (type.kind === 'enum') {
    return type.variants[variant ?? (type.tag.kind === 'single' ? (type.tag.variant ?? 0) : 0)].fields
  }
  if (type.kind === 'coroutine' && variant !== null) return type.variants[variant].fields
  return 'fields' in type ? type.fields : []
}

function checkOf({ program }: FrameBuilder, use: 'read' | 'write'): Primitive {
  if (program.mode.alignment === 'address') return use === 'read' ? rules.read : rules.write
  return use === 'read' ? rules.readFully : rules.writeFully
}

/** Checks an access to the place, or to a part of it, and gives its index in the store. */
export function checkAccess(
  out: FrameBuilder,
  { address, tag, offset: start, align, shape }: MemoryPlace,
  use: 'read' | 'write',
  offset = 0,
  size = shape.type.size,
): Register {
  return out.compute(
    checkOf(out, use),
    address,
    tag,
    out.plus(start, offset),
    out.constant(size),
    out.constant(align),
  )
}

function accessOf(
  { base, whole, shape: part, slot, align }: MemoryPlace,
  check: Primitive,
  codec: Primitive | null,
  checksLiveness: boolean,
  size = part.type.size,
): Access {
  return { base, whole, part, slot, size, align, check, codec, checksLiveness }
}

function addLoad(
  out: FrameBuilder,
  place: MemoryPlace,
  slots: Register[],
  codec: Primitive | null,
  checksLiveness: boolean,
): void {
  const access = accessOf(place, checkOf(out, 'read'), codec, checksLiveness)
  out.add('load', slots, [place.address, place.tag, place.offset], access)
}

/** Loads only the first slot of an enum, which is its variant. */
export function loadVariant(
  out: FrameBuilder,
  place: MemoryPlace,
  offset: ByteSize,
  size: ByteSize,
  codec: Primitive,
) {
  const variant = out.temporary()
  const within = place.shape.kind === 'enum' ? place : { ...place, slot: -1 }
  const access = accessOf(within, checkOf(out, 'read'), codec, false, size)
  out.add('load', [variant], [place.address, place.tag, out.plus(place.offset, offset)], access)
  return variant
}

/** Where a value is wanted, and whether it is to be retagged there. */
export interface Aim {
  readonly slots: Register[] | null
  readonly isRetagged: boolean
}

/** The slots of the place's value. A value in memory is loaded into those of `aim`, if it has any. */
export function readPlace(out: FrameBuilder, place: FoundPlace, aim?: Aim): Register[] {
  if (place.kind === 'registers') return place.slots
  const { shape } = place
  const { type } = shape
  if (shape.kind === 'unsized') return pointerTo(out, place)
  const { codecs, valueRetags, validators } = out.program
  const slots = aim?.slots ?? out.temporaries(shape.slotCount)
  const leaf = codecs.soleLeaf(type)
  if (leaf !== null || (shape.slotCount === 0 && !type.uninhabited)) {
    addLoad(out, place, slots, leaf && leafLoader(leaf), false)
    checkValue(out, shape, slots)
    return slots
  }
  const isRetagged = aim?.isRetagged === true && shape.kind !== 'blob'
  const checksLiveness = !isRetagged && valueRetags.holdsReferences(type)
  addLoad(out, place, slots, codecs.loader(type), checksLiveness && validators !== null)
  return slots
}

export function writePlace(out: FrameBuilder, place: FoundPlace, values: readonly Register[]): void {
  if (place.kind === 'registers') {
    out.move(place.slots, values)
    return
  }
  const { codecs } = out.program
  const { type } = place.shape
  const leaf = codecs.soleLeaf(type)
  const codec = leaf !== null ? leafStorer(leaf) : type.size === 0 ? null : codecs.storer(type)
  const inputs = [place.address, place.tag, place.offset, ...values]
  out.add('store', NO_REGISTERS, inputs, accessOf(place, checkOf(out, 'write'), codec, false))
}

/** Where a pointer is wanted, and whether the caller goes on to check that it is live. */
interface PointerAim {
  readonly slots: readonly Register[] | null
  readonly isRechecked: boolean
}

/** The slots of a pointer to the place. What has to be computed goes into those of `aim`, if it has any. */
export function pointerTo(out: FrameBuilder, place: MemoryPlace, aim?: PointerAim): Register[] {
  const { address, tag, offset, metadata, base, whole, shape: part } = place
  const slot = place.outerAlign < part.type.align ? -1 : place.slot
  const pointer = metadata.length === 0 ? [address, tag] : [address, tag, ...metadata]
  if (base !== 'local' && offset === ZERO && part === whole) return pointer
  pointer[0] = aim?.slots?.[0] ?? out.temporary()
  if (base === 'local') {
    pointer[1] = aim?.slots?.[1] ?? out.temporary()
    out.add('address-of', [pointer[0], pointer[1]], [address, tag, offset], { base, whole, part, slot })
  } else {
    const isUnchecked = aim?.isRechecked === true && base === 'reference' && part.type.size > 0
    out.add('project', [pointer[0]], [address, tag, offset], { base, whole, part, slot, isUnchecked })
  }
  return pointer
}
