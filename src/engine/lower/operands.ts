/** Operands: the slots of a place's value, or of a constant. */
import type { GlobalId, Int } from '../../bundle/ids.ts'
import type { Constant, Operand, Place } from '../../bundle/mir.ts'
import { type Register, ZERO } from '../operations/procedure.ts'
import { rules } from '../primitives/rules.ts'
import { leavesOf, type Shape } from '../values/shapes.ts'
import type { Slot } from '../values/slots.ts'
import { loadValue } from './codecs.ts'
import { slotsOfBits, slotsOfStored } from './constants.ts'
import type { FrameBuilder } from './frame.ts'
import { type Aim, findPlace, readPlace } from './places.ts'
import { checkValue } from './value-checks.ts'

export function shapeOfPlace(out: FrameBuilder, { local, projections }: Place): Shape {
  return projections.length > 0
    ? out.program.shapes.of(projections[projections.length - 1].type)
    : out.shapeOf(local)
}

export function shapeOfOperand(out: FrameBuilder, operand: Operand): Shape {
  return operand.kind === 'constant' ? out.program.shapes.of(operand.type) : shapeOfPlace(out, operand.place)
}

/** The registers of the operand's slots. They may be a local's own, and so are not to be changed. */
export function readOperand(out: FrameBuilder, operand: Operand, aim?: Aim): Register[] {
  if (operand.kind === 'constant')
    return readConstant(out, out.program.shapes.of(operand.type), operand.value)
  const { place } = operand
  if (place.projections.length === 0 && !out.storage.inMemory[place.local])
    return out.registersOf(place.local)
  return readPlace(out, findPlace(out, place), aim)
}

function readConstant(out: FrameBuilder, shape: Shape, value: Constant): Register[] {
  switch (value.kind) {
    case 'zero-sized':
      if (shape.type.uninhabited) checkValue(out, shape, [])
      return new Array<Register>(shape.slotCount).fill(ZERO)
    case 'bits': {
      const known = constantsOf(out, slotsOfBits(shape, value.bits))
      if (known !== null) return known
      const index = out.compute(rules.bitsInScratch, out.constant(value.bits), out.constant(shape.type.size))
      return loadValue(out, shape, index)
    }
    case 'pointer': {
      const pointer = pointerToGlobal(out, value.global, value.offset)
      return leavesOf(shape)?.[0].shape.kind === 'pointer'
        ? pointer
        : loadValue(out, shape, out.compute(rules.pointerInScratch, ...pointer))
    }
    case 'slice':
      return [...pointerToGlobal(out, value.global, 0), out.constant(value.length)]
    case 'stored':
      return (
        constantsOf(out, slotsOfStored(out.program.bundle, shape, value.global, value.offset)) ??
        loadValue(
          out,
          shape,
          out.compute(rules.globalIndex, out.global(value.global), out.constant(value.offset)),
        )
      )
  }
}

function constantsOf(out: FrameBuilder, slots: readonly Slot[] | null): Register[] | null {
  return slots?.map((slot) => out.constant(slot)) ?? null
}

/** Its address, and its tag. */
export function pointerToGlobal(out: FrameBuilder, global: GlobalId, offset: Int): Register[] {
  const { kind } = out.program.bundle.global(global)
  const hasCopies = kind === 'function' || kind === 'vtable'
  const tag = out.compute(hasCopies ? rules.someCopyOf : rules.globalTag, out.global(global))
  const address =
    offset === 0 ? out.compute(rules.baseOf, tag) : out.compute(rules.addressIn, tag, out.constant(offset))
  return [address, tag]
}
