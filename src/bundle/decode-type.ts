/** Records of the `types` table. */
import type { Cursor } from './cursor.ts'
import type { ByteSize, TypeId } from './ids.ts'
import type { EnumTag, Field, StructType, Type, Variant } from './types.ts'

const kinds = [
  'bool',
  'char',
  'float',
  'never',
  'str',
  'foreign',
  'function-pointer',
  'int',
  'pointer',
  'array',
  'slice',
  'dynamic',
  'struct',
  'union',
  'enum',
  'coroutine',
] as const
const metadataKinds = ['none', 'length', 'vtable'] as const
const roles = ['plain', 'box', 'custom-box', 'unsafe-cell', 'maybe-dangling', 'simd'] as const
const tagKinds = ['single', 'direct', 'niche'] as const

export function decodeType(cursor: Cursor, id: TypeId): Type {
  const layout = {
    id,
    name: cursor.text(),
    metadata: cursor.choice(metadataKinds),
    size: cursor.size(),
    align: cursor.alignment(),
    sized: cursor.flag(),
    uninhabited: cursor.flag(),
    freeze: cursor.flag(),
    unpin: cursor.flag(),
    abiKey: cursor.index(),
  }
  return Object.assign(layout, decodeKind(cursor, layout.size))
}

function decodeKind(cursor: Cursor, size: ByteSize) {
  const kind = cursor.choice(kinds)
  switch (kind) {
    case 'int':
      if (![1, 2, 4, 8, 16].includes(size)) cursor.fail(`is an integer of ${size} bytes`)
      return { kind, signed: cursor.flag() }
    case 'float':
      if (![2, 4, 8, 16].includes(size)) cursor.fail(`is a float of ${size} bytes`)
      return { kind }
    case 'pointer':
      return { kind, reference: cursor.flag(), mutable: cursor.flag(), pointee: cursor.type() }
    case 'array':
      return { kind, element: cursor.type(), length: cursor.unsigned() }
    case 'slice':
      return { kind, element: cursor.type() }
    case 'dynamic':
      return { kind, traits: cursor.text() }
    case 'struct':
      return {
        kind,
        fields: decodeFields(cursor, size),
        role: cursor.choice(roles),
        pack: cursor.isNull() ? null : cursor.alignment(),
        valid: decodeValidRange(cursor),
      }
    case 'union':
      return { kind, fields: decodeFields(cursor, size), dataRanges: decodeRanges(cursor, size) }
    case 'enum':
      return { kind, ...decodeVariants(cursor, size) }
    case 'coroutine':
      return { kind, fields: decodeFields(cursor, size), ...decodeVariants(cursor, size) }
    default:
      return { kind }
  }
}

function decodeFields(cursor: Cursor, size: ByteSize): Field[] {
  return cursor.list((_, index) => {
    const field = { name: cursor.optionalText() ?? String(index), type: cursor.type(), offset: cursor.size() }
    return field.offset <= size ? field : cursor.fail('has a field outside its type')
  })
}

function decodeValidRange(cursor: Cursor): StructType['valid'] {
  return cursor.flag()
    ? { start: cursor.unsigned(), end: cursor.unsigned(), size: cursor.scalarSize() }
    : null
}

/** Sorted and disjoint parts of `size` bytes. */
export function decodeRanges(cursor: Cursor, size: ByteSize): [offset: ByteSize, size: ByteSize][] {
  let end = 0
  return cursor.list(() => {
    const [offset, length] = [cursor.size(), cursor.size()]
    if (offset < end || offset + length > size) cursor.fail('has a range of bytes out of place')
    end = offset + length
    return [offset, length]
  })
}

function decodeVariants(cursor: Cursor, size: ByteSize): { variants: Variant[]; tag: EnumTag } {
  const variants = cursor.list(() => ({
    name: cursor.text(),
    discriminant: cursor.signed(),
    uninhabited: cursor.flag(),
    fields: decodeFields(cursor, size),
  }))
  return { variants, tag: decodeTag(cursor, variants.length, size) }
}

function decodeTag(cursor: Cursor, variantCount: number, enumSize: ByteSize): EnumTag {
  const variant = () => cursor.below(variantCount, 'the index of a variant')
  const kind = cursor.choice(tagKinds)
  if (kind === 'single') return { kind, variant: cursor.isNull() ? null : variant() }
  const [offset, size] = [cursor.size(), cursor.scalarSize()]
  if (offset + size > enumSize) cursor.fail('has a tag outside its type')
  if (kind === 'direct') return { kind, offset, size }
  return {
    kind,
    offset,
    size,
    untagged: variant(),
    first: variant(),
    last: variant(),
    start: cursor.unsigned(),
  }
}
