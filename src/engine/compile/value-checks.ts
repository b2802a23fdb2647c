/** Generated code for the validity of a value that is already in slots. */

import type { PointerType, StructType, Type } from '../../bundle/types.ts'
import {
  checkReference,
  checkReferenceFully,
  rejectUninhabitedPointee,
  sliceBytes,
} from '../checks/references.ts'
import {
  checkBool,
  checkChar,
  checkFunctionPointer,
  rejectOutOfRange,
  rejectUninhabited,
} from '../checks/validity.ts'
import { IntCode } from '../code/arithmetic-int.ts'
import type { Code } from '../code/scope.ts'
import { times, type Writer } from '../code/writer.ts'
import { intLiteral, wrap } from '../numeric/int.ts'
import { intFormat } from '../numeric/int-format.ts'
import { vtableAt } from '../runtime/vtables.ts'
import { leadingScalar, type Part, type Shape, slotsOf } from '../values/shapes.ts'
import type { Translator } from './context.ts'

/** Expressions for the extent of a value whose pointer has this metadata. Each is to be used once. */
export function extentCode(
  program: Translator,
  out: Writer,
  type: Type,
  metadata: readonly Code[],
): { size: Code; align: Code } {
  const { scope } = out
  if (type.metadata === 'none') return { size: `${type.size}`, align: `${type.align}` }
  if (type.kind === 'slice' || type.kind === 'str') {
    const stride = type.kind === 'slice' ? program.bundle.type(type.element).size : 1
    const size = stride === 0 ? '0' : scope.call(sliceBytes, metadata[0], stride, scope.use(type))
    return { size, align: `${type.align}` }
  }
  const extent = out.hold(
    type.kind === 'dynamic'
      ? `${scope.call(vtableAt, ...metadata, scope.use(type))}.type`
      : `${scope.use(program.extents, 'extents')}.of(${scope.use(type)},${metadata})`,
  )
  return { size: `${extent}.size`, align: `${extent}.align` }
}

/** The size of what a valid reference points to, if that is a constant or a product; else null. */
export function validSizeCode(program: Translator, type: Type, metadata: readonly Code[]): Code | null {
  if (type.sized) return `${type.size}`
  if (type.kind === 'str') return metadata[0]
  if (type.kind === 'slice') {
    const stride = program.bundle.type(type.element).size
    return stride === 0 ? '0' : times(metadata[0], stride)
  }
  const tail = type.kind === 'struct' ? type.fields.at(-1) : undefined
  if (tail?.offset !== 0) return null
  // A wrapper, such as `Path`.
  const inner = program.bundle.type(tail.type)
  return inner.align === type.align && type.metadata === 'length'
    ? validSizeCode(program, inner, metadata)
    : null
}

/** Checks that the slots of a pointer make a valid reference or box. */
export function emitReferenceCheck(
  program: Translator,
  out: Writer,
  pointee: Type,
  [address, tag, ...metadata]: readonly Code[],
  mayDangle = false,
): void {
  const { scope } = out
  const { size, align } = extentCode(program, out, pointee, metadata)
  const check = program.mode.alignment === 'address' ? checkReference : checkReferenceFully
  out.emit(scope.call(check, address, tag, mayDangle ? `(${size},0)` : size, align))
  if (pointee.uninhabited) out.emit(scope.call(rejectUninhabitedPointee, scope.use(pointee)))
  if (program.checkPointee && !mayDangle) {
    out.emit(scope.call(program.checkPointee, scope.use(pointee), address, tag, ...metadata))
  }
}

/** Even a raw pointer must carry the right vtable. */
export function emitPointerCheck(
  program: Translator,
  out: Writer,
  type: PointerType,
  slots: readonly Code[],
  mayDangle = false,
): void {
  const pointee = program.bundle.type(type.pointee)
  if (type.reference) {
    emitReferenceCheck(program, out, pointee, slots, mayDangle)
  } else if (pointee.metadata === 'vtable') {
    out.emit(out.scope.call(vtableAt, slots[2], slots[3], out.scope.use(program.extents.tailOf(pointee))))
  }
}

/** What a struct asks of its value, beyond what its fields do. */
export function emitStructCheck(
  program: Translator,
  out: Writer,
  shape: Shape & { type: StructType },
  slots: readonly Code[],
  mayDangle = false,
): void {
  const { type } = shape
  if (type.valid !== null) {
    const leaf = leadingScalar(shape) as Part
    const signed = leaf.shape.type.kind === 'int' && leaf.shape.type.signed
    const bits = type.valid.size * 8
    // The excluded values are a range too, and usually a single value.
    const first = wrap(BigInt(type.valid.end) + 1n, bits, signed)
    const last = wrap(BigInt(type.valid.start) - 1n, bits, signed)
    const value = slots[leaf.slot]
    const int = new IntCode(out.scope, intFormat(bits, signed))
    const [atLeast, atMost] = [
      int.compare(value, '>=', intLiteral(first)),
      int.compare(value, '<=', intLiteral(last)),
    ]
    const isExcluded =
      first === last ? `${value}===${intLiteral(first)}` : `${atLeast}${first < last ? '&&' : '||'}${atMost}`
    const isFull = first === wrap(type.valid.start, bits, signed)
    if (!isFull) out.emit(`if(${isExcluded})${out.scope.call(rejectOutOfRange, value, out.scope.use(type))}`)
  }
  if (type.role === 'box' || type.role === 'custom-box') {
    const pointer = program.shapes.boxPointer(type)
    const pointerSlots = slots.slice(0, program.shapes.of(pointer.id).slotCount)
    emitReferenceCheck(program, out, program.bundle.type(pointer.pointee), pointerSlots, mayDangle)
  }
}

/** Checks a value with no enum or blob in it. Those are checked as they are decoded. */
export function emitValueCheck(
  program: Translator,
  out: Writer,
  shape: Shape,
  slots: readonly Code[],
  mayDangle = false,
): void {
  if (program.mode.validation === 'none') return
  const { scope } = out
  const { type } = shape
  if (type.uninhabited) out.emit(scope.call(rejectUninhabited, scope.use(type)))
  else if (type.kind === 'bool') out.emit(scope.call(checkBool, slots[0]))
  else if (type.kind === 'char') out.emit(scope.call(checkChar, slots[0]))
  else if (type.kind === 'function-pointer') out.emit(scope.call(checkFunctionPointer, slots[0]))
  else if (type.kind === 'pointer') emitPointerCheck(program, out, type, slots, mayDangle)
  else if (shape.kind === 'record') {
    const inside = mayDangle || shape.type.role === 'maybe-dangling'
    for (const part of shape.parts) emitValueCheck(program, out, part.shape, slotsOf(part, slots), inside)
    emitStructCheck(program, out, shape, slots, mayDangle)
  }
}
