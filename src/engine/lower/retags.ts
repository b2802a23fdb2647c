/** Retags. What is copied or passed gets a new tag for each reference and box that its type holds. */
import type { PointerType, Type } from '../../bundle/types.ts'
import type { Reborrow } from '../memory/aliasing-model.ts'
import type { Retag } from '../operations/operation.ts'
import { NULL, type Register } from '../operations/procedure.ts'
import { rules } from '../primitives/rules.ts'
import { isFollowedByWrite, protects, type RetagKind, reborrowOf } from '../runtime/value-retags.ts'
import { isBox, type Part, type Shape } from '../values/shapes.ts'
import { forVariants } from './codecs.ts'
import type { FrameBuilder } from './frame.ts'
import { checkAccess, type FoundPlace, writePlace } from './places.ts'
import { checkLiveness, checkReference } from './value-checks.ts'

/** Puts the pointer's new tag in `tag`. Gives the register of the protector, if the retag sets one. */
export function addRetag(
  out: FrameBuilder,
  tag: Register,
  pointer: Register[],
  reborrow: Reborrow,
  pointee: Type,
  { isValid, isBorrowChecked }: Pick<Retag, 'isValid' | 'isBorrowChecked'>,
): Register | null {
  const retagger = out.program.retaggerFor(reborrow, pointee)
  const protector = reborrow.protect && retagger !== null ? out.addProtector(false) : null
  const detail = { reborrow, pointee, retagger, isValid, isBorrowChecked, isOnlyForRaces: false }
  out.add('retag', protector === null ? [tag] : [tag, protector], pointer, detail)
  return protector
}

/** Retags the value in a place. `values` are its slots, if it has just been given them. */
export function retagPlace(
  out: FrameBuilder,
  place: FoundPlace,
  kind: RetagKind,
  values: readonly Register[] | null,
): void {
  const { valueRetags } = out.program
  const { shape } = place
  const { type } = shape
  if (!type.sized || !(kind === 'raw' ? type.kind === 'pointer' : valueRetags.holdsReferences(type))) return
  if (place.kind === 'registers') {
    retagSlots(out, shape, place.slots, 0, kind)
  } else if (values !== null && shape.kind !== 'blob') {
    // The value was stored first, as that write may end a reference that it holds.
    const slots = out.temporaries(values.length)
    out.move(slots, values)
    retagSlots(out, shape, slots, 0, kind)
    writePlace(out, place, slots)
  } else if (valueRetags.inMemory(type, kind) !== null) {
    const index = checkAccess(out, place, 'write')
    out.perform(rules.retagStored, ...walkerOf(out, type, kind), index, protectorList(out, kind))
  }
}

function walkerOf(out: FrameBuilder, type: Type, kind: RetagKind): Register[] {
  return [out.constant(out.program.valueRetags), out.constant(type), out.constant(kind)]
}

function protectorList(out: FrameBuilder, kind: RetagKind): Register {
  if (!protects(kind)) return NULL
  const list = out.addProtector(true)
  out.add('apply', [list], [], rules.newProtectorList)
  return list
}

/** For the value whose slots begin at `first`. It changes those registers. */
function retagSlots(
  out: FrameBuilder,
  shape: Shape,
  slots: Register[],
  first: number,
  kind: RetagKind,
): void {
  const { valueRetags, shapes } = out.program
  const { type } = shape
  if (type.kind === 'pointer') {
    if (type.reference || kind === 'raw') retagPointer(out, type, type, slots, first, kind)
    return
  }
  if (!valueRetags.holdsReferences(type)) return
  const retagParts = (parts: readonly Part[]): void => {
    for (const part of parts) retagSlots(out, part.shape, slots, first + part.slot, kind)
  }
  if (shape.kind === 'blob') {
    if (valueRetags.inMemory(type, kind) === null) return
    const inputs = [...walkerOf(out, type, kind), slots[first], protectorList(out, kind)]
    out.add('apply', [slots[first]], inputs, rules.retagBlob)
  } else if (shape.kind === 'enum') {
    forVariants(out, shape, slots[first], (part) => valueRetags.holdsReferences(part.shape.type), retagParts)
  } else if (shape.kind === 'record') {
    if (isBox(type)) retagPointer(out, type, shapes.boxPointer(type), slots, first, kind)
    retagParts(shape.parts)
  }
}

const COPIED = { isValid: true, isBorrowChecked: true }
const FROM_BOX = { isValid: false, isBorrowChecked: false }

/** `type` is the pointer's own, or that of the box that it is in. */
function retagPointer(
  out: FrameBuilder,
  type: Type,
  pointerType: PointerType,
  slots: Register[],
  first: number,
  kind: RetagKind,
): void {
  const { program } = out
  const pointee = program.bundle.type(pointerType.pointee)
  const pointer = slots.slice(first, first + program.shapes.of(pointerType.id).slotCount)
  const reborrow = reborrowOf(program, type, pointee, kind)
  const makesTag = program.retaggerFor(reborrow, pointee) !== null
  if (kind !== 'raw' && program.checkPointee) checkReference(out, pointee, pointer, 'all')
  if (kind !== 'raw' && !makesTag) checkLiveness(out, pointee, pointer)
  addRetag(out, pointer[1], pointer, reborrow, pointee, kind === 'raw' ? FROM_BOX : COPIED)
  if (!makesTag || !isFollowedByWrite(kind, reborrow)) return
  const size = out.compute(
    rules.sizeOf,
    out.constant(program.extents),
    out.constant(pointee),
    ...pointer.slice(2),
  )
  out.perform(rules.writeImplicitly, pointer[0], pointer[1], size)
}
