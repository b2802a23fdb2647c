/** Assignments, and the rvalues on their right. */

import type { LocalId } from '../../bundle/ids.ts'
import type { BinaryOperator, Operand, Place, RetagKind, Rvalue } from '../../bundle/mir.ts'
import type { PointerType, Type } from '../../bundle/types.ts'
import { offsetPointer } from '../checks/access.ts'
import { checkReference, rejectUninhabitedPointee } from '../checks/references.ts'
import { checkSameSize, copyDisjoint } from '../checks/statements.ts'
import { binaryOperation, comparisons, unaryOperation } from '../code/arithmetic.ts'
import type { Code } from '../code/scope.ts'
import type { Reborrow } from '../memory/aliasing-model.ts'
import { threadLocalTag } from '../runtime/globals.ts'
import { reborrowOf } from '../runtime/value-retags.ts'
import { emitAggregate, emitDiscriminant, emitRepeat } from './aggregates.ts'
import { emitCast, emitUnsize, emitUseCheck } from './casts.ts'
import type { FrameWriter } from './frame.ts'
import { readOperand, shapeOfOperand } from './operands.ts'
import { access, type FoundPlace, findPlace, type MemoryPlace, pointerTo, writePlace } from './places.ts'
import { emitLivenessCheck, isPrivateLocal, retagPointer } from './retags.ts'
import { emitReferenceCheck } from './value-checks.ts'
import { isDirect, visitLocalsOf, visitRvalue } from './visit.ts'

export function emitAssignment(out: FrameWriter, place: Place, value: Rvalue): void {
  const destination = findPlace(out, place)
  if (destination.kind === 'memory' && copyInMemory(out, destination, value)) return
  const isInPlace =
    destination.kind === 'variables' && (destination.single !== null || !mentions(value, place.local))
  const values = evaluate(out, value, destination, isInPlace ? destination.slots : undefined)
  if (values !== null) writeValues(out, destination, values, isInPlace)
}

function mentions(value: Rvalue, local: LocalId): boolean {
  let isFound = false
  visitRvalue(value, (used) => visitLocalsOf(used, (each) => (isFound ||= each === local)))
  return isFound
}

/** Unless `isInPlace`, all expressions are evaluated before the destination is touched. */
export function writeValues(
  out: FrameWriter,
  destination: FoundPlace,
  values: readonly Code[],
  isInPlace: boolean,
): void {
  if (destination.kind === 'memory') {
    const held = values.map((value) => out.hold(value))
    while (held.length < destination.shape.slotCount) held.push('0')
    writePlace(out, destination, held)
  } else if (isInPlace || destination.single !== null || values.length <= 1) {
    writePlace(out, destination, values)
  } else {
    const held = out.temporariesFor(values.length)
    out.assign(held, values)
    writePlace(out, destination, held)
  }
}

/** A value that is not split, or that may not fit its slots, goes from memory to memory as bytes. */
function copyInMemory(out: FrameWriter, destination: MemoryPlace, value: Rvalue): boolean {
  const { program, scope } = out
  const { kind, type } = destination.shape
  const isCopy = value.kind === 'use' || (value.kind === 'cast' && value.cast === 'transmute')
  if (!isCopy || type.size === 0) return false
  const isAggregate = kind === 'record' || kind === 'enum'
  const keepsBytes = isAggregate && (program.validators === null || out.body.irregular)
  if (kind !== 'blob' && !keepsBytes) return false
  const { operand } = value
  const from = shapeOfOperand(out.layout, operand)
  checkSameSize(from.type, type)
  let index: Code
  if (operand.kind !== 'constant' && isInMemory(out, operand.place)) {
    const source = findPlace(out, operand.place) as MemoryPlace
    index = scope.call(
      copyDisjoint,
      access(out, source, 'read'),
      access(out, destination, 'write'),
      type.size,
    )
  } else if (value.kind === 'cast') {
    const slots = readOperand(out, operand)
    index = out.hold(access(out, destination, 'write'))
    program.codecs.emitStore(out, from, index, slots)
  } else {
    return false
  }
  index = out.hold(index)
  for (const checked of new Set([from.type, type])) {
    const validate = program.validators?.of(checked)
    if (validate) out.emit(scope.call(program.recipes.note(validate, 'validator', checked.id), index))
  }
  return true
}

function isInMemory(out: FrameWriter, place: Place): boolean {
  return out.layout.inMemory[place.local] || !isDirect(place)
}

