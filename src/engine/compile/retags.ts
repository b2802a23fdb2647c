/** Retags: giving each reference in a value a fresh tag, or without a model, checking that it is live. */
import type { RetagKind } from '../../bundle/mir.ts'
import type { Type } from '../../bundle/types.ts'
import type { Reborrow } from '../borrows/model.ts'
import { checkStillLive } from '../checks/references.ts'
import type { Program } from '../program/program.ts'
import { reborrowOf } from '../program/value-retags.ts'
import { register } from '../registers.ts'
import type { Part, Shape } from '../values/shapes.ts'
import { emitByVariant } from './codecs.ts'
import type { FrameWriter } from './frame.ts'
import { tagKey } from './known-tags.ts'
import { access, type FoundPlace } from './places.ts'
import type { Code } from './scope.ts'
import { emitReferenceCheck, extentCode, validSizeCode } from './value-checks.ts'

/**
 * An expression for the new tag of a pointer; null if the model leaves such a pointer alone. `isValid` says that
 * the pointer's metadata has been checked.
 */
export function retagCode(
  out: FrameWriter,
  reborrow: Reborrow,
  pointee: Type,
  pointer: readonly Code[],
  isValid: boolean,
): Code | null {
  const { program, scope } = out
  const retagger = program.retaggerFor(reborrow, pointee)
  if (retagger === null) return null
  const metadata = pointer.slice(2)
  const size =
    (isValid && !out.isExact ? validSizeCode(program, pointee, metadata) : null) ??
    extentCode(program, out, pointee, metadata).size
  if (pointee.freeze) return scope.call(retagger, pointer[0], pointer[1], size)
  const { extents } = program
  const cells = pointee.sized
    ? scope.use(extents.cells(pointee), 'cells')
    : `${scope.use(extents, 'extents')}.cells(${[scope.use(pointee), ...metadata]})`
  return scope.call(retagger, pointer[0], pointer[1], size, cells)
}

/** The slots of a pointer after a retag that sets no protector. Its tag may be an expression. */
export function retagPointer(
  out: FrameWriter,
  reborrow: Reborrow,
  pointee: Type,
  pointer: readonly Code[],
  isValid: boolean,
): readonly Code[] | null {
  const { program, variables, knownTags } = out
  if (out.isExact || (reborrow.pointer !== 'shared' && reborrow.pointer !== 'raw-const')) {
    const tag = retagCode(out, reborrow, pointee, pointer, isValid)
    return tag === null ? null : pointer.with(1, tag)
  }
  const key = tagKey(program, pointer, pointee)
  if (knownTags.isFresh(key)) return pointer
  if (program.retaggerFor(reborrow, pointee) === null) return null
  if (knownTags.isProtected(key)) {
    // The tag is valid, but the retag is also a read, and a thread may have been told to go on since the last.
    out.emit(`if(${register.retagsCanRace})${retagCode(out, reborrow, pointee, pointer, isValid)}`)
    knownTags.addFresh(key)
    return pointer
  }
  const slots = pointer.map((slot, position) => (position === 1 ? slot : variables.settle(slot)))
  slots[1] = variables.settle(retagCode(out, reborrow, pointee, slots, isValid) as Code)
  noteFresh(out, pointee, slots)
  return slots
}

/** All of the pointer's slots must be settled. */
export function noteFresh(out: FrameWriter, pointee: Type, pointer: readonly Code[]): void {
  out.knownTags.addFresh(tagKey(out.program, pointer, pointee))
}

/** What a type points to, if it is a shared reference. */
export function sharedPointee({ bundle }: Program, type: Type): Type | null {
  return type.kind === 'pointer' && type.reference && !type.mutable ? bundle.type(type.pointee) : null
}

/** The slots of a shared reference after a retag, as names or literals. */
export function retagShared(out: FrameWriter, pointee: Type, pointer: readonly Code[]): readonly Code[] {
  const { unpin, freeze } = pointee
  const reborrow = { pointer: 'shared', twoPhase: false, protect: false, unpin, freeze } as const
  const retagged = retagPointer(out, reborrow, pointee, pointer, true)
  if (retagged === null) emitLivenessCheck(out, pointee, pointer)
  return retagged ?? pointer
}

/** Where no retag looks at a reference, a copy must still find that it dangles. */
export function emitLivenessCheck(out: FrameWriter, pointee: Type, pointer: readonly Code[]): void {
  const { program, scope } = out
  if (program.mode.validation === 'none') return
  const { size } = extentCode(program, out, pointee, pointer.slice(2))
  if (size !== '0') out.emit(scope.call(checkStillLive, pointer[0], pointer[1], size))
}

