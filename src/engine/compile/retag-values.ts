/** The `Retag` statement, which retags each reference in a value. */
import type { VariantIndex } from '../../bundle/ids.ts'
import type { RetagKind } from '../../bundle/mir.ts'
import type { PointerType, Type } from '../../bundle/types.ts'
import { isAllCell } from '../borrows/cell-ranges.ts'
import { literalValue } from '../code/arithmetic-int.ts'
import type { Code } from '../code/scope.ts'
import type { Reborrow } from '../memory/aliasing-model.ts'
import { reborrowOf } from '../runtime/value-retags.ts'
import type { Part, Shape } from '../values/shapes.ts'
import { emitByVariant } from './codecs.ts'
import type { FrameWriter } from './frame.ts'
import { lent, tagKey } from './known-tags.ts'
import { access, type FoundPlace, readPlace, type VariablePlace } from './places.ts'
import { emitLivenessCheck, isPrivateLocal, keepsParent, retagCode, retagPointer } from './retags.ts'
import { emitReferenceCheck } from './value-checks.ts'

/** `variant` is that of an enum, if it is known. */
export function emitRetag(
  out: FrameWriter,
  given: RetagKind,
  place: FoundPlace,
  variant: VariantIndex | null,
): void {
  const { program, scope } = out
  const kind = given === 'function-entry' && out.layout.skipsProtectors ? 'default' : given
  if (place.kind === 'variables') {
    new SlotRetags(out, kind, place).emit(out.isExact ? null : variant)
    return
  }
  const { type } = place.shape
  out.knownTags.doubtGuards()
  const walker = type.sized ? program.valueRetags.inMemory(type, kind) : null
  program.recipes.note(walker, 'memoryRetagger', type.id, kind)
  if (walker !== null) out.emit(scope.call(walker, access(out, place, 'write'), protectorList(out, kind)))
}

/** For a reference or a box. */
export function emitCheckOfLoad(out: FrameWriter, place: FoundPlace): void {
  const { bundle, shapes } = out.program
  const { type } = place.shape
  const pointer = type.kind === 'struct' ? shapes.boxPointer(type) : (type as PointerType)
  const slots = readPlace(out, place).slice(0, shapes.of(pointer.id).slotCount)
  emitLivenessCheck(out, bundle.type(pointer.pointee), slots)
}

function protectorList(out: FrameWriter, kind: RetagKind): Code {
  return kind === 'function-entry' ? `${out.addProtector(true, true).name}=[]` : 'null'
}

/** Retags a value in variables. Those of a local that is assigned once never change, so it gets new ones. */
class SlotRetags {
  private readonly out: FrameWriter
  private readonly kind: RetagKind
  private readonly place: VariablePlace
  private readonly slots: Code[]
  /** Within one variant of an enum. */
  private isConditional = false

  constructor(out: FrameWriter, kind: RetagKind, place: VariablePlace) {
    this.out = out
    this.kind = kind
    this.place = place
    this.slots = [...place.slots]
  }

  emit(variant: VariantIndex | null): void {
    const { shape, single } = this.place
    if (shape.kind === 'enum' && variant !== null) this.parts(shape.variants[variant], 0)
    else this.visit(shape, 0)
    if (single !== null) this.out.variables.rename(single, this.slots)
  }

  private get isSettled(): boolean {
    return this.place.single !== null && !this.isConditional
  }

  private visit(shape: Shape, first: number): void {
    const { out, kind, slots } = this
    const { bundle, valueRetags, recipes, shapes } = out.program
    const { type } = shape
    if (type.kind === 'pointer') {
      if (type.reference || kind === 'raw') this.pointer(type, shape, bundle.type(type.pointee), first)
    } else if (!valueRetags.holdsReferences(type)) {
      return
    } else if (shape.kind === 'blob') {
      out.knownTags.doubtGuards()
      const retag = recipes.note(valueRetags.inBlob(type, kind), 'blobRetagger', type.id, kind)
      if (retag) this.assign(first, out.scope.call(retag, slots[first], protectorList(out, kind)))
    } else if (shape.kind === 'enum') {
      this.variants(shape, first)
    } else if (shape.kind === 'record' && shape.type.role === 'box') {
      const pointer = shapes.boxPointer(shape.type)
      this.pointer(type, shapes.of(pointer.id), bundle.type(pointer.pointee), first)
    } else if (shape.kind === 'record') {
      this.parts(shape.parts, first)
    }
  }