/** An expression for each slot, or null if the value has been built in its destination. */
function evaluate(
  out: FrameWriter,
  value: Rvalue,
  destination: FoundPlace,
  targets: readonly Code[] | undefined,
): readonly Code[] | null {
  const { shape } = destination
  switch (value.kind) {
    case 'use':
      return readOperand(out, value.operand, targets)
    case 'repeat':
      return emitRepeat(out, destination, value.operand)
    case 'aggregate':
      return emitAggregate(out, destination, value.variant, value.fields)
    case 'reference':
      return takeReference(out, destination, value.place, value.twoPhase ? 'two-phase' : 'default')
    case 'raw-pointer':
      // The optimiser writes a reference that needs no retag as a fake raw pointer.
      if ((shape.type as PointerType).reference) return takeReference(out, destination, value.place, null)
      return takeRawPointer(out, destination, value.place, value.fake)
    case 'thread-local': {
      const tag = out.hold(out.scope.call(threadLocalTag, out.global(value.global)))
      return [`${tag}.allocation.base`, tag]
    }
    case 'cast':
      return emitCast(
        out,
        value.cast,
        shapeOfOperand(out.layout, value.operand),
        shape,
        readOperand(out, value.operand),
      )
    case 'unsize':
      return emitUnsize(
        out,
        value.unsizing,
        shapeOfOperand(out.layout, value.operand),
        shape,
        readOperand(out, value.operand),
      )
    case 'binary':
      return evaluateBinary(out, value.operator, value.left, value.right)
    case 'unary': {
      const slots = readOperand(out, value.operand)
      if (value.operator === 'PtrMetadata') return slots.slice(2)
      const { type } = shapeOfOperand(out.layout, value.operand)
      emitUseCheck(out, type, slots[0])
      return [unaryOperation(out.scope, value.operator, type, slots[0])]
    }
    case 'discriminant':
      return [emitDiscriminant(out, findPlace(out, value.place))]
  }
}

function takeReference(
  out: FrameWriter,
  destination: FoundPlace,
  source: Place,
  retag: RetagKind | null,
): readonly Code[] {
  const { program, scope } = out
  const place = findPlace(out, source) as MemoryPlace
  const pointee = place.shape.type
  const pointer = pointerTo(out, place, true)
  const isPrivate = isPrivateLocal(out, destination)
  const reborrow = retag && reborrowOf(destination.shape.type, pointee, retag, isPrivate)
  // Only custom MIR can borrow a field of a packed struct.
  const isProven = place.base !== 'raw' && program.trustsReferences && !out.body.irregular
  if (!isProven && reborrow && leavesBoundsToRetag(out, reborrow, pointee)) {
    const [address, tag] = pointer
    const check = scope.call(checkReference, address, tag, pointee.size, pointee.align)
    if (pointee.align > 1)
      out.emit(`if(typeof ${address}!=='number'||${address}&${pointee.align - 1})${check}`)
    return retagPointer(out, reborrow, pointee, pointer, true) as Code[]
  }
  if (!isProven && program.validators) emitReferenceCheck(program, out, pointee, pointer)
  if (isProven && pointee.uninhabited) out.emit(scope.call(rejectUninhabitedPointee, scope.use(pointee)))
  if (reborrow === null) return pointer

  const retagged = retagPointer(out, reborrow, pointee, pointer, true)
  if (retagged === null && place.base === 'reference') emitLivenessCheck(out, pointee, pointer)
  return retagged ?? pointer
}

/** A retag of some bytes finds that they are live and in bounds. That leaves only their alignment to check. */
function leavesBoundsToRetag(out: FrameWriter, reborrow: Reborrow, pointee: Type): boolean {
  const { program } = out
  const hasBytes = pointee.sized && pointee.size > 0 && !pointee.uninhabited
  return (
    !out.isExact &&
    hasBytes &&
    program.mode.alignment === 'address' &&
    program.retaggerFor(reborrow, pointee) !== null
  )
}

function takeRawPointer(
  out: FrameWriter,
  destination: FoundPlace,
  source: Place,
  isFake: boolean,
): readonly Code[] {
  const place = findPlace(out, source) as MemoryPlace
  const pointer = pointerTo(out, place)
  // A raw pointer that is derived from another keeps its tag.
  const base = out.shapeOf(source.local).type
  const isFromRaw = source.projections[0]?.kind === 'deref' && base.kind === 'pointer' && !base.reference
  if (isFromRaw || isFake) return pointer
  const pointee = place.shape.type
  const reborrow = reborrowOf(destination.shape.type, pointee, 'raw', isPrivateLocal(out, destination))
  return retagPointer(out, reborrow, pointee, pointer, place.base !== 'raw') ?? pointer
}

function evaluateBinary(
  out: FrameWriter,
  operator: BinaryOperator,
  left: Operand,
  right: Operand,
): readonly Code[] {
  const { scope, program } = out
  const [leftShape, rightShape] = [shapeOfOperand(out.layout, left), shapeOfOperand(out.layout, right)]
  const [a, b] = [readOperand(out, left), readOperand(out, right)]
  if (operator === 'Offset') {
    const stride = program.bundle.type((leftShape.type as PointerType).pointee).size
    return [scope.call(offsetPointer, a[0], a[1], b[0], stride), a[1]]
  }
  if (leftShape.kind === 'pointer') return [comparePointers(operator, leftShape.type, a, b)]
  emitUseCheck(out, leftShape.type, a[0])
  emitUseCheck(out, rightShape.type, b[0])
  return binaryOperation(scope, operator, leftShape.type, rightShape.type, a[0], b[0])
}

/** Provenance plays no part. Wide pointers compare by address, and then by metadata. */
function comparePointers(operator: BinaryOperator, type: Type, a: readonly Code[], b: readonly Code[]): Code {
  const sign = comparisons[operator]
  if (sign === undefined) throw new Error(`${operator} cannot be applied to ${type.name}`)
  const byAddress = `${a[0]}${sign}${b[0]}`
  return a.length === 2
    ? `(${byAddress}?1:0)`
    : `((${a[0]}===${b[0]}?${a[2]}${sign}${b[2]}:${byAddress})?1:0)`
}