export function emitRetag(out: FrameWriter, given: RetagKind, place: FoundPlace): void {
  const { program, scope } = out
  const kind = given === 'function-entry' && out.layout.skipsProtectors ? 'default' : given
  if (place.kind === 'variables') {
    const slots = [...place.slots]
    new SlotRetags(out, kind, slots, place.single !== null).visit(place.shape, 0, false)
    if (place.single !== null) out.variables.rename(place.single, slots)
    return
  }
  const { type } = place.shape
  const walker = type.sized ? program.valueRetags.inMemory(type, kind) : null
  program.recipes.note(walker, 'memoryRetagger', type.id, kind)
  if (walker !== null) out.emit(scope.call(walker, access(out, place, 'write'), protectorList(out, kind)))
}

function protectorList(out: FrameWriter, kind: RetagKind): Code {
  return kind === 'function-entry' ? `${out.addProtector(true, true).name}=[]` : 'null'
}

/** Retags a value in variables. Settled ones never change, so those get new names in `slots`. */
class SlotRetags {
  private readonly out: FrameWriter
  private readonly kind: RetagKind
  private readonly slots: Code[]
  private readonly areSettled: boolean

  constructor(out: FrameWriter, kind: RetagKind, slots: Code[], areSettled: boolean) {
    this.out = out
    this.kind = kind
    this.slots = slots
    this.areSettled = areSettled
  }

  visit(shape: Shape, first: number, isConditional: boolean): void {
    const { out, kind, slots } = this
    const { bundle, valueRetags, recipes, shapes } = out.program
    const { type } = shape
    if (type.kind === 'pointer') {
      if (type.reference || kind === 'raw')
        this.pointer(type, shape, bundle.type(type.pointee), first, isConditional)
    } else if (!valueRetags.holdsReferences(type)) {
      return
    } else if (shape.kind === 'blob') {
      const retag = recipes.note(valueRetags.inBlob(type, kind), 'blobRetagger', type.id, kind)
      if (retag) out.emit(`${slots[first]}=${out.scope.call(retag, slots[first], protectorList(out, kind))}`)
    } else if (shape.kind === 'enum') {
      const matters = (parts: readonly Part[]): boolean =>
        parts.some((part) => valueRetags.holdsReferences(part.shape.type))
      emitByVariant(out, shape, [slots[first]], matters, (parts) => this.parts(parts, first, true))
    } else if (shape.kind === 'record' && shape.type.role === 'box') {
      const pointer = shapes.boxPointer(shape.type)
      this.pointer(type, shapes.of(pointer.id), bundle.type(pointer.pointee), first, isConditional)
    } else if (shape.kind === 'record') {
      this.parts(shape.parts, first, isConditional)
    }
  }

  private parts(parts: readonly Part[], first: number, isConditional: boolean): void {
    for (const part of parts) this.visit(part.shape, first + part.slot, isConditional)
  }

  private pointer(type: Type, shape: Shape, pointee: Type, first: number, isConditional: boolean): void {
    const { out, kind, slots, areSettled } = this
    const { program, variables } = out
    const pointer = slots.slice(first, first + shape.slotCount)
    const reborrow = reborrowOf(type, pointee, kind)
    const isValid = kind !== 'raw'
    if (program.checkPointee && isValid) emitReferenceCheck(program, out, pointee, pointer)
    if (reborrow.pointer !== 'shared') out.knownTags.disturb()
    const tag =
      areSettled && !reborrow.protect
        ? (retagPointer(out, reborrow, pointee, pointer, isValid)?.[1] ?? null)
        : retagCode(out, reborrow, pointee, pointer, isValid)
    if (tag === null) {
      if (isValid) emitLivenessCheck(out, pointee, pointer)
      return
    }
    const protector = reborrow.protect ? out.addProtector(false, isConditional) : null
    const assigned = protector ? `${protector.name}=${tag}` : tag
    if (!areSettled) {
      out.emit(`${pointer[1]}=${assigned}`)
    } else if (protector === null || protector.isConditional) {
      slots[first + 1] = variables.settle(assigned)
    } else {
      out.emit(assigned)
      slots[first + 1] = variables.markSettled(protector.name)
      if (reborrow.pointer !== 'shared') return
      const key = tagKey(program, pointer.with(1, protector.name), pointee)
      out.knownTags.addFresh(key)
      if (pointee.freeze) out.knownTags.addProtected(key, protector.frame)
    }
  }
}
