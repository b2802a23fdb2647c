/** How the value of each type is split into slots. See `slots.ts` for the rules. */
import type { Bundle } from '../../bundle/bundle.ts'
import type { ByteSize, TypeId } from '../../bundle/ids.ts'
import type { EnumType, Field, PointerType, StructType, Type } from '../../bundle/types.ts'
import { limitReached } from '../finding.ts'
import { MOST_SLOTS } from './registers.ts'

/** A field's place among its parent's bytes and slots. */
export interface Part {
  readonly shape: Shape
  readonly offset: ByteSize
  readonly slot: number
}

export type Shape = { readonly slotCount: number } & (
  | {
      /** An `unsized` value exists only as an argument, where its slots are those of a pointer to it. */
      readonly kind: 'scalar' | 'pointer' | 'blob' | 'empty' | 'unsized'
      readonly type: Type
    }
  | { readonly kind: 'record'; readonly type: StructType; readonly parts: readonly Part[] }
  /** An enum whose layout has a single variant has no slot for it. */
  | { readonly kind: 'enum'; readonly type: EnumType; readonly variants: readonly (readonly Part[])[] }
)

const MOST_NESTING = 2000
const metadataSlots = { none: 0, length: 1, vtable: 2 } as const

export function metadataSlotCount(pointee: Type): number {
  return metadataSlots[pointee.metadata]
}

/** Remembers a function's answer for each type. */
export function perType<Result>(compute: (type: Type) => Result): (type: Type) => Result {
  const answers = new Map<Type, Result>()
  return (type) => {
    const known = answers.get(type)
    if (known !== undefined) return known
    const answer = compute(type)
    answers.set(type, answer)
    return answer
  }
}

export function slotsOf<T>(part: Part, slots: readonly T[]): T[] {
  return slots.slice(part.slot, part.slot + part.shape.slotCount)
}

export class Shapes {
  readonly bundle: Bundle
  private readonly byId: Shape[] = []
  private nesting = 0

  constructor(bundle: Bundle) {
    this.bundle = bundle
  }

  of(id: TypeId): Shape {
    const known = this.byId[id]
    if (known !== undefined) return known
    try {
      if (++this.nesting > MOST_NESTING) throw limitReached(`types nest more than ${MOST_NESTING} deep`)
      const shape = this.compute(this.bundle.type(id))
      while (this.byId.length < id) this.byId.push(undefined as never)
      this.byId[id] = shape
      return shape
    } finally {
      this.nesting--
    }
  }

  /** The raw pointer inside a `Box`, which lies at the start of its first field. */
  boxPointer(box: StructType): PointerType {
    let type: Type = box
    while (type.kind === 'struct') type = this.bundle.type(type.fields[0].type)
    return type as PointerType
  }

  private compute(type: Type): Shape {
    if (!type.sized) return { kind: 'unsized', type, slotCount: 2 + metadataSlotCount(type) }
    const blob: Shape =
      type.size === 0 ? { kind: 'empty', type, slotCount: 0 } : { kind: 'blob', type, slotCount: 1 }
    switch (type.kind) {
      case 'bool':
      case 'char':
      case 'int':
      case 'float':
        return { kind: 'scalar', type, slotCount: 1 }
      case 'function-pointer':
        return { kind: 'pointer', type, slotCount: 2 }
      case 'pointer':
        return { kind: 'pointer', type, slotCount: 2 + metadataSlotCount(this.bundle.type(type.pointee)) }
      case 'struct': {
        const parts = this.partsOf(type.fields, 0)
        const shape: Shape = { kind: 'record', type, parts, slotCount: endOf(parts, 0) }
        const isSplit = type.role !== 'simd' && (type.valid === null || leadingScalar(shape) !== null)
        return isSplit && shape.slotCount <= MOST_SLOTS ? shape : blob
      }
      case 'enum': {
        const first = type.tag.kind === 'single' ? 0 : 1
        const variants = type.variants.map((variant) => this.partsOf(variant.fields, first))
        const slotCount = variants.reduce((most, parts) => Math.max(most, endOf(parts, first)), first)
        return slotCount <= MOST_SLOTS ? { kind: 'enum', type, variants, slotCount } : blob
      }
      default:
        return blob
    }
  }

  private partsOf(fields: readonly Field[], firstSlot: number): Part[] {
    let slot = firstSlot
    return fields.map((field) => {
      const part = { shape: this.of(field.type), offset: field.offset, slot }
      slot += part.shape.slotCount
      return part
    })
  }
}

function endOf(parts: readonly Part[], firstSlot: number): number {
  const last = parts.at(-1)
  return last ? last.slot + last.shape.slotCount : firstSlot
}

/** The scalars and pointers of a value in slot order, or null if it holds an enum or a blob. */
export function leavesOf(shape: Shape, offset = 0, slot = 0): Part[] | null {
  if (shape.kind === 'scalar' || shape.kind === 'pointer') return [{ shape, offset, slot }]
  if (shape.slotCount === 0) return []
  if (shape.kind !== 'record') return null
  const leaves: Part[] = []
  for (const part of shape.parts) {
    const inner = leavesOf(part.shape, offset + part.offset, slot + part.slot)
    if (inner === null) return null
    leaves.push(...inner)
  }
  return leaves
}

/** The scalar or pointer at offset 0, to which a struct's valid range applies. */
export function leadingScalar(shape: Shape): Part | null {
  return leavesOf(shape)?.find((leaf) => leaf.offset === 0) ?? null
}

/** Whether a slot may be the tag of a reference, within a `MaybeDangling` too. A blob's tags are not slots. */
export function mayHoldReference(shape: Shape): boolean {
  if (shape.slotCount === 0) return false
  if (shape.kind === 'pointer') return shape.type.kind === 'pointer' && shape.type.reference
  const parts = shape.kind === 'record' ? shape.parts : shape.kind === 'enum' ? shape.variants.flat() : []
  return parts.some((part) => mayHoldReference(part.shape))
}

export function isBox(type: Type): type is StructType & { role: 'box' | 'custom-box' } {
  return type.kind === 'struct' && (type.role === 'box' || type.role === 'custom-box')
}
