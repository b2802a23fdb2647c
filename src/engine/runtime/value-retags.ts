/** Retags the references inside a value that is in the store or in a blob. */
import type { RetagKind } from '../../bundle/mir.ts'
import type { Field, PointerType, Type } from '../../bundle/types.ts'
import type { Reborrow } from '../memory/aliasing-model.ts'
import { type Blob, loadBlob, storeBlob } from '../memory/blob.ts'
import type { Provenance } from '../memory/pointer.ts'
import { loadAddress, storePointer } from '../memory/scalars.ts'
import { format, type StoreIndex } from '../memory/store.ts'
import { loadProvenance } from '../memory/stored-provenance.ts'
import { variantReader } from '../values/enum-tags.ts'
import { perType } from '../values/shapes.ts'
import type { Metadata } from './extent.ts'
import { machine } from './machine.ts'
import type { ProgramView } from './program.ts'

/** At function entry, the new tags are added to `protectors`. */
type Walker = (index: StoreIndex, protectors: (Provenance | null)[] | null) => void

/** `type` is a pointer or a box. */
export function reborrowOf(
  type: Type,
  { unpin, freeze }: Type,
  kind: RetagKind,
  isPrivate = false,
): Reborrow {
  let pointer: Reborrow['pointer'] = 'box'
  if (type.kind === 'pointer' && type.reference) pointer = type.mutable ? 'mutable' : 'shared'
  else if (type.kind === 'pointer') pointer = type.mutable ? 'raw-mutable' : 'raw-const'
  return {
    pointer,
    twoPhase: kind === 'two-phase',
    protect: kind === 'function-entry',
    isPrivate,
    unpin,
    freeze,
  }
}

export class ValueRetags {
  private readonly program: ProgramView

  constructor(program: ProgramView) {
    this.program = program
  }

  readonly holdsReferences = this.finder(() => true)
  /** A `&mut` or a `Box`. */
  readonly holdsUniqueReferences = this.finder((pointer) => pointer.mutable)

  /** Unions, and what `MaybeDangling` wraps, are never looked into. A box always counts. */
  private finder(counts: (reference: PointerType) => boolean): (type: Type) => boolean {
    const holds: (type: Type) => boolean = perType((type) => {
      const { bundle } = this.program
      const inFields = (fields: readonly Field[]): boolean =>
        fields.some((field) => holds(bundle.type(field.type)))
      if (type.size < bundle.manifest.target.pointerSize) return false
      switch (type.kind) {
        case 'pointer':
          return type.reference && counts(type)
        case 'array':
          return holds(bundle.type(type.element))
        case 'struct':
          return type.role === 'box' || (type.role !== 'maybe-dangling' && inFields(type.fields))
        case 'coroutine':
          return inFields(type.fields)
        case 'enum':
          return type.variants.some((variant) => inFields(variant.fields))
        default:
          return false
      }
    })
    return holds
  }

  /** Null if there is nothing to retag. */
  inMemory(type: Type, kind: RetagKind): Walker | null {
    const { bundle, shapes } = this.program
    if (type.kind === 'pointer' && kind === 'raw') return this.pointer(type, type, kind)
    if (!this.holdsReferences(type)) return null
    if (type.kind === 'pointer') return this.pointer(type, type, kind)
    if (type.kind === 'struct' && type.role === 'box')
      return this.pointer(type, shapes.boxPointer(type), kind)
    if (type.kind === 'array') {
      const element = bundle.type(type.element)
      const walk = this.inMemory(element, kind)
      if (walk === null) return null
      return function retagElements(index, protectors) {
        for (let offset = 0; offset < type.size; offset += element.size) walk(index + offset, protectors)
      }
    }
    if (type.kind !== 'enum') return this.fields('fields' in type ? type.fields : [], kind)
    const variantAt = variantReader(type)
    const walkers = type.variants.map((variant) => this.fields(variant.fields, kind))
    if (walkers.every((walk) => walk === null)) return null
    return function retagVariant(index, protectors) {
      walkers[variantAt(index)]?.(index, protectors)
    }
  }

  inBlob(type: Type, kind: RetagKind): ((blob: Blob, protectors: Parameters<Walker>[1]) => Blob) | null {
    const walk = this.inMemory(type, kind)
    if (walk === null) return null
    return function retagBlob(blob, protectors) {
      const index = machine.memory.scratch(0, blob.size)
      storeBlob(index, blob)
      walk(index, protectors)
      return loadBlob(index, blob.size)
    }
  }

  private fields(fields: readonly Field[], kind: RetagKind): Walker | null {
    const steps = fields.flatMap(({ type, offset }) => {
      const walk = this.inMemory(this.program.bundle.type(type), kind)
      return walk === null ? [] : [{ walk, offset }]
    })
    if (steps.length === 0) return null
    return function retagFields(index, protectors) {
      for (const { walk, offset } of steps) walk(index + offset, protectors)
    }
  }

  private pointer(type: Type, pointer: PointerType, kind: RetagKind): Walker | null {
    const { bundle, extents } = this.program
    const pointee = bundle.type(pointer.pointee)
    const retag = this.program.retaggerFor(reborrowOf(type, pointee, kind), pointee)
    if (retag === null) return null
    return function retagPointer(index, protectors) {
      const second = index + format.pointerSize
      const [length, vtable]: Metadata = pointee.sized ? [] : [loadAddress(second), loadProvenance(second)]
      const size = Number(extents.of(pointee, length, vtable).size)
      const cells = pointee.freeze ? undefined : extents.cells(pointee, length, vtable)
      const address = loadAddress(index)
      const tag = retag(address, loadProvenance(index), size, cells)
      storePointer(index, address, tag)
      protectors?.push(tag)
    }
  }
}
