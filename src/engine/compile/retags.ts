import type { Type } from '../../bundle/types.ts'
import { checkStillLive } from '../checks/references.ts'
import type { Code } from '../code/scope.ts'
import type { Reborrow } from '../memory/aliasing-model.ts'
import { register } from '../values/registers.ts'
import type { Translator } from './context.ts'
import type { FrameWriter } from './frame.ts'
import { lent, tagKey } from './known-tags.ts'
import type { FoundPlace } from './places.ts'
import { extentCode, validSizeCode } from './value-checks.ts'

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
  out.knownTags.derivedFrom(pointer[1])
  if (sharesWrites(reborrow)) out.knownTags.doubtGuards()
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

function sharesWrites({ pointer, twoPhase, unpin, freeze }: Reborrow): boolean {
  if (pointer === 'shared' || pointer === 'raw-const') return !freeze
  return pointer === 'raw-mutable' || twoPhase || !unpin
}

/** Whether a private reference is sure to be lent its parent's tag, with nothing to check, end or protect. */
export function keepsParent(
  { knownTags }: FrameWriter,
  reborrow: Reborrow,
  pointee: Type,
  parent: Code,
): boolean {
  if (!reborrow.isPrivate) return false
  if (pointee.sized && pointee.size === 0) return true
  if (reborrow.pointer !== 'mutable') return false
  // A two-phase borrow makes no access, and a private tag has no raw pointers whose group it would join.
  return reborrow.twoPhase ? knownTags.isGuarded(parent) : knownTags.isGuardedAndChildless(parent)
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
  if (keepsParent(out, reborrow, pointee, pointer[1])) return pointer
  if (out.isExact || (reborrow.pointer !== 'shared' && reborrow.pointer !== 'raw-const')) {
    const tag = retagCode(out, reborrow, pointee, pointer, isValid)
    return tag === null ? null : pointer.with(1, tag)
  }
  const { isPrivate } = reborrow
  const key = tagKey(program, pointer, pointee)
  if (knownTags.isFresh(key, isPrivate)) return pointer
  if (program.retaggerFor(reborrow, pointee) === null) return null
  let slots = pointer
  if (pointee.freeze && knownTags.isProtected(key, isPrivate)) {
    // The tag is valid, but the retag is also a read, and a thread may have been told to go on since the last.
    out.emit(`if(${register.retagsCanRace})${retagCode(out, reborrow, pointee, pointer, isValid)}`)
  } else {
    slots = pointer.map((slot, position) => (position === 1 ? slot : variables.settle(slot)))
    slots = slots.with(1, variables.settle(retagCode(out, reborrow, pointee, slots, isValid) as Code))
  }
  const made = slots === pointer ? key : tagKey(program, slots, pointee)
  knownTags.addFresh(isPrivate ? lent(made) : made)
  return slots
}

export function isPrivateLocal(out: FrameWriter, place: FoundPlace): boolean {
  return place.kind === 'variables' && place.single !== null && out.layout.isPrivate[place.single] === true
}

/** What a type points to, if it is a shared reference. */
export function sharedPointee({ bundle }: Translator, type: Type): Type | null {
  return type.kind === 'pointer' && type.reference && !type.mutable ? bundle.type(type.pointee) : null
}

/** The slots of a shared reference after a retag, as names or literals. */
export function retagShared(
  out: FrameWriter,
  pointee: Type,
  pointer: readonly Code[],
  isPrivate: boolean,
): readonly Code[] {
  const { unpin, freeze } = pointee
  const reborrow = { pointer: 'shared', twoPhase: false, protect: false, isPrivate, unpin, freeze } as const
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
