/** Assignments, and the rvalues on their right. */
import type { BinaryOperator, Operand, Place, Rvalue, Statement } from '../../bundle/mir.ts'
import type { PointerType } from '../../bundle/types.ts'
import { checkSameSize } from '../checks/statements.ts'
import { type Register, ZERO } from '../operations/procedure.ts'
import { binaryPrimitives, pointerComparison, unaryPrimitive } from '../primitives/arithmetic.ts'
import { rules } from '../primitives/rules.ts'
import { type RetagKind, reborrowOf } from '../runtime/value-retags.ts'
import { isBox } from '../values/shapes.ts'
import { buildAggregate, buildRepeat, readDiscriminant } from './aggregates.ts'
import { checkUse, lowerCast, lowerUnsize } from './casts.ts'
import { storeValue } from './codecs.ts'
import type { FrameBuilder } from './frame.ts'
import { readOperand, shapeOfOperand } from './operands.ts'
import {
  checkAccess,
  type FoundPlace,
  findPlace,
  type MemoryPlace,
  pointerTo,
  requireLiveBase,
  writePlace,
} from './places.ts'
import { addRetag, retagPlace } from './retags.ts'
import { checkLiveness, checkReference } from './value-checks.ts'
import { isDirect } from './visit.ts'

export function lowerAssignment(
  out: FrameBuilder,
  { place, value, retagging }: Statement & { kind: 'assign' },
): void {
  const destination = findPlace(out, place)
  if (value.kind === 'cast' && value.cast === 'transmute') noteTransmute(out, place, value.operand)
  const isDone =
    value.kind === 'unchanged' || (destination.kind === 'memory' && copyInMemory(out, destination, value))
  const values = isDone ? null : evaluate(out, value, destination, retagging !== 'keep')
  if (values !== null) writePlace(out, destination, values)
  if (retagging !== 'keep') retagPlace(out, destination, retagging, values)
  else if (value.kind === 'use' && values !== null && place.projections.length === 0)
    checkFollowedCopy(out, value.operand, destination, values)
}

function noteTransmute(out: FrameBuilder, destination: Place, operand: Operand): void {
  if (
    operand.kind === 'constant' ||
    operand.place.projections.length < 2 ||
    destination.projections.length > 0
  )
    return
  const { place } = operand
  const home = isInMemory(out, place) ? 'memory' : 'registers'
  out.dereferences.noteTransmute(destination.local, place, out.shapeOf(place.local).type, home)
}

/**
 * Copying a reference or a box finds that it dangles. A load from memory checks that, and so does the retag that
 * follows most copies. None follows the copy that MIR makes of a field in order to dereference it.
 */
function checkFollowedCopy(
  out: FrameBuilder,
  source: Operand,
  { shape }: FoundPlace,
  slots: readonly Register[],
) {
  if (source.kind === 'constant' || source.place.projections.length === 0 || isInMemory(out, source.place))
    return
  const { bundle, shapes } = out.program
  const { type } = shape
  const pointer = isBox(type)
    ? shapes.boxPointer(type)
    : type.kind === 'pointer' && type.reference
      ? type
      : null
  if (pointer !== null)
    checkLiveness(out, bundle.type(pointer.pointee), slots.slice(0, shapes.of(pointer.id).slotCount))
}

/** A value that is not split, or that may not fit its slots, goes from memory to memory as bytes. */
function copyInMemory(out: FrameBuilder, destination: MemoryPlace, value: Rvalue): boolean {
  const { validators } = out.program
  const { kind, type } = destination.shape
  const isCopy = value.kind === 'use' || (value.kind === 'cast' && value.cast === 'transmute')
  if (!isCopy || type.size === 0) return false
  const isAggregate = kind === 'record' || kind === 'enum'
  const keepsBytes = isAggregate && (validators === null || out.body.irregular)
  if (kind !== 'blob' && !keepsBytes) return false
  const { operand } = value
  const from = shapeOfOperand(out, operand)
  checkSameSize(from.type, type)
  let index: Register
  if (operand.kind !== 'constant' && isInMemory(out, operand.place)) {
    const source = checkAccess(out, findPlace(out, operand.place) as MemoryPlace, 'read')
    index = out.compute(
      rules.copyDisjoint,
      source,
      checkAccess(out, destination, 'write'),
      out.constant(type.size),
    )
  } else if (value.kind === 'cast') {
    const slots = readOperand(out, operand)
    index = checkAccess(out, destination, 'write')
    storeValue(out, from, index, slots)
  } else {
    return false
  }
  for (const checked of new Set([from.type, type])) {
    if (validators?.of(checked))
      out.perform(rules.validateStored, out.constant(validators), out.constant(checked), index)
  }
  return true
}

function isInMemory(out: FrameBuilder, place: Place): boolean {
  return out.storage.inMemory[place.local] || !isDirect(place)
}

