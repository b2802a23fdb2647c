/** Operands: the slots of a place's value, or of a constant. */

import type { GlobalId, Int } from '../../bundle/ids.ts'
import type { Constant, Operand } from '../../bundle/mir.ts'
import type { Code } from '../code/scope.ts'
import { intLiteral } from '../numeric/int.ts'
import { bitsInScratch, pointerInScratch } from '../runtime/building.ts'
import { addressIn, globalIndex, globalTag, someCopyOf } from '../runtime/globals.ts'
import { leavesOf, type Shape } from '../values/shapes.ts'
import { slotsOfBits, slotsOfStored } from './constants.ts'
import type { FrameWriter } from './frame.ts'
import type { FrameLayout } from './frame-layout.ts'
import { findPlace, readPlace } from './places.ts'
import { emitValueCheck } from './value-checks.ts'

export function shapeOfOperand(layout: FrameLayout, operand: Operand): Shape {
  if (operand.kind === 'constant') return layout.shapes.of(operand.type)
  const last = operand.place.projections.at(-1)
  return last ? layout.shapes.of(last.type) : layout.shapeOf(operand.place.local)
}

/** Names or literals for the operand's slots. What has to be loaded goes into `targets`, if given. */
export function readOperand(out: FrameWriter, operand: Operand, targets?: readonly Code[]): readonly Code[] {
  if (operand.kind !== 'constant') return readPlace(out, findPlace(out, operand.place), targets)
  return readConstant(out, out.program.shapes.of(operand.type), operand.value, targets)
}

function readConstant(
  out: FrameWriter,
  shape: Shape,
  value: Constant,
  targets?: readonly Code[],
): readonly Code[] {
  const { scope, program } = out
  const load = (index: Code): readonly Code[] => {
    const slots = targets ?? out.temporariesFor(shape.slotCount)
    program.codecs.emitLoad(out, shape, index, slots)
    return slots
  }
  switch (value.kind) {
    case 'zero-sized':
      if (shape.type.uninhabited) emitValueCheck(program, out, shape, [])
      return Array.from({ length: shape.slotCount }, () => '0')
    case 'bits':
      return (
        slotsOfBits(out, shape, value.bits) ??
        load(scope.call(bitsInScratch, intLiteral(value.bits), shape.type.size))
      )
    case 'pointer': {
      const [address, tag] = pointerToGlobal(out, value.global, value.offset)
      return leavesOf(shape)?.[0].shape.kind === 'pointer'
        ? [address, tag]
        : load(scope.call(pointerInScratch, address, tag))
    }
    case 'slice':
      return [...pointerToGlobal(out, value.global, 0), intLiteral(value.length)]
    case 'stored':
      return (
        slotsOfStored(out, shape, value.global, value.offset) ??
        load(scope.call(globalIndex, out.global(value.global), value.offset))
      )
  }
}

export function pointerToGlobal(out: FrameWriter, global: GlobalId, offset: Int): [address: Code, tag: Code] {
  const { scope } = out
  const { kind } = out.program.bundle.global(global)
  const tag = out.hold(
    scope.call(kind === 'function' || kind === 'vtable' ? someCopyOf : globalTag, out.global(global)),
  )
  return [
    out.hold(offset === 0 ? `${tag}.allocation.base` : scope.call(addressIn, tag, intLiteral(offset))),
    tag,
  ]
}