  private parts(parts: readonly Part[], first: number): void {
    for (const part of parts) this.visit(part.shape, first + part.slot)
  }

  private variants(shape: Shape & { kind: 'enum' }, first: number): void {
    const { out, slots, isConditional } = this
    const known = shape.type.tag.kind === 'single' ? undefined : literalValue(slots[first])
    if (known !== undefined) {
      this.parts(shape.variants[Number(known)] ?? [], first)
      return
    }
    if (this.isSettled) {
      const start = first + (shape.type.tag.kind === 'single' ? 0 : 1)
      for (let slot = start; slot < first + shape.slotCount; slot++)
        slots[slot] = out.variables.copy(slots[slot])
    }
    const matters = (parts: readonly Part[]): boolean =>
      parts.some((part) => out.program.valueRetags.holdsReferences(part.shape.type))
    this.isConditional = true
    emitByVariant(out, shape, [slots[first]], matters, (parts) => this.parts(parts, first))
    this.isConditional = isConditional
  }

  private assign(slot: number, value: Code): void {
    if (this.isSettled) this.slots[slot] = this.out.variables.settle(value)
    else this.out.emit(`${this.slots[slot]}=${value}`)
  }

  private pointer(type: Type, shape: Shape, pointee: Type, first: number): void {
    const { out, kind, isSettled } = this
    const pointer = this.slots.slice(first, first + shape.slotCount)
    let reborrow = reborrowOf(type, pointee, kind, isPrivateLocal(out, this.place))
    if (isSettled && reborrow.protect && this.isProtectorIdle(reborrow, pointee, pointer))
      reborrow = { ...reborrow, protect: false }
    const isValid = kind !== 'raw'
    if (out.program.checkPointee && isValid) emitReferenceCheck(out.program, out, pointee, pointer)
    if (reborrow.pointer !== 'shared') out.knownTags.disturb()
    const tag =
      isSettled && !reborrow.protect
        ? (retagPointer(out, reborrow, pointee, pointer, isValid)?.[1] ?? null)
        : retagCode(out, reborrow, pointee, pointer, isValid)
    if (tag === null) {
      if (isValid) emitLivenessCheck(out, pointee, pointer)
    } else if (reborrow.protect) {
      this.protect(reborrow, pointee, first, pointer, tag)
    } else {
      this.assign(first + 1, tag)
    }
  }

  /** Cells are never protected, and an outer frame's protector outlasts this one. */
  private isProtectorIdle(reborrow: Reborrow, pointee: Type, pointer: readonly Code[]): boolean {
    const { program, knownTags } = this.out
    if (keepsParent(this.out, reborrow, pointee, pointer[1])) return true
    if (reborrow.pointer !== 'shared') return false
    if (!pointee.freeze && pointee.sized && isAllCell(program.extents.cells(pointee), pointee.size))
      return true
    const key = tagKey(program, pointer, pointee)
    return knownTags.isProtected(key, reborrow.isPrivate) && (pointee.freeze || knownTags.isFresh(key))
  }

  private protect(
    reborrow: Reborrow,
    pointee: Type,
    first: number,
    pointer: readonly Code[],
    tag: Code,
  ): void {
    const { out } = this
    const { name, frame, isConditional } = out.addProtector(false, this.isConditional)
    if (!this.isSettled || isConditional) {
      this.assign(first + 1, `${name}=${tag}`)
      return
    }
    out.emit(`${name}=${tag}`)
    this.slots[first + 1] = out.variables.markSettled(name)
    if (reborrow.pointer === 'shared') {
      const key = tagKey(out.program, pointer.with(1, name), pointee)
      out.knownTags.addFresh(reborrow.isPrivate ? lent(key) : key)
      out.knownTags.addProtected(reborrow.isPrivate ? lent(key) : key, frame)
    } else if (reborrow.isPrivate) {
      out.knownTags.addGuarded(name, frame)
    }
  }
}
