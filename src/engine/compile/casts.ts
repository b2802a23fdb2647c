/** Casts and unsizing coercions. */

import type { CastKind, Unsizing } from '../../bundle/mir.ts'
import type { DynamicType, IntType, Type } from '../../bundle/types.ts'
import { checkSameSize } from '../checks/statements.ts'
import { checkBool, checkChar } from '../checks/validity.ts'
import { numericCast } from '../code/arithmetic.ts'
import type { Code } from '../code/scope.ts'
import { unsupported } from '../finding.ts'
import { intLiteral } from '../numeric/int.ts'
import { scratchIndex } from '../runtime/building.ts'
import { exposeProvenance, provenanceOfCast } from '../runtime/exposure.ts'
import { upcast, vtableAt } from '../runtime/vtables.ts'
import { tagOf } from '../values/enum-tags.ts'
import { leavesOf, type Part, type Shape, slotsOf } from '../values/shapes.ts'
import { emitVariantRead } from './codecs.ts'
import type { FrameWriter } from './frame.ts'
import { pointerToGlobal } from './operands.ts'
import { emitPointerCheck, emitValueCheck } from './value-checks.ts'

/** With validation off, a bad `bool` or `char` is found only when it is used. */
export function emitUseCheck(out: FrameWriter, { kind }: Type, value: Code): void {
  if (out.program.mode.validation !== 'none' || (kind !== 'bool' && kind !== 'char')) return
  out.emit(out.scope.call(kind === 'bool' ? checkBool : checkChar, value))
}

/** An expression for each slot of the result. */
export function emitCast(
  out: FrameWriter,
  cast: CastKind,
  from: Shape,
  to: Shape,
  slots: readonly Code[],
): readonly Code[] {
  const { scope, program } = out
  const usize = (pointer: Type): IntType => ({ ...pointer, kind: 'int', signed: false })
  switch (cast) {
    case 'numeric':
      emitUseCheck(out, from.type, slots[0])
      return [numericCast(scope, from.type, to.type, slots[0])]
    case 'pointer':
      if (to.slotCount === 4 && to.type.kind === 'pointer' && program.validators) {
        emitPointerCheck(program, out, to.type, slots)
      }
      return slots.slice(0, to.slotCount)
    case 'expose':
      out.emit(scope.call(exposeProvenance, slots[1]))
      return [numericCast(scope, usize(from.type), to.type, slots[0])]
    case 'from-exposed':
      out.notePosition()
      return [numericCast(scope, from.type, usize(to.type), slots[0]), scope.call(provenanceOfCast)]
    case 'transmute':
      return emitTransmute(out, from, to, slots)
  }
}

function emitTransmute(out: FrameWriter, from: Shape, to: Shape, slots: readonly Code[]): readonly Code[] {
  const { program, scope } = out
  checkSameSize(from.type, to.type)
  if (from === to) return slots
  const converted = convertLeaves(out, from, to, slots)
  if (converted !== null) {
    emitValueCheck(program, out, to, converted)
    return converted
  }
  const tagged = convertTag(out, from, to, slots)
  if (tagged !== null) return tagged
  const index = out.hold(scope.call(scratchIndex, from.type.size))
  const results = out.temporariesFor(to.slotCount)
  program.codecs.emitStore(out, from, index, slots)
  program.codecs.emitLoad(out, to, index, results)
  return results
}

/** What a value is, without the structs that merely wrap it. */
function unwrapped(shape: Shape): Shape {
  const isPlain = shape.kind === 'record' && shape.type.valid === null && !shape.type.uninhabited
  const part = isPlain ? shape.parts.find((each) => each.shape.type.size === shape.type.size) : undefined
  return part ? unwrapped(part.shape) : shape
}