/** The registers of the value's slots, or null if it has been built in its destination. */
function evaluate(
  out: FrameBuilder,
  value: Exclude<Rvalue, { kind: 'unchanged' }>,
  destination: FoundPlace,
  isRetagged: boolean,
): readonly Register[] | null {
  const { shape } = destination
  const own = slotsOf(destination)
  switch (value.kind) {
    case 'use':
      return readOperand(out, value.operand, { slots: own, isRetagged })
    case 'repeat':
      return buildRepeat(out, destination, value.operand)
    case 'aggregate':
      return buildAggregate(out, destination, value.variant, value.fields)
    case 'reference':
      return takeReference(out, destination, value.place, value.twoPhase ? 'two-phase' : 'by-type')
    case 'raw-pointer':
      return takeRawPointer(out, destination, value.place, value.fake)
    case 'thread-local': {
      const tag = out.compute(rules.threadLocalTag, out.global(value.global))
      return [out.compute(rules.baseOf, tag), tag]
    }
    case 'cast':
      return lowerCast(
        out,
        value.cast,
        shapeOfOperand(out, value.operand),
        shape,
        readOperand(out, value.operand),
      )
    case 'unsize':
      return lowerUnsize(
        out,
        value.unsizing,
        shapeOfOperand(out, value.operand),
        shape,
        readOperand(out, value.operand),
      )
    case 'binary':
      return evaluateBinary(out, value.operator, value.left, value.right, own)
    case 'unary': {
      const slots = readOperand(out, value.operand)
      if (value.operator === 'PtrMetadata') return slots.slice(2)
      const { type } = shapeOfOperand(out, value.operand)
      checkUse(out, type, slots[0])
      return [out.compute(unaryPrimitive(value.operator, type), slots[0])]
    }
    case 'discriminant':
      return [readDiscriminant(out, findPlace(out, value.place))]
  }
}

function takeReference(
  out: FrameBuilder,
  destination: FoundPlace,
  source: Place,
  kind: RetagKind,
): Register[] {
  const place = findPlace(out, source) as MemoryPlace
  const pointee = place.shape.type
  const pointer = pointerTo(out, place, {
    slots: slotsOf(destination),
    isRechecked: out.program.validators !== null,
  })
  // Only custom MIR can borrow a field of a packed struct.
  if (out.program.validators)
    checkReference(out, pointee, pointer, 'all', out.body.irregular ? 'raw' : place.base)
  const reborrow = reborrowOf(out.program, destination.shape.type, pointee, kind)
  const tag = slotsOf(destination)?.[1] ?? out.temporary()
  addRetag(out, tag, pointer, reborrow, pointee, { isValid: true, isBorrowChecked: !place.isAmongCells })
  return pointer.with(1, tag)
}

function takeRawPointer(
  out: FrameBuilder,
  destination: FoundPlace,
  source: Place,
  isFake: boolean,
): Register[] {
  const place = findPlace(out, source) as MemoryPlace
  const pointer = pointerTo(out, place, { slots: slotsOf(destination), isRechecked: false })
  // A raw pointer that is derived from another keeps its tag.
  const base = out.shapeOf(source.local).type
  const isFromRaw = source.projections[0]?.kind === 'deref' && base.kind === 'pointer' && !base.reference
  if (isFake) return pointer
  const pointee = place.shape.type
  const reborrow = reborrowOf(out.program, destination.shape.type, pointee, 'raw')
  if (isFromRaw || out.program.retaggerFor(reborrow, pointee) === null) requireLiveBase(out, place)
  if (isFromRaw) return pointer
  const tag = slotsOf(destination)?.[1] ?? out.temporary()
  addRetag(out, tag, pointer, reborrow, pointee, { isValid: place.base !== 'raw', isBorrowChecked: false })
  return pointer.with(1, tag)
}

/** The last step of a value can write straight to the registers that it goes to. */
function slotsOf(destination: FoundPlace): Register[] | null {
  return destination.kind === 'registers' ? destination.slots : null
}

function evaluateBinary(
  out: FrameBuilder,
  operator: BinaryOperator,
  left: Operand,
  right: Operand,
  own: Register[] | null,
): readonly Register[] {
  const { kind, type } = shapeOfOperand(out, left)
  const rightType = shapeOfOperand(out, right).type
  const a = readOperand(out, left)
  const b = readOperand(out, right)
  if (operator === 'Offset') {
    const stride = out.program.bundle.type((type as PointerType).pointee).size
    return [out.compute(rules.offsetPointer, a[0], a[1], b[0], out.constant(stride)), a[1]]
  }
  if (kind === 'pointer') {
    // Provenance plays no part.
    const compare = pointerComparison(operator, a.length > 2)
    return [
      a.length > 2
        ? out.compute(compare, a[0], b[0], a[2], b[2])
        : out.compute(compare, a[0], b[0], ZERO, ZERO),
    ]
  }
  checkUse(out, type, a[0])
  checkUse(out, rightType, b[0])
  const primitives = binaryPrimitives(operator, type, rightType)
  const overwritesOperand = primitives.length > 1 && (own?.[0] === a[0] || own?.[0] === b[0])
  const results = own === null || overwritesOperand ? out.temporaries(primitives.length) : own
  for (let slot = 0; slot < primitives.length; slot++)
    out.add('apply', [results[slot]], [a[0], b[0]], primitives[slot])
  return results
}
