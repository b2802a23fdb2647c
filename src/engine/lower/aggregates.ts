/** Building structs, enums, unions and arrays, and reading and setting an enum's variant. */
import type { ByteSize, VariantIndex } from '../../bundle/ids.ts'
import type { Operand } from '../../bundle/mir.ts'
import type { Type } from '../../bundle/types.ts'
import { type Register, ZERO } from '../operations/procedure.ts'
import { rules } from '../primitives/rules.ts'
import { bitsStorer, variantLoader } from '../primitives/scalars.ts'
import { type TaggedType, tagOf, uninhabitedVariant } from '../values/enum-tags.ts'
import { leavesOf, type Shape } from '../values/shapes.ts'
import { storeValue } from './codecs.ts'
import type { FrameBuilder } from './frame.ts'
import { readOperand, shapeOfOperand } from './operands.ts'
import { checkAccess, type FoundPlace, fieldsOf, loadVariant, type MemoryPlace, pointerTo } from './places.ts'
import { checkPointer, checkStruct } from './value-checks.ts'

/** A blob is built in place if its destination is in memory, and the result is then null. */
type Built = readonly Register[] | null

function buildBlob(out: FrameBuilder, destination: FoundPlace, fill: (index: Register) => void): Built {
  const size = out.constant(destination.shape.type.size)
  const isInPlace = destination.kind === 'memory'
  const index = isInPlace ? checkAccess(out, destination, 'write') : out.compute(rules.scratchIndex, size)
  fill(index)
  return isInPlace ? null : [out.compute(rules.loadBlob, index, size)]
}

export function buildAggregate(
  out: FrameBuilder,
  destination: FoundPlace,
  variant: VariantIndex,
  operands: readonly Operand[],
): Built {
  const { shape } = destination
  const { type } = shape
  // Unless the value is a scalar, its destination is wiped first, and so cannot supply a field.
  if (out.body.irregular && destination.kind === 'memory' && leavesOf(shape)?.length !== 1)
    out.perform(rules.markUninitialized, checkAccess(out, destination, 'write'), out.constant(type.size))
  const values = operands.map((operand) => readOperand(out, operand))
  if (type.kind === 'enum' && type.variants[variant].uninhabited) throw uninhabitedVariant(type, variant)
  if (shape.kind === 'blob') {
    return buildBlob(out, destination, (index) => {
      out.perform(rules.markUninitialized, index, out.constant(type.size))
      values.forEach((slots, position) => {
        const field = shapeOfOperand(out, operands[position])
        const offset = offsetOfField(type, variant, position, field)
        if (field.slotCount > 0) storeValue(out, field, out.plus(index, offset), slots)
      })
      if (type.kind === 'enum' || type.kind === 'coroutine')
        storeTag(out, type, variant, (offset) => out.plus(index, offset))
    })
  }
  if (shape.kind === 'empty') return []
  const slots = type.kind === 'enum' && type.tag.kind !== 'single' ? [out.constant(variant)] : []
  for (let position = 0; position < values.length; position++) slots.push(...values[position])
  if (out.program.validators && shape.kind === 'record') checkStruct(out, shape, slots)
  if (out.program.validators && type.kind === 'pointer') checkPointer(out, type, slots)
  // An enum's unused slots are set too, so that nothing stays alive in them.
  while (slots.length < shape.slotCount) slots.push(ZERO)
  return slots
}

function offsetOfField(type: Type, variant: VariantIndex, position: number, field: Shape): ByteSize {
  if (type.kind === 'array') return position * field.type.size
  if (type.kind === 'union') return type.fields[variant].offset
  return fieldsOf(type, type.kind === 'enum' ? variant : null)[position].offset
}

export function buildRepeat(out: FrameBuilder, destination: FoundPlace, operand: Operand): Built {
  const element = shapeOfOperand(out, operand)
  const slots = readOperand(out, operand)
  const { size } = destination.shape.type
  if (size === 0) return []
  return buildBlob(out, destination, (index) => {
    storeValue(out, element, index, slots)
    out.perform(rules.repeatStored, index, out.constant(element.type.size), out.constant(size))
  })
}

/** False if the variant has no tag to store. */
function storeTag(
  out: FrameBuilder,
  type: TaggedType,
  variant: VariantIndex,
  indexOf: (offset: ByteSize, size: ByteSize) => Register,
): boolean {
  const { tag } = type
  if (tag.kind === 'single') return false
  const bits = tagOf(type, tag, variant)
  if (bits !== null) out.perform(bitsStorer(tag.size), indexOf(tag.offset, tag.size), out.constant(bits))
  return bits !== null
}

export function setVariant(out: FrameBuilder, place: MemoryPlace, variant: VariantIndex): void {
  const { type } = place.shape
  if (type.kind !== 'enum' && type.kind !== 'coroutine') return
  if (type.kind === 'enum' && type.variants[variant].uninhabited) throw uninhabitedVariant(type, variant)
  if (storeTag(out, type, variant, (offset, size) => checkAccess(out, place, 'write', offset, size))) return
  out.perform(rules.checkVariant, readVariant(out, place, type), out.constant(variant), out.constant(type))
}

function readVariant(out: FrameBuilder, place: FoundPlace, type: TaggedType): Register {
  const { tag } = type
  if (tag.kind === 'single') {
    if (tag.variant === null || type.uninhabited) throw uninhabitedVariant(type, tag.variant)
    return out.constant(tag.variant)
  }
  if (place.kind === 'registers') return place.slots[0]
  return loadVariant(out, place, tag.offset, tag.size, variantLoader(out.program.bundle, type, tag))
}

export function readDiscriminant(out: FrameBuilder, place: FoundPlace): Register {
  const { type } = place.shape
  const isEnum = type.kind === 'enum' || type.kind === 'coroutine'
  // With no tag nothing is read, but the place is still reached.
  if (place.kind === 'memory' && (!isEnum || type.tag.kind === 'single')) pointerTo(out, place)
  if (!isEnum) return ZERO
  const variant = readVariant(out, place, type)
  if (type.variants.every(({ discriminant }, index) => discriminant === index)) return variant
  return out.compute(
    rules.itemAt,
    out.constant(type.variants.map(({ discriminant }) => discriminant)),
    variant,
  )
}
