/** Building structs, enums, unions and arrays, and reading and setting an enum's variant. */

import type { ByteSize, VariantIndex } from '../../bundle/ids.ts'
import type { Operand } from '../../bundle/mir.ts'
import type { Type } from '../../bundle/types.ts'
import { checkNiche } from '../checks/niches.ts'
import { rejectWrongVariant } from '../checks/statements.ts'
import type { Code } from '../code/scope.ts'
import { plus } from '../code/writer.ts'
import { loadBlob } from '../memory/blob.ts'
import { intLoader, intStorer } from '../memory/scalars.ts'
import { markUninitialized } from '../memory/store.ts'
import { intLiteral, wrap } from '../numeric/int.ts'
import { repeatStored, scratchIndex } from '../runtime/building.ts'
import { canHold, type TaggedType, tagOf, uninhabitedVariant } from '../values/enum-tags.ts'
import { leavesOf, type Shape } from '../values/shapes.ts'
import { emitVariantRead } from './codecs.ts'
import type { FrameWriter } from './frame.ts'
import { readOperand, shapeOfOperand } from './operands.ts'
import { access, type FoundPlace, fieldsOf, type MemoryPlace, pointerTo } from './places.ts'
import { emitPointerCheck, emitStructCheck } from './value-checks.ts'

/**
 * A blob is built in place if its destination is in memory, and the result is then null. Otherwise the
 * result has an expression for each slot; an enum's unused slots may be left out.
 */
type Built = readonly Code[] | null

function buildBlob(out: FrameWriter, destination: FoundPlace, fill: (index: Code) => void): Built {
  const { size } = destination.shape.type
  const isInPlace = destination.kind === 'memory'
  const index = out.hold(isInPlace ? access(out, destination, 'write') : out.scope.call(scratchIndex, size))
  fill(index)
  return isInPlace ? null : [out.scope.call(loadBlob, index, size)]
}

export function emitAggregate(
  out: FrameWriter,
  destination: FoundPlace,
  variant: VariantIndex,
  operands: readonly Operand[],
): Built {
  const { program, scope } = out
  const { shape } = destination
  const { type } = shape
  // Unless the value is a scalar, its destination is wiped first, and so cannot supply a field.
  if (out.body.irregular && destination.kind === 'memory' && leavesOf(shape)?.length !== 1) {
    out.emit(scope.call(markUninitialized, access(out, destination, 'write'), type.size))
  }
  const values = operands.map((operand) => readOperand(out, operand))
  if (type.kind === 'enum' && type.variants[variant].uninhabited) throw uninhabitedVariant(type, variant)
  if (shape.kind === 'blob') {
    return buildBlob(out, destination, (index) => {
      out.emit(scope.call(markUninitialized, index, type.size))
      values.forEach((slots, position) => {
        const field = shapeOfOperand(out.layout, operands[position])
        const offset = offsetOfField(type, variant, position, field)
        if (field.slotCount > 0) program.codecs.emitStore(out, field, plus(index, offset), slots)
      })
      if (type.kind === 'enum' || type.kind === 'coroutine') {
        emitTagStore(out, type, variant, (offset) => plus(index, offset))
      }
    })
  }
  const slots = shape.kind === 'empty' ? [] : values.flat()
  if (program.validators && shape.kind === 'record') emitStructCheck(program, out, shape, slots)
  if (program.validators && type.kind === 'pointer') emitPointerCheck(program, out, type, slots)
  return type.kind === 'enum' && type.tag.kind !== 'single' ? [`${variant}`, ...slots] : slots
}

function offsetOfField(type: Type, variant: VariantIndex, position: number, field: Shape): ByteSize {
  if (type.kind === 'array') return position * field.type.size
  if (type.kind === 'union') return type.fields[variant].offset
  return fieldsOf(type, type.kind === 'enum' ? variant : null)[position].offset
}

export function emitRepeat(out: FrameWriter, destination: FoundPlace, operand: Operand): Built {
  const element = shapeOfOperand(out.layout, operand)
  const slots = readOperand(out, operand)
  const { size } = destination.shape.type
  if (size === 0) return []
  return buildBlob(out, destination, (index) => {
    out.program.codecs.emitStore(out, element, index, slots)
    out.emit(out.scope.call(repeatStored, index, element.type.size, size))
  })
}

/** False if the variant has no tag to store. */
function emitTagStore(
  out: FrameWriter,
  type: TaggedType,
  variant: VariantIndex,
  indexOf: (offset: ByteSize, size: ByteSize) => Code,
): boolean {
  const { tag } = type
  if (tag.kind === 'single') return false
  const bits = tagOf(type, tag, variant)
  if (bits !== null)
    out.emit(out.scope.call(intStorer(tag.size), indexOf(tag.offset, tag.size), intLiteral(bits)))
  return bits !== null
}

export function emitSetVariant(out: FrameWriter, place: MemoryPlace, variant: VariantIndex): void {
  const { type } = place.shape
  if (type.kind !== 'enum' && type.kind !== 'coroutine') return
  if (type.kind === 'enum' && type.variants[variant].uninhabited) throw uninhabitedVariant(type, variant)
  if (emitTagStore(out, type, variant, (offset, size) => access(out, place, 'write', offset, size))) return
  const reject = out.scope.call(rejectWrongVariant, out.scope.use(type))
  out.emit(`if(${readVariant(out, place, type)}!==${variant})${reject}`)
}

function readVariant(out: FrameWriter, place: FoundPlace, type: TaggedType): Code {
  const { tag } = type
  if (tag.kind === 'single') {
    if (tag.variant === null || type.uninhabited) throw uninhabitedVariant(type, tag.variant)
    return `${tag.variant}`
  }
  if (place.kind === 'variables') return place.slots[0]
  const variant = out.temporary()
  const { scope, program } = out
  const bits = scope.call(intLoader(tag.size, false), access(out, place, 'read', tag.offset, tag.size))
  const extremes = [1, wrap(-1, tag.size * 8, false)]
  const isAlwaysValid =
    tag.kind === 'direct' ||
    (tag.start === 0 && extremes.every((each) => canHold(program.bundle, type, tag.offset, each)))
  const checked = isAlwaysValid ? bits : scope.call(checkNiche, bits, scope.use(type), tag.offset)
  emitVariantRead(program, out, type, tag, checked, variant)
  return variant
}

export function emitDiscriminant(out: FrameWriter, place: FoundPlace): Code {
  const { type } = place.shape
  const isEnum = type.kind === 'enum' || type.kind === 'coroutine'
  // With no tag nothing is read, but the place is still reached.
  if (place.kind === 'memory' && (!isEnum || type.tag.kind === 'single')) pointerTo(out, place)
  if (!isEnum) return '0'
  const variant = readVariant(out, place, type)
  if (type.variants.every(({ discriminant }, index) => discriminant === index)) return variant
  return `${out.scope.use(type.variants.map(({ discriminant }) => discriminant))}[${variant}]`
}