/** An enum with no fields is its tag, so a transmute between it and an unsigned integer needs no bytes either. */
function convertTag(
  out: FrameWriter,
  from: Shape,
  to: Shape,
  slots: readonly Code[],
): readonly Code[] | null {
  const { program, scope } = out
  const isFromEnum = unwrapped(from).kind === 'enum'
  const { type, slotCount } = unwrapped(isFromEnum ? from : to)
  const integer = leavesOf(isFromEnum ? to : from)
  if (out.isExact || type.kind !== 'enum' || slotCount !== 1 || integer?.length !== 1) return null
  const { tag } = type
  const other = integer[0].shape.type
  if (
    tag.kind !== 'direct' ||
    tag.size !== type.size ||
    other.kind !== 'int' ||
    other.signed ||
    other.size !== type.size
  )
    return null
  const result = out.temporary()
  if (isFromEnum) {
    out.emit(
      `${result}=${scope.use(type.variants.map((_, variant) => tagOf(type, tag, variant) ?? 0))}[${slots[0]}]`,
    )
    emitValueCheck(program, out, to, [result])
  } else {
    emitVariantRead(program, out, type, tag, slots[0], result)
  }
  return [result]
}

/** Where each scalar of the result lies exactly over one of the source, no bytes need be written. */
function convertLeaves(out: FrameWriter, from: Shape, to: Shape, slots: readonly Code[]): Code[] | null {
  const sources = leavesOf(from)
  const targets = leavesOf(to)
  if (sources === null || targets === null) return null
  const results: Code[] = []
  for (const target of targets) {
    const { size } = target.shape.type
    const source = sources.find((leaf) => leaf.offset === target.offset && leaf.shape.type.size === size)
    const converted = source && convertLeaf(out, source.shape, target.shape, slotsOf(source, slots))
    if (!converted) return null
    results.push(...converted)
  }
  return results
}

function convertLeaf(
  out: FrameWriter,
  from: Shape,
  to: Shape,
  slots: readonly Code[],
): readonly Code[] | null {
  if (from.type.kind === 'float' || to.type.kind === 'float')
    return from.type.kind === to.type.kind ? slots : null
  if (from.kind === 'pointer' && to.kind === 'pointer') return from.slotCount === to.slotCount ? slots : null
  if (from.slotCount > 2 || to.slotCount > 2) return null
  const asInt = (type: Type): IntType => ({
    ...type,
    kind: 'int',
    signed: type.kind === 'int' && type.signed,
  })
  const [source, target] = [asInt(from.type), asInt(to.type)]
  const bits =
    source.signed === target.signed ? slots[0] : out.hold(numericCast(out.scope, source, target, slots[0]))
  return to.kind === 'pointer' ? [bits, 'null'] : [bits]
}

/** The one pointer in a smart pointer such as `Rc<T>`: the part whose type an unsizing changes. */
function changedPointer(from: Shape, to: Shape, slot = 0): Part {
  if (from.kind === 'pointer') return { shape: from, offset: 0, slot }
  if (from.kind === 'record' && to.kind === 'record') {
    const index = from.parts.findIndex(
      (part, at) => part.shape.slotCount > 0 && part.shape !== to.parts[at].shape,
    )
    if (index >= 0)
      return changedPointer(from.parts[index].shape, to.parts[index].shape, slot + from.parts[index].slot)
  }
  throw unsupported(`the coercion of \`${from.type.name}\` to \`${to.type.name}\` is not supported`)
}

export function emitUnsize(
  out: FrameWriter,
  unsizing: Unsizing,
  from: Shape,
  to: Shape,
  slots: readonly Code[],
): readonly Code[] {
  const { scope, program } = out
  if (from === to) return slots
  const pointer = changedPointer(from, to)
  const [address, tag, ...old] = slotsOf(pointer, slots)
  let metadata: Code[]
  if (unsizing.kind === 'length') {
    metadata = [intLiteral(unsizing.length)]
  } else if (unsizing.kind === 'vtable') {
    metadata = pointerToGlobal(out, unsizing.vtable, 0)
  } else {
    const [source, target] = [unsizing.from, unsizing.to].map((id) => program.bundle.type(id) as DynamicType)
    if (source.traits === target.traits) {
      out.emit(scope.call(vtableAt, ...old, scope.use(source)))
      metadata = old
    } else {
      const vtable = out.hold(scope.call(upcast, ...old, scope.use(source), scope.use(target)))
      metadata = [out.hold(`${vtable}.allocation.base`), vtable]
    }
  }
  return slots.toSpliced(pointer.slot, pointer.shape.slotCount, address, tag, ...metadata)
}
