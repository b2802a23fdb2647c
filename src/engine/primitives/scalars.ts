/** The primitives that move one scalar, pointer or enum tag between the store and slots. */
import type { Bundle } from '../../bundle/bundle.ts'
import type { ByteSize, Int, VariantIndex } from '../../bundle/ids.ts'
import { checkNiche } from '../checks/niches.ts'
import {
  loadDynamicPointer,
  loadSlicePointer,
  loadThinPointer,
  storeWidePointer,
} from '../checks/scalar-access.ts'
import { Literal } from '../code/scope.ts'
import { storeBlob } from '../memory/blob.ts'
import {
  intLoader,
  intStorer,
  loadF32,
  loadF64,
  storeF32,
  storeF64,
  storePointer,
} from '../memory/scalars.ts'
import type { StoreIndex } from '../memory/store.ts'
import { wrap } from '../numeric/int.ts'
import { canHold, type StoredTag, type TaggedType, tagOf, variantDecoder } from '../values/enum-tags.ts'
import type { Shape } from '../values/shapes.ts'
import type { SlotFunction } from '../values/slots.ts'
import { Primitive, ruleOf } from './primitive.ts'

const primitives = new Map<SlotFunction, Primitive>()

/** An access has been checked by then, so no tag can notice these. */
function primitiveOf(run: SlotFunction): Primitive {
  const primitive = primitives.get(run) ?? ruleOf(run, 'inspects')
  primitives.set(run, primitive)
  return primitive
}

export function bitsLoader(size: ByteSize): Primitive {
  return primitiveOf(intLoader(size, false))
}

export function bitsStorer(size: ByteSize): Primitive {
  return primitiveOf(intStorer(size))
}

/** For a scalar or a pointer. It checks only that the bytes are initialised. */
export function leafLoader({ kind, type, slotCount }: Shape): Primitive {
  if (kind === 'pointer')
    return primitiveOf(
      slotCount === 2 ? loadThinPointer : slotCount === 3 ? loadSlicePointer : loadDynamicPointer,
    )
  if (type.kind === 'float' && type.size === 4) return primitiveOf(loadF32)
  if (type.kind === 'float' && type.size === 8) return primitiveOf(loadF64)
  return primitiveOf(intLoader(type.size, type.kind === 'int' && type.signed))
}

/** For a scalar, a pointer or a blob. */
export function leafStorer({ kind, type, slotCount }: Shape): Primitive {
  if (kind === 'blob') return primitiveOf(storeBlob)
  if (kind === 'pointer') return primitiveOf(slotCount === 2 ? storePointer : storeWidePointer)
  if (type.kind === 'float' && type.size === 4) return primitiveOf(storeF32)
  if (type.kind === 'float' && type.size === 8) return primitiveOf(storeF64)
  return bitsStorer(type.size)
}

const decoders = new WeakMap<TaggedType, Primitive>()
const variantLoaders = new WeakMap<TaggedType, Primitive>()

/** From the bits of a tag to its variant. The printed form uses its input once. */
export function tagDecoder(type: TaggedType, tag: StoredTag): Primitive {
  const known = decoders.get(type)
  if (known !== undefined) return known
  const isInhabited = type.variants.every((variant) => !variant.uninhabited)
  const hasTwoCases = isInhabited && tag.kind === 'niche' && tag.first === tag.last
  const name = `variant of ${type.name}`
  let decoder: Primitive
  if (hasTwoCases) {
    const { start, first, untagged } = tag
    decoder = new Primitive(name, 'none', (bits: Int) => (bits === start ? first : untagged), {
      print: (_, bits) => `(${bits}===${new Literal(start)}?${first}:${untagged})`,
    })
  } else {
    const decode = variantDecoder(type, tag)
    const isIdentity =
      isInhabited && type.variants.every((_, variant) => tagOf(type, tag, variant) === variant)
    const direct = isIdentity ? type.variants.length : 0
    const run = (bits: Int): VariantIndex => (bits < direct ? (bits as number) : decode(bits))
    decoder = new Primitive(name, 'may-fail', run, { origin: ['decoder', type.id] })
  }
  decoders.set(type, decoder)
  return decoder
}

/** From the index of a tag to its variant. Unlike a load of the whole value, it has to check the niche itself. */
export function variantLoader(bundle: Bundle, type: TaggedType, tag: StoredTag): Primitive {
  const known = variantLoaders.get(type)
  if (known !== undefined) return known
  const extremes = [1, wrap(-1, tag.size * 8, false)]
  const isAlwaysValid =
    tag.kind === 'direct' ||
    (tag.start === 0 && extremes.every((bits) => canHold(bundle, type, tag.offset, bits)))
  const [load, decoder] = [intLoader(tag.size, false), tagDecoder(type, tag)]
  const run = (index: StoreIndex): unknown =>
    decoder.run((isAlwaysValid ? load(index) : checkNiche(load(index), type, tag.offset)) as never)
  const loader = new Primitive(decoder.name, 'inspects', run, {
    print(scope, index) {
      const bits = scope.call(load, index)
      return decoder.print(scope, [
        isAlwaysValid ? bits : scope.call(checkNiche, bits, scope.use(type), tag.offset),
      ])
    },
  })
  variantLoaders.set(type, loader)
  return loader
}
