/** The size, alignment and interior mutability of a value, which may depend on its pointer's metadata. */
import type { Bundle } from '../../bundle/bundle.ts'
import type { ByteSize, Int } from '../../bundle/ids.ts'
import type { Field, StructType, Type } from '../../bundle/types.ts'
import { undefinedBehavior, unsupported } from '../finding.ts'
import type { CellRanges } from '../memory/aliasing-model.ts'
import type { Provenance } from '../memory/pointer.ts'
import { canonical } from '../numeric/int.ts'
import { perType } from '../values/shapes.ts'
import { addRanges, SliceCells } from './slice-cells.ts'
import { vtableAt } from './vtables.ts'

export interface Extent {
  readonly size: Int
  readonly align: ByteSize
}

/** Every target allows a value of fewer bytes. */
const SMALL = 2 ** 30

function roundUp(value: ByteSize, align: ByteSize): ByteSize {
  return value + (-value & (align - 1))
}

/** Metadata is passed as its slots: a length, or a vtable's address and provenance. */
export class Extents {
  private readonly bundle: Bundle
  private readonly mostBytes: bigint

  constructor(bundle: Bundle) {
    this.bundle = bundle
    this.mostBytes = (1n << BigInt(bundle.manifest.target.pointerSize * 8 - 1)) - 1n
  }

  /** The type that makes an unsized type so. */
  tailOf(type: Type): Type {
    return type.kind === 'struct' && !type.sized ? this.tailOf(this.lastField(type)) : type
  }

  of(type: Type, metadata: Int = 0, vtable: Provenance | null = null): Extent {
    if (type.sized) return type
    switch (type.kind) {
      case 'dynamic':
        return vtableAt(metadata, vtable, type).type
      case 'str':
        return this.ofElements(metadata, 1, 1)
      case 'slice':
        return this.ofElements(metadata, this.bundle.type(type.element).size, type.align)
      case 'struct': {
        const tail = this.of(this.lastField(type), metadata, vtable)
        const tailAlign = Math.min(tail.align, type.pack ?? tail.align)
        const align = Math.max(type.align, tailAlign)
        const offset = roundUp((type.fields.at(-1) as Field).offset, tailAlign)
        if (typeof tail.size === 'number' && offset + tail.size < SMALL)
          return { size: roundUp(offset + tail.size, align), align }
        const end = BigInt(offset) + BigInt(tail.size)
        return this.checked((end + BigInt(align - 1)) & -BigInt(align), align)
      }
      default:
        // An extern type has no known extent; only the part before it can be checked.
        return type
    }
  }

  /** The offset of a struct's unsized last field. */
  tailOffset(type: StructType, metadata?: Int, vtable?: Provenance | null): ByteSize {
    const { offset } = type.fields.at(-1) as Field
    if (offset !== 0 && this.tailOf(type).kind === 'foreign') {
      throw unsupported(`the extern type at the end of \`${type.name}\` has no known offset`)
    }
    const { align } = this.of(this.lastField(type), metadata, vtable)
    return roundUp(offset, Math.min(align, type.pack ?? align))
  }

  cells(type: Type, metadata?: Int, vtable?: Provenance | null): CellRanges {
    if (type.sized) return this.cellsOfSized(type)
    if (type.kind === 'dynamic') return this.cellsOfSized(vtableAt(metadata ?? 0, vtable ?? null, type).type)
    const shared = this.sharedCells(type)
    if (shared?.fits(Number(metadata))) return shared.upTo(Number(metadata))
    const last = this.lastCells(type)
    if (last.metadata !== metadata || type.metadata === 'vtable') {
      const ranges: ByteSize[] = []
      this.addCells(ranges, 0, type, metadata, vtable)
      last.metadata = metadata
      last.ranges = ranges
    }
    return last.ranges
  }

  /** Null unless the type ends in a slice whose items are partly cells. */
  private readonly sharedCells = perType((type): SliceCells | null => {
    const tail = this.tailOf(type)
    if (tail.kind !== 'slice') return null
    const item = this.bundle.type(tail.element)
    const cells = this.cellsOfSized(item)
    if (cells.length === 0 || (cells[0] === 0 && cells[1] === item.size)) return null
    let offset = 0
    let outer = type
    for (; outer.kind === 'struct' && outer.role !== 'unsafe-cell'; outer = this.lastField(outer))
      offset += this.tailOffset(outer, 0)
    if (outer !== tail) return null
    const head: ByteSize[] = []
    this.addCells(head, 0, type, 0)
    return new SliceCells(head, offset, cells, item.size, this.of(type).align)
  })

  /** Any other slice is most often reborrowed at the length that it had before. */
  private readonly lastCells = perType((): { metadata: Int | undefined; ranges: CellRanges } => ({
    metadata: -1,
    ranges: [],
  }))

  private readonly cellsOfSized = perType((type): CellRanges => {
    const ranges: ByteSize[] = []
    this.addCells(ranges, 0, type)
    return ranges
  })

  private addCells(
    ranges: ByteSize[],
    at: ByteSize,
    type: Type,
    metadata?: Int,
    vtable?: Provenance | null,
  ): void {
    if (type.freeze) return
    if (type.kind === 'dynamic') {
      addRanges(ranges, at, this.cellsOfSized(vtableAt(metadata ?? 0, vtable ?? null, type).type))
    } else if (type.kind === 'array' || type.kind === 'slice') {
      const element = this.bundle.type(type.element)
      const length = element.size === 0 ? 0 : Number(type.kind === 'array' ? type.length : metadata)
      const cells = this.cellsOfSized(element)
      if (cells[0] === 0 && cells[1] === element.size) addRanges(ranges, at, [0, length * element.size])
      else for (let index = 0; index < length; index++) addRanges(ranges, at + index * element.size, cells)
    } else if (type.kind === 'struct' && type.role !== 'unsafe-cell') {
      this.addFieldCells(ranges, at, type.sized ? type.fields : type.fields.slice(0, -1))
      if (type.sized || this.tailOf(type).kind === 'foreign') return
      this.addCells(
        ranges,
        at + this.tailOffset(type, metadata, vtable),
        this.lastField(type),
        metadata,
        vtable,
      )
    } else if (type.kind === 'enum' && type.tag.kind === 'single') {
      if (type.tag.variant !== null) this.addFieldCells(ranges, at, type.variants[type.tag.variant].fields)
    } else {
      // Finding an enum's variant would be a read, so all of it counts as a cell, as all of a union does.
      addRanges(ranges, at, [0, Number(this.of(type, metadata, vtable).size)])
    }
  }

  private addFieldCells(ranges: ByteSize[], at: ByteSize, fields: readonly Field[]): void {
    for (const field of fields.toSorted((first, second) => first.offset - second.offset)) {
      addRanges(ranges, at + field.offset, this.cellsOfSized(this.bundle.type(field.type)))
    }
  }

  private lastField(type: StructType): Type {
    return this.bundle.type((type.fields.at(-1) as Field).type)
  }

  private ofElements(count: Int, stride: ByteSize, align: ByteSize): Extent {
    if (typeof count === 'number' && count * stride < SMALL) return { size: count * stride, align }
    return this.checked(BigInt(count) * BigInt(stride), align)
  }

  private checked(size: bigint, align: ByteSize): Extent {
    if (size <= this.mostBytes) return { size: canonical(size), align }
    throw undefinedBehavior(
      'invalid-value',
      "a pointer's length makes its target larger than `isize::MAX` bytes",
    )
  }
}

export type Metadata = [lengthOrAddress?: Int, vtable?: Provenance | null]
