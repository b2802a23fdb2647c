/** Casts and unsizing coercions. */
import type { CastKind, Unsizing } from '../../bundle/mir.ts'
import type { DynamicType, Type } from '../../bundle/types.ts'
import { checkSameSize } from '../checks/statements.ts'
import { unsupported } from '../finding.ts'
import { NULL, type Register } from '../operations/procedure.ts'
import { castPrimitive, integerType } from '../primitives/arithmetic.ts'
import { rules } from '../primitives/rules.ts'
import { tagDecoder } from '../primitives/scalars.ts'
import { leavesOf, mayHoldReference, type Part, type Shape, slotsOf } from '../values/shapes.ts'
import { bitsOfVariant, loadValue, storeValue } from './codecs.ts'
import type { FrameBuilder } from './frame.ts'
import { pointerToGlobal } from './operands.ts'
import { checkPointer, checkValue } from './value-checks.ts'

/** With validation off, a bad `bool` or `char` is found only when it is used. */
export function checkUse(out: FrameBuilder, { kind }: Type, value: Register): void {
  if (out.program.mode.validation !== 'none' || (kind !== 'bool' && kind !== 'char')) return
  out.perform(kind === 'bool' ? rules.checkBool : rules.checkChar, value)
}

export function lowerCast(
  out: FrameBuilder,
  cast: CastKind,
  from: Shape,
  to: Shape,
  slots: readonly Register[],
): readonly Register[] {
  switch (cast) {
    case 'numeric':
      checkUse(out, from.type, slots[0])
      return [out.compute(castPrimitive(from.type, to.type), slots[0])]
    case 'pointer':
      if (from.type.kind === 'function-pointer' && out.program.validators)
        out.perform(rules.checkCastFunction, slots[0], slots[1])
      if (to.slotCount === 4 && to.type.kind === 'pointer' && out.program.validators)
        checkPointer(out, to.type, slots)
      return slots.slice(0, to.slotCount)
    case 'expose':
      out.perform(rules.exposeProvenance, slots[1])
      return [out.compute(castPrimitive(integerType(from.type.size, false), to.type), slots[0])]
    case 'from-exposed': {
      const address = out.compute(castPrimitive(from.type, integerType(to.type.size, false)), slots[0])
      return [address, out.compute(rules.provenanceOfCast)]
    }
    case 'transmute':
      return transmute(out, from, to, slots)
  }
}

function transmute(
  out: FrameBuilder,
  from: Shape,
  to: Shape,
  slots: readonly Register[],
): readonly Register[] {
  checkSameSize(from.type, to.type)
  const recast = recastReferences(out, from, slots)
  if (from === to) return recast
  const converted = convertLeaves(out, from, to, recast)
  if (converted !== null) {
    checkValue(out, to, converted)
    return converted
  }
  const tagged = convertTag(out, from, to, slots)
  if (tagged !== null) return tagged
  const index = out.compute(rules.scratchIndex, out.constant(from.type.size))
  storeValue(out, from, index, slots)
  return loadValue(out, to, index)
}

/** A transmute can make a raw pointer of a reference, or change its lifetime, with no retag to show for it. */
function recastReferences(out: FrameBuilder, shape: Shape, slots: readonly Register[]): readonly Register[] {
  if (!mayHoldReference(shape)) return slots
  const recast = out.temporaries(slots.length)
  out.add('recast', recast, [...slots], null)
  return recast
}

/** What a value is, without the structs that merely wrap it. */
function unwrapped(shape: Shape): Shape {
  const isPlain = shape.kind === 'record' && shape.type.valid === null && !shape.type.uninhabited
  const part = isPlain ? shape.parts.find((each) => each.shape.type.size === shape.type.size) : undefined
  return part ? unwrapped(part.shape) : shape
}

/** An enum with no fields is its tag, so a transmute between it and an unsigned integer needs no bytes either. */
function convertTag(
  out: FrameBuilder,
  from: Shape,
  to: Shape,
  slots: readonly Register[],
): Register[] | null {
  const isFromEnum = unwrapped(from).kind === 'enum'
  const { type, slotCount } = unwrapped(isFromEnum ? from : to)
  const integer = leavesOf(isFromEnum ? to : from)
  if (type.kind !== 'enum' || slotCount !== 1 || integer?.length !== 1) return null
  const { tag } = type
  const other = integer[0].shape.type
  const isWhole = tag.kind === 'direct' && tag.size === type.size && other.size === type.size
  if (!isWhole || other.kind !== 'int' || other.signed) return null
  if (!isFromEnum) return [out.compute(tagDecoder(type, tag), slots[0])]
  const bits = [bitsOfVariant(out, type, tag, slots[0])]
  checkValue(out, to, bits)
  return bits
}

/** Where each scalar of the result lies exactly over one of the source, no bytes need be written. */
function convertLeaves(
  out: FrameBuilder,
  from: Shape,
  to: Shape,
  slots: readonly Register[],
): Register[] | null {
  const sources = leavesOf(from)
  const targets = leavesOf(to)
  if (sources === null || targets === null) return null
  const results: Register[] = []
  for (const target of targets) {
    const { size } = target.shape.type
    const source = sources.find((leaf) => leaf.offset === target.offset && leaf.shape.type.size === size)
    const converted = source && convertLeaf(out, source.shape, target.shape, slotsOf(source, slots))
    if (!converted) return null
    results.push(...converted)
  }
  return results
}

function convertLeaf(out: FrameBuilder, from: Shape, to: Shape, slots: Register[]): Register[] | null {
  if (from.type.kind === 'float' || to.type.kind === 'float')
    return from.type.kind === to.type.kind ? slots : null
  if (from.kind === 'pointer' && to.kind === 'pointer') return from.slotCount === to.slotCount ? slots : null
  if (from.slotCount > 2 || to.slotCount > 2) return null
  const [source, target] = [from.type, to.type].map((type) =>
    integerType(type.size, type.kind === 'int' && type.signed),
  )
  const bits =
    source.signed === target.signed ? slots[0] : out.compute(castPrimitive(source, target), slots[0])
  return to.kind === 'pointer' ? [bits, NULL] : [bits]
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

export function lowerUnsize(
  out: FrameBuilder,
  unsizing: Unsizing,
  from: Shape,
  to: Shape,
  slots: readonly Register[],
): readonly Register[] {
  if (from === to) return slots
  const pointer = changedPointer(from, to)
  const [address, tag, ...old] = slotsOf(pointer, slots)
  return slots.toSpliced(
    pointer.slot,
    pointer.shape.slotCount,
    address,
    tag,
    ...newMetadata(out, unsizing, old),
  )
}

function newMetadata(out: FrameBuilder, unsizing: Unsizing, old: Register[]): Register[] {
  if (unsizing.kind === 'length') return [out.constant(unsizing.length)]
  if (unsizing.kind === 'vtable') return pointerToGlobal(out, unsizing.vtable, 0)
  const [source, target] = [unsizing.from, unsizing.to].map(
    (id) => out.program.bundle.type(id) as DynamicType,
  )
  if (source.traits === target.traits) {
    out.perform(rules.checkVtable, ...old, out.constant(source))
    return old
  }
  const vtable = out.compute(rules.upcast, ...old, out.constant(source), out.constant(target))
  return [out.compute(rules.baseOf, vtable), vtable]
}
