/** Retags the references inside a value that is in the store or in a blob. */
import type { Field, PointerType, Type } from '../../bundle/types.ts'
import { Finding } from '../finding.ts'
import type { Reborrow } from '../memory/aliasing-model.ts'
import { type Blob, loadBlob, storeBlob } from '../memory/blob.ts'
import type { Address, Provenance } from '../memory/pointer.ts'
import { loadAddress, storePointer } from '../memory/scalars.ts'
import { format, type StoreIndex } from '../memory/store.ts'
import { loadProvenance } from '../memory/stored-provenance.ts'
import { variantReader } from '../values/enum-tags.ts'
import { isBox, perType } from '../values/shapes.ts'
import type { Metadata } from './extent.ts'
import { machine } from './machine.ts'
import type { ProgramView } from './program.ts'

/** `protect-and-write` is for the parameters of a function that writes implicitly. */
export type RetagKind = 'by-type' | 'protect' | 'protect-and-write' | 'two-phase' | 'raw'

export function protects(kind: RetagKind): boolean {
  return kind === 'protect' || kind === 'protect-and-write'
}

/** Whether a retag that has made a new tag is followed by a write through it. */
export function isFollowedByWrite(kind: RetagKind, { pointer }: Reborrow): boolean {
  return kind === 'protect-and-write' && pointer !== 'shared'
}

/** At function entry, the new tags are added to `protectors`. */
type Walker = (index: StoreIndex, protectors: Protectors) => void
type Protectors = (Provenance | null)[] | null

/** `type` is a pointer or a box. */
export function reborrowOf(
  { mode }: ProgramView,
  type: Type,
  { unpin, freeze }: Type,
  kind: RetagKind,
): Reborrow {
  let pointer: Reborrow['pointer'] = 'box'
  if (type.kind === 'pointer' && type.reference) pointer = type.mutable ? 'mutable' : 'shared'
  else if (type.kind === 'pointer') pointer = type.mutable ? 'raw-mutable' : 'raw-const'
  // A box that need not be unique is treated as one to a pinned value, which is not either.
  const mayAlias = !mode.uniqueCustomBoxes && type.kind === 'struct' && type.role === 'custom-box'
  return {
    pointer,
    twoPhase: kind === 'two-phase',
    protect: protects(kind),
    isPrivate: false,
    life: 'unknown',
    unpin: unpin && !mayAlias,
    freeze,
  }
}

export class ValueRetags {
  private readonly program: ProgramView

  constructor(program: ProgramView) {
    this.program = program
  }

  /** Unions, and what `MaybeDangling` wraps, are never looked into. A box counts. */
  readonly holdsReferences: (type: Type) => boolean = perType((type) => {
    const { bundle } = this.program
    const inFields = (fields: readonly Field[]): boolean =>
      fields.some((field) => this.holdsReferences(bundle.type(field.type)))
    if (type.size < bundle.manifest.target.pointerSize) return false
    switch (type.kind) {
      case 'pointer':
        return type.reference
      case 'array':
        return this.holdsReferences(bundle.type(type.element))
      case 'struct':
        return isBox(type) || (type.role !== 'maybe-dangling' && inFields(type.fields))
      case 'coroutine':
        return inFields(type.fields)
      case 'enum':
        return type.variants.some((variant) => inFields(variant.fields))
      default:
        return false
    }
  })

  private readonly walkers = perType((): Partial<Record<RetagKind, Walker | null>> => ({}))

  /** Null if there is nothing to retag. */
  inMemory(type: Type, kind: RetagKind): Walker | null {
    const walkers = this.walkers(type)
    if (walkers[kind] === undefined) walkers[kind] = this.walker(type, kind)
    return walkers[kind]
  }

  private walker(type: Type, kind: RetagKind): Walker | null {
    const { bundle, shapes } = this.program
    if (type.kind === 'pointer' && kind === 'raw') return this.pointer(type, type, kind)
    if (!this.holdsReferences(type)) return null
    if (type.kind === 'pointer') return this.pointer(type, type, kind)
    if (isBox(type)) {
      const walk = this.pointer(type, shapes.boxPointer(type), kind)
      // Its allocator may hold references too.
      return inTurn([{ walk, offset: type.fields[0].offset }, ...this.stepsOf(type.fields, kind)])
    }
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

  private fields(fields: readonly Field[], kind: RetagKind): Walker | null {
    return inTurn(this.stepsOf(fields, kind))
  }

  private stepsOf(fields: readonly Field[], kind: RetagKind): Step[] {
    return fields.map(({ type, offset }) => ({
      walk: this.inMemory(this.program.bundle.type(type), kind),
      offset,
    }))
  }

  private pointer(type: Type, pointer: PointerType, kind: RetagKind): Walker | null {
    const { bundle, extents } = this.program
    const pointee = bundle.type(pointer.pointee)
    const reborrow = reborrowOf(this.program, type, pointee, kind)
    const retag = this.program.retaggerFor(reborrow, pointee)
    if (retag === null) return null
    const writes = isFollowedByWrite(kind, reborrow)
    return function retagPointer(index, protectors) {
      const second = index + format.pointerSize
      const [length, vtable]: Metadata = pointee.sized ? [] : [loadAddress(second), loadProvenance(second)]
      const size = Number(extents.of(pointee, length, vtable).size)
      const cells = pointee.freeze ? undefined : extents.cells(pointee, length, vtable)
      const address = loadAddress(index)
      const tag = retag(address, loadProvenance(index), size, cells)
      storePointer(index, address, tag)
      protectors?.push(tag)
      if (writes) writeImplicitly(address, tag, size)
    }
  }
}

interface Step {
  readonly walk: Walker | null
  readonly offset: number
}

function inTurn(all: readonly Step[]): Walker | null {
  const steps = all.filter((step) => step.walk !== null)
  if (steps.length === 0) return null
  return function retagFields(index, protectors) {
    for (const { walk, offset } of steps) walk?.(index + offset, protectors)
  }
}

/** It changes no byte, but is a write for the aliasing model, for other threads, and for memory that is read-only. */
export function writeImplicitly(address: Address, tag: Provenance | null, size: number): void {
  try {
    if (size > 0) machine.memory.write(address, tag, size)
  } catch (error) {
    if (error instanceof Finding) error.facts.help = [IMPLICIT_WRITE, ...(error.facts.help ?? [])]
    throw error
  }
}

const IMPLICIT_WRITE =
  'under `-Zmiri-tree-borrows-implicit-writes`, a function writes through each `&mut` and `Box` that it is passed'

export function retagStored(
  retags: ValueRetags,
  type: Type,
  kind: RetagKind,
  index: StoreIndex,
  protectors: Protectors,
): void {
  retags.inMemory(type, kind)?.(index, protectors)
}

export function retagBlob(
  retags: ValueRetags,
  type: Type,
  kind: RetagKind,
  blob: Blob,
  protectors: Protectors,
): Blob {
  const index = machine.memory.scratch(0, blob.size)
  storeBlob(index, blob)
  retagStored(retags, type, kind, index, protectors)
  return loadBlob(index, blob.size)
}
