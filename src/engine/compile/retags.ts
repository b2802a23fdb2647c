/** Retags: giving each reference in a value a fresh tag, or without a model, checking that it is live. */
import type { RetagKind } from '../../bundle/mir.ts'
import type { Type } from '../../bundle/types.ts'
import type { Reborrow } from '../borrows/model.ts'
import { checkStillLive } from '../checks/references.ts'
import { reborrowOf } from '../program/value-retags.ts'
import { type Part, type Shape, slotsOf } from '../values/shapes.ts'
import { emitByVariant } from './codecs.ts'
import type { FrameWriter } from './frame.ts'
import { access, type FoundPlace } from './places.ts'
import type { Code } from './scope.ts'
import { emitReferenceCheck, extentCode } from './value-checks.ts'

/** An expression for the new tag of a pointer; null if the model leaves such a pointer alone. */
export function retagCode(
  out: FrameWriter,
  reborrow: Reborrow,
  pointee: Type,
  pointer: readonly Code[],
): Code | null {
  const { program, scope } = out
  const retagger = program.retaggerFor(reborrow, pointee)
  if (retagger === null) return null
  const [address, tag, ...metadata] = pointer
  const args = [address, tag, extentCode(program, out, pointee, metadata).size]
  if (!pointee.freeze) {
    const { extents } = program
    args.push(
      pointee.sized
        ? scope.use(extents.cells(pointee), 'cells')
        : `${scope.use(extents, 'extents')}.cells(${[scope.use(pointee), ...metadata]})`,
    )
  }
  return scope.call(retagger, ...args)
}

/** Where no retag looks at a reference, a copy must still find that it dangles. */
export function emitLivenessCheck(out: FrameWriter, pointee: Type, pointer: readonly Code[]): void {
  const { program, scope } = out
  if (program.mode.validation === 'none') return
  const { size } = extentCode(program, out, pointee, pointer.slice(2))
  if (size !== '0') out.emit(scope.call(checkStillLive, pointer[0], pointer[1], size))
}

export function emitRetag(out: FrameWriter, kind: RetagKind, place: FoundPlace): void {
  const { program, scope } = out
  if (place.kind === 'variables') {
    retagSlots(out, kind, place.shape, place.slots, false)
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

function retagSlots(
  out: FrameWriter,
  kind: RetagKind,
  shape: Shape,
  slots: readonly Code[],
  isConditional: boolean,
): void {
  const { program, scope } = out
  const { type } = shape
  const retagParts = (parts: readonly Part[]): void => {
    for (const part of parts)
      retagSlots(out, kind, part.shape, slotsOf(part, slots), isConditional || shape.kind === 'enum')
  }
  const holdsReferences = (part: Part): boolean => program.valueRetags.holdsReferences(part.shape.type)
  if (type.kind === 'pointer') {
    if (type.reference || kind === 'raw')
      retagPointer(out, kind, type, program.bundle.type(type.pointee), slots, isConditional)
  } else if (!program.valueRetags.holdsReferences(type)) {
    return
  } else if (shape.kind === 'blob') {
    const retag = program.recipes.note(program.valueRetags.inBlob(type, kind), 'blobRetagger', type.id, kind)
    if (retag !== null) out.emit(`${slots[0]}=${scope.call(retag, slots[0], protectorList(out, kind))}`)
  } else if (shape.kind === 'enum') {
    emitByVariant(out, shape, slots, (parts) => parts.some(holdsReferences), retagParts)
  } else if (shape.kind === 'record' && shape.type.role === 'box') {
    retagPointer(
      out,
      kind,
      type,
      program.bundle.type(program.shapes.boxPointer(shape.type).pointee),
      slots,
      isConditional,
    )
  } else if (shape.kind === 'record') {
    retagParts(shape.parts)
  }
}

function retagPointer(
  out: FrameWriter,
  kind: RetagKind,
  type: Type,
  pointee: Type,
  slots: readonly Code[],
  isConditional: boolean,
): void {
  const reborrow = reborrowOf(type, pointee, kind)
  if (out.program.checkPointee && kind !== 'raw') emitReferenceCheck(out.program, out, pointee, slots)
  const tag = retagCode(out, reborrow, pointee, slots)
  if (tag !== null)
    out.emit(`${reborrow.protect ? `${out.addProtector(false, isConditional).name}=` : ''}${slots[1]}=${tag}`)
  else if (kind !== 'raw') emitLivenessCheck(out, pointee, slots)
}
