/** The validity of a value that is already in registers. */
import type { PointerType, StructType, Type } from '../../bundle/types.ts'
import { hasNoValues } from '../checks/references.ts'
import { wrap } from '../numeric/int.ts'
import { type Base, NO_REGISTERS, type ReferenceCheck } from '../operations/operation.ts'
import type { Register } from '../operations/procedure.ts'
import { rules } from '../primitives/rules.ts'
import { isBox, leadingScalar, type Part, type Shape, slotsOf } from '../values/shapes.ts'
import type { ProgramBuilder } from './context.ts'

/** Checks that the slots of a pointer make a valid reference or box. `base` is what that was taken from. */
export function checkReference(
  out: ProgramBuilder,
  pointee: Type,
  pointer: readonly Register[],
  aspect: ReferenceCheck['aspect'],
  base: Base = 'raw',
): void {
  const { bundle, checkPointee } = out.program
  out.add('check-reference', NO_REGISTERS, [...pointer], { pointee, aspect, base })
  if (hasNoValues(bundle, pointee)) out.perform(rules.rejectUninhabitedPointee, out.constant(pointee))
  if (checkPointee && aspect === 'all')
    out.perform(rules.checkPointee, out.constant(checkPointee), out.constant(pointee), ...pointer)
}

/** Where no retag looks at a reference, a copy must still find that it dangles. */
export function checkLiveness(out: ProgramBuilder, pointee: Type, pointer: readonly Register[]): void {
  if (out.program.validators === null || (pointee.metadata === 'none' && pointee.size === 0)) return
  out.add('check-reference', NO_REGISTERS, [...pointer], { pointee, aspect: 'liveness', base: 'raw' })
}

/** Even a raw pointer must carry the right vtable. */
export function checkMetadata(out: ProgramBuilder, type: PointerType, slots: readonly Register[]): void {
  const { bundle, extents } = out.program
  if (slots.length === 4)
    out.perform(
      rules.checkVtable,
      slots[2],
      slots[3],
      out.constant(extents.tailOf(bundle.type(type.pointee))),
    )
}

export function checkPointer(
  out: ProgramBuilder,
  type: PointerType,
  slots: readonly Register[],
  mayDangle = false,
) {
  if (type.reference)
    checkReference(out, out.program.bundle.type(type.pointee), slots, mayDangle ? 'no-bytes' : 'all')
  else checkMetadata(out, type, slots)
}

/** What a struct asks of its value, beyond what its fields do. */
export function checkStruct(
  out: ProgramBuilder,
  shape: Shape & { type: StructType },
  slots: readonly Register[],
  mayDangle = false,
): void {
  const { bundle, shapes } = out.program
  const { type } = shape
  if (type.valid !== null) {
    const leaf = leadingScalar(shape) as Part
    const signed = leaf.shape.type.kind === 'int' && leaf.shape.type.signed
    const bits = type.valid.size * 8
    // The excluded values are a range too, and usually a single value.
    const first = wrap(BigInt(type.valid.end) + 1n, bits, signed)
    const last = wrap(BigInt(type.valid.start) - 1n, bits, signed)
    if (first !== wrap(type.valid.start, bits, signed))
      out.perform(
        rules.checkNotExcluded,
        slots[leaf.slot],
        out.constant(first),
        out.constant(last),
        out.constant(type),
      )
  }
  if (isBox(type)) {
    const pointer = shapes.boxPointer(type)
    const pointerSlots = slots.slice(0, shapes.of(pointer.id).slotCount)
    checkReference(out, bundle.type(pointer.pointee), pointerSlots, mayDangle ? 'no-bytes' : 'all')
  }
}

/** Checks a value with no enum or blob in it. Those are checked as they are decoded. */
export function checkValue(
  out: ProgramBuilder,
  shape: Shape,
  slots: readonly Register[],
  mayDangle = false,
): void {
  if (out.program.validators === null) return
  const { type } = shape
  if (type.uninhabited) out.perform(rules.rejectUninhabited, out.constant(type))
  else if (type.kind === 'bool') out.perform(rules.checkBool, slots[0])
  else if (type.kind === 'char') out.perform(rules.checkChar, slots[0])
  else if (type.kind === 'function-pointer') out.perform(rules.checkFunctionPointer, slots[0])
  else if (type.kind === 'pointer') checkPointer(out, type, slots, mayDangle)
  // An inhabited type of no size has one value, however many fields it nests.
  else if (shape.kind === 'record' && type.size > 0) {
    const inside = mayDangle || shape.type.role === 'maybe-dangling'
    for (const part of shape.parts) checkValue(out, part.shape, slotsOf(part, slots), inside)
    checkStruct(out, shape, slots, mayDangle)
  }
}
