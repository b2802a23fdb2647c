/** Constants whose slots are known when their function is lowered. rustc has already validated them. */
import type { Bundle } from '../../bundle/bundle.ts'
import type { ByteSize, GlobalId, Int } from '../../bundle/ids.ts'
import { f32FromBits, f64FromBits } from '../numeric/float.ts'
import { canonical, wrap } from '../numeric/int.ts'
import { variantDecoder } from '../values/enum-tags.ts'
import type { Part, Shape } from '../values/shapes.ts'
import type { Slot } from '../values/slots.ts'

/** Gives the unsigned bits of a scalar within a constant. */
type BitReader = (offset: ByteSize, size: ByteSize) => Int

/** For a value whose whole layout is one scalar. Null where it has to be decoded at run time. */
export function slotsOfBits(shape: Shape, bits: Int): Slot[] | null {
  const { size } = shape.type
  let isWhole = true
  const slots = literalSlots(shape, 0, (_, wanted) => {
    isWhole &&= wanted === size
    return bits
  })
  return isWhole ? slots : null
}

/** For a value within a global. Null where it has to be loaded at run time, as when it may hold a pointer. */
export function slotsOfStored(bundle: Bundle, shape: Shape, id: GlobalId, start: ByteSize): Slot[] | null {
  const global = bundle.global(id)
  if (global.kind !== 'data' || global.mutable || global.relocations.length > 0) return null
  const { littleEndian } = bundle.manifest.target
  return literalSlots(shape, start, (offset, size) => {
    let bits = 0n
    for (let at = 0; at < size; at++) {
      bits = (bits << 8n) | BigInt(global.bytes[offset + (littleEndian ? size - 1 - at : at)] ?? 0)
    }
    return canonical(bits)
  })
}

function literalSlots(shape: Shape, offset: ByteSize, read: BitReader): Slot[] | null {
  const { type } = shape
  if (shape.slotCount === 0) return []
  if (shape.kind === 'record') return slotsOfParts(shape.parts, offset, read)
  if (shape.kind === 'enum') {
    const { tag } = shape.type
    if (tag.kind === 'single') return null
    const variant = variantDecoder(shape.type, tag)(read(offset + tag.offset, tag.size))
    const fields = slotsOfParts(shape.variants[variant], offset, read)
    return fields && [variant, ...fields, ...new Array(shape.slotCount - 1 - fields.length).fill(0)]
  }
  if (shape.kind === 'pointer') return shape.slotCount === 2 ? [read(offset, type.size), null] : null
  if (shape.kind !== 'scalar') return null
  const bits = read(offset, type.size)
  if (type.kind === 'float' && type.size === 4) return [f32FromBits(Number(bits))]
  if (type.kind === 'float' && type.size === 8) return [f64FromBits(bits)]
  return [type.kind === 'int' && type.signed ? wrap(bits, type.size * 8, true) : bits]
}

function slotsOfParts(parts: readonly Part[], offset: ByteSize, read: BitReader): Slot[] | null {
  const slots: Slot[] = []
  for (const part of parts) {
    const own = literalSlots(part.shape, offset + part.offset, read)
    if (own === null) return null
    slots.push(...own)
  }
  return slots
}
