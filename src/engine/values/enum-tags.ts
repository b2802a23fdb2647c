/** How an enum's variant is stored. */
import type { Int, VariantIndex } from '../../bundle/ids.ts'
import type { CoroutineType, EnumTag, EnumType } from '../../bundle/types.ts'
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
      if (variant < 0)
        throw undefinedBehavior('invalid-value', `${hex(bits)} is not a tag of \`${type.name}\``)
      if (type.variants[variant].uninhabited) throw uninhabitedVariant(type, variant)
      return variant
    }
    decoders.set(type, decoder)
  }
  return decoder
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
