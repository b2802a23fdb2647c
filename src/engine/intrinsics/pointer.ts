/** Intrinsics on pointers, and on the types behind them. */
import type { ByteSize, Int } from '../../bundle/ids.ts'
import type { Type } from '../../bundle/types.ts'
import { sliceBytes } from '../checks/references.ts'
import { countOf, undefinedBehavior, unsupported } from '../finding.ts'
import { type Blob, storeBlob } from '../memory/blob.ts'
import { type Address, WILDCARD } from '../memory/pointer.ts'
import { format } from '../memory/store.ts'
import { loadProvenance } from '../memory/stored-provenance.ts'
import { canonical, wrap } from '../numeric/int.ts'
import { ruleOf } from '../primitives/primitive.ts'
import type { Extents, Metadata } from '../runtime/extent.ts'
import { machine } from '../runtime/machine.ts'
import { vtableAt } from '../runtime/vtables.ts'
import type { InlineIntrinsic, InlineIntrinsicTable, IntrinsicTable, Tag } from './intrinsic.ts'

export function wrappingOffset(address: Address, count: Int, stride: ByteSize): Address {
  if (typeof address === 'number' && typeof count === 'number') {
    const moved = address + count * stride
    if (moved >= 0 && moved < 2 ** 31 && address < 2 ** 31) return moved | 0
  }
  return wrap(BigInt(address) + BigInt(count) * BigInt(stride), format.pointerSize * 8, false)
}

/** The elements from `origin` to `address`. Unless they are equal, all between is in one live allocation. */
export function distance(address: Address, tag: Tag, origin: Address, originTag: Tag, stride: ByteSize): Int {
  if (stride === 0)
    throw undefinedBehavior('intrinsic', '`offset_from` is used on pointers to a type of no size')
  if (address === origin) return 0
  const { memory } = machine
  const bytes =
    typeof address === 'number' && typeof origin === 'number'
      ? address - origin
      : canonical(BigInt(address) - BigInt(origin))
  const isForeign = tag !== WILDCARD && originTag !== WILDCARD && tag?.allocation !== originTag?.allocation
  if (
    isForeign ||
    memory.locate(origin, originTag, bytes, 'offset') !== memory.locate(address, tag, -bytes, 'offset')
  ) {
    throw undefinedBehavior('intrinsic', '`offset_from` is used on pointers into different allocations')
  }
  const count = (bytes as number) / stride
  if (Number.isInteger(count)) return count
  throw undefinedBehavior(
    'intrinsic',
    `\`offset_from\` is used on pointers that are not a multiple of ${countOf(stride, 'byte')} apart`,
  )
}

export function unsignedDistance(
  address: Address,
  tag: Tag,
  origin: Address,
  originTag: Tag,
  stride: ByteSize,
): Int {
  if (address < origin)
    throw undefinedBehavior('intrinsic', '`offset_from_unsigned` is given an origin past the pointer')
  return distance(address, tag, origin, originTag, stride)
}

export function maskedAddress(address: Address, mask: Int): Address {
  return canonical(BigInt(address) & BigInt(mask))
}

export function measure(extents: Extents, type: Type, part: 'size' | 'align', ...metadata: Metadata): Int {
  if (type.metadata === 'none') throw unknownExtent(type)
  return extents.of(type, ...metadata)[part]
}

const primitives = {
  wrappingOffset: ruleOf(wrappingOffset, 'none'),
  distance: ruleOf(distance, 'inspects'),
  unsignedDistance: ruleOf(unsignedDistance, 'inspects'),
  maskedAddress: ruleOf(maskedAddress, 'none'),
  sliceBytes: ruleOf(sliceBytes, 'may-fail'),
  measure: ruleOf(measure, 'inspects'),
}

function extentPart(part: 'size' | 'align'): InlineIntrinsic {
  return ({ program, typeArguments: [type] }, [[, , ...metadata]], out) => {
    if (type.sized) return [out.constant(type[part])]
    if (type.kind === 'slice' && part === 'size') {
      const stride = out.constant(program.bundle.type(type.element).size)
      return [out.compute(primitives.sliceBytes, metadata[0], stride, out.constant(type))]
    }
    const constants = [program.extents, type, part].map((value) => out.constant(value))
    return [out.compute(primitives.measure, ...constants, ...metadata)]
  }
}

function unknownExtent(type: Type): unknown {
  return unsupported(`the extern type in \`${type.name}\` has no known size or alignment`)
}

/** The type that a `TypeId` names, which the provenance of its pieces says. */
function identifiedType(id: Blob): unknown {
  const index = machine.memory.scratch(0, id.size)
  storeBlob(index, id)
  const types = new Set<unknown>()
  for (let offset = 0; offset < id.size; offset += format.pointerSize) {
    const allocation = loadProvenance(index + offset)?.allocation
    types.add(allocation?.base === 0 ? allocation.extras?.referent : undefined)
  }
  const [type] = types
  if (type === undefined || types.size > 1)
    throw undefinedBehavior('invalid-value', 'a `TypeId` names no type')
  return type
}

export const inlinePointerIntrinsics: InlineIntrinsicTable = {
  arith_offset: ({ typeArguments: [{ size }] }, [[address, tag], [count]], out) => [
    out.compute(primitives.wrappingOffset, address, count, out.constant(size)),
    tag,
  ],
  ptr_offset_from: ({ typeArguments: [{ size }] }, [pointer, origin], out) => [
    out.compute(primitives.distance, ...pointer, ...origin, out.constant(size)),
  ],
  ptr_offset_from_unsigned: ({ typeArguments: [{ size }] }, [pointer, origin], out) => [
    out.compute(primitives.unsignedDistance, ...pointer, ...origin, out.constant(size)),
  ],
  ptr_mask: (_, [[address, tag], [mask]], out) => [out.compute(primitives.maskedAddress, address, mask), tag],
  size_of_val: extentPart('size'),
  align_of_val: extentPart('align'),
}

export const pointerIntrinsics: IntrinsicTable = {
  vtable_size: () => (address: Address, tag: Tag) => vtableAt(address, tag, null).type.size,
  vtable_align: () => (address: Address, tag: Tag) => vtableAt(address, tag, null).type.align,
  type_id_eq: () => (first: Blob, second: Blob) => (identifiedType(first) === identifiedType(second) ? 1 : 0),
}
