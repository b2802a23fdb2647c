/** Operands: the slots of a place's value, or of a constant. */
import type { GlobalId, Int } from '../../bundle/ids.ts'
import type { Constant, Operand } from '../../bundle/mir.ts'
import { machine } from '../machine.ts'
import type { Provenance } from '../memory/pointer.ts'
import { intStorer, storePointer } from '../memory/scalars.ts'
import type { StoreIndex } from '../memory/store.ts'
import { f32FromBits, f64FromBits } from '../numeric/float.ts'
import { intLiteral, wrap } from '../numeric/int.ts'
import { addressIn, globalIndex, globalTag, someCopyOf } from '../program/globals.ts'
import { variantDecoder } from '../values/enum-tags.ts'
import { leavesOf, type Shape } from '../values/shapes.ts'
import type { FrameWriter } from './frame.ts'
import { findPlace, readPlace } from './places.ts'
import type { Code } from './scope.ts'
import { emitValueCheck } from './value-checks.ts'

export function shapeOfOperand(out: FrameWriter, operand: Operand): Shape {
  if (operand.kind === 'constant') return out.program.shapes.of(operand.type)
  const last = operand.place.projections.at(-1)
  return last ? out.program.shapes.of(last.type) : out.shapeOf(operand.place.local)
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
        literalSlots(out, shape, value.bits) ??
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
      return load(scope.call(globalIndex, out.global(value.global), value.offset))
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

/** Null where the bits have to be decoded at run time. rustc has already validated a constant. */
function literalSlots(out: FrameWriter, shape: Shape, bits: Int): Code[] | null {
  const { type } = shape
  if (shape.kind === 'pointer') return [intLiteral(bits), 'null']
  if (shape.kind === 'record') {
    const parts = shape.parts.filter((part) => part.shape.slotCount > 0)
    return parts.length === 1 ? literalSlots(out, parts[0].shape, bits) : null
  }
  if (shape.kind === 'enum') {
    const { tag } = shape.type
    if (tag.kind === 'single' || tag.size !== type.size) return null
    const variant = variantDecoder(shape.type, tag)(bits)
    if (shape.variants[variant].some((part) => part.shape.slotCount > 0)) return null
    return Array.from({ length: shape.slotCount }, (_, slot) => (slot === 0 ? `${variant}` : '0'))
  }
  if (shape.kind !== 'scalar') return null
  if (type.kind === 'float' && (type.size === 4 || type.size === 8)) {
    const value = type.size === 4 ? f32FromBits(Number(bits)) : f64FromBits(bits)
    if (typeof value !== 'number') return [out.scope.use(value)]
    return [`(${Object.is(value, -0) ? '-0' : value})`]
  }
  return [intLiteral(type.kind === 'int' && type.signed ? wrap(bits, type.size * 8, true) : bits)]
}

export function bitsInScratch(bits: Int, size: number): StoreIndex {
  const index = machine.memory.scratch(0, size)
  intStorer(size)(index, bits)
  return index
}

export function pointerInScratch(address: Int, tag: Provenance): StoreIndex {
  const index = machine.memory.scratch(0, 8)
  storePointer(index, address, tag)
  return index
}
