import type { Bundle } from '../../bundle/bundle.ts'
import type { ByteSize, Int, VariantIndex } from '../../bundle/ids.ts'
import type { CoroutineType, EnumTag, EnumType, Field, Type, ValidRange } from '../../bundle/types.ts'
import { type Finding, hex, undefinedBehavior } from '../finding.ts'
import { intLoader } from '../memory/scalars.ts'
import type { StoreIndex } from '../memory/store.ts'
import { wrap } from '../numeric/int.ts'

export type TaggedType = EnumType | CoroutineType
export type StoredTag = Exclude<EnumTag, { kind: 'single' }>

/** The unsigned tag of a variant; null for the variant that a niche leaves untagged. */
export function tagOf(type: TaggedType, tag: StoredTag, variant: VariantIndex): Int | null {
  if (tag.kind === 'direct') return wrap(type.variants[variant].discriminant, tag.size * 8, false)
  if (variant === tag.untagged || variant < tag.first || variant > tag.last) return null
  return wrap(BigInt(tag.start) + BigInt(variant - tag.first), tag.size * 8, false)
}

const decoders = new WeakMap<TaggedType, (bits: Int) => VariantIndex>()

/** From the stored bits to the variant. It refuses an invalid tag, and a variant that cannot exist. */
export function variantDecoder(type: TaggedType, tag: StoredTag): (bits: Int) => VariantIndex {
  let decoder = decoders.get(type)
  if (decoder === undefined) {
    const variants = new Map<Int | null, VariantIndex>()
    type.variants.forEach((_, variant) => void variants.set(tagOf(type, tag, variant), variant))
    const otherwise = tag.kind === 'niche' ? tag.untagged : -1
    // The niche's range can include the untagged variant, whose value there is never stored.
    if (tag.kind === 'niche' && tag.first <= otherwise && otherwise <= tag.last) {
      variants.set(wrap(BigInt(tag.start) + BigInt(otherwise - tag.first), tag.size * 8, false), -1)
    }
    decoder = function decodeVariant(bits) {
      const variant = variants.get(bits) ?? otherwise
      if (variant < 0) throw invalidTag(type, bits)
      if (type.variants[variant].uninhabited) throw uninhabitedVariant(type, variant)
      return variant
    }
    decoders.set(type, decoder)
  }
  return decoder
}

/** Whether the scalar at `offset` of a type can hold these bits. It says what a niche leaves to its variant. */
export function canHold(bundle: Bundle, type: Type, offset: ByteSize, bits: Int): boolean {
  const inFields = (fields: readonly Field[]): boolean => {
    const field = fields.find(
      (each) => offset >= each.offset && offset < each.offset + bundle.type(each.type).size,
    )
    return field === undefined || canHold(bundle, bundle.type(field.type), offset - field.offset, bits)
  }
  switch (type.kind) {
    case 'bool':
      return bits <= 1
    case 'char':
      return bits <= 0x10ffff
    case 'array':
      return canHold(bundle, bundle.type(type.element), offset % bundle.type(type.element).size, bits)
    case 'struct':
      return type.valid !== null && offset === 0 ? isInRange(bits, type.valid) : inFields(type.fields)
    case 'enum':
    case 'coroutine': {
      const { tag, variants } = type
      if (tag.kind === 'single') return inFields(variants[tag.variant ?? 0].fields)
      if (variants.some((_, variant) => tagOf(type, tag, variant) === bits)) return true
      return tag.kind === 'niche' && inFields(variants[tag.untagged].fields)
    }
    default:
      return true
  }
}

export function isInRange(value: Int, { start, end }: ValidRange): boolean {
  return start <= end ? value >= start && value <= end : value >= start || value <= end
}

export function invalidTag(type: TaggedType, bits: Int): Finding {
  return undefinedBehavior('invalid-value', `${hex(bits)} is not a tag of \`${type.name}\``)
}

export function uninhabitedVariant(type: TaggedType, variant: VariantIndex | null): Finding {
  const which = variant === null ? 'a value' : `the variant \`${type.variants[variant].name}\``
  return undefinedBehavior('invalid-value', `${which} of \`${type.name}\` cannot exist`)
}

/** The variant of the value at `index`. */
export function variantReader(type: TaggedType): (index: StoreIndex) => VariantIndex {
  const { tag } = type
  if (tag.kind === 'single') {
    return () => {
      if (tag.variant === null || type.uninhabited) throw uninhabitedVariant(type, tag.variant)
      return tag.variant
    }
  }
  const load = intLoader(tag.size, false)
  const decode = variantDecoder(type, tag)
  return (index) => decode(load(index + tag.offset))
}
