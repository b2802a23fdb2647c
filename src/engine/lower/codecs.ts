/** Typed copies between the store and slots: checked, with padding reset. Each type's are small procedures. */
import type { Type } from '../../bundle/types.ts'
import { isPlainData } from '../checks/validity.ts'
import { Finding } from '../finding.ts'
import { Blob, loadBlob, storeBlob } from '../memory/blob.ts'
import { firstUninitialized, type StoreIndex } from '../memory/store.ts'
import { NO_REGISTERS } from '../operations/operation.ts'
import type { Procedure, Register } from '../operations/procedure.ts'
import { type Origin, Primitive } from '../primitives/primitive.ts'
import { rules } from '../primitives/rules.ts'
import { bitsLoader, bitsStorer, leafLoader, leafStorer, tagDecoder } from '../primitives/scalars.ts'
import { machine } from '../runtime/machine.ts'
import type { TypedCopies } from '../runtime/program.ts'
import { type StoredTag, type TaggedType, tagOf } from '../values/enum-tags.ts'
import { leavesOf, type Part, perType, type Shape, slotsOf } from '../values/shapes.ts'
import { returnedSlots, type Slot } from '../values/slots.ts'
import { type LoweringContext, ProgramBuilder } from './context.ts'
import { checkStruct, checkValue } from './value-checks.ts'

type EnumShape = Shape & { kind: 'enum' }

/** Is given what a procedure threw, and the procedure's first argument. */
export type FaultHandler = (error: unknown, index: StoreIndex) => never

/** Makes a primitive of a procedure that calls nothing. `lower` is called when it is first needed. */
export type HelperMaker = (
  name: string,
  origin: Origin,
  lower: () => Procedure,
  onFault: FaultHandler | null,
) => Primitive

export class Codecs implements TypedCopies {
  private readonly program: LoweringContext
  private readonly helper: HelperMaker

  constructor(program: LoweringContext, helper: HelperMaker) {
    this.program = program
    this.helper = helper
  }

  load(type: Type, index: StoreIndex): Slot[] {
    const first = this.loader(type).run(index as never) as Slot
    return returnedSlots(first, this.program.shapes.of(type.id).slotCount)
  }

  store(type: Type, index: StoreIndex, slots: readonly Slot[]): void {
    this.storer(type).run(...([index, ...slots] as never[]))
  }

  transmute(from: Type, to: Type, slots: readonly Slot[]): Slot[] {
    const index = machine.memory.scratch(0, from.size)
    this.store(from, index, slots)
    return this.load(to, index)
  }

  /** The scalar or pointer that is all of a value's bytes, through any wrappers. Such a value needs no procedure. */
  readonly soleLeaf = perType((type): Shape | null => {
    const leaves = type.uninhabited ? null : leavesOf(this.program.shapes.of(type.id))
    return leaves?.length === 1 && leaves[0].shape.type.size === type.size ? leaves[0].shape : null
  })

  readonly loader = perType((type): Primitive => {
    const shape = this.program.shapes.of(type.id)
    if (shape.kind === 'blob') return this.blobLoader(type, false)
    const hasPath = (leavesOf(shape)?.length ?? 2) > 1
    // The validator finds the same fault, and knows the path to it.
    const explain: FaultHandler = (error, index) => {
      if (error instanceof Finding) this.program.validators?.of(type)?.(index)
      throw error
    }
    return this.helper(
      `load ${type.name}`,
      ['loader', type.id],
      () => this.lowerLoader(shape),
      hasPath ? explain : null,
    )
  })

  readonly storer = perType((type): Primitive => {
    const shape = this.program.shapes.of(type.id)
    if (shape.kind === 'blob') return leafStorer(shape)
    return this.helper(`store ${type.name}`, ['storer', type.id], () => this.lowerStorer(shape), null)
  })

  blobLoader(type: Type, mayDangle: boolean): Primitive {
    const { validators, bundle } = this.program
    const validate = (mayDangle ? validators?.insideMaybeDangling : validators)?.of(type)
    const { size } = type
    const isPlain = isPlainData(bundle, type)
    function load(index: StoreIndex): Blob {
      const blob = loadBlob(index, size)
      if (!validate) return blob
      if (isPlain && firstUninitialized(index, size) < 0)
        return blob.pointers ? new Blob(size, blob.words, null) : blob
      // Validation resets padding, which must happen to the copy and not to the original.
      const copy = machine.memory.scratch(1, size)
      storeBlob(copy, blob)
      validate(copy)
      return loadBlob(copy, size)
    }
    // One that may dangle is used only within a type's own procedure, which is never kept.
    return new Primitive(
      `load ${type.name}`,
      'inspects',
      load,
      mayDangle ? {} : { origin: ['loader', type.id] },
    )
  }

  private lowerLoader(shape: Shape): Procedure {
    const out = new ProgramBuilder(this.program)
    const [index, ...slots] = out.temporaries(1 + shape.slotCount)
    out.procedure.parameters.push(index)
    decode(out, shape, index, 0, slots, false)
    out.add('return', NO_REGISTERS, slots, null)
    return out.procedure
  }

  private lowerStorer(shape: Shape): Procedure {
    const out = new ProgramBuilder(this.program)
    const [index, ...slots] = out.temporaries(1 + shape.slotCount)
    out.procedure.parameters.push(index, ...slots)
    if (this.hasPadding(shape.type))
      out.perform(rules.markUninitialized, index, out.constant(shape.type.size))
    encode(out, shape, index, 0, slots)
    out.add('return', NO_REGISTERS, NO_REGISTERS, null)
    return out.procedure
  }

  private readonly hasPadding: (type: Type) => boolean = perType((type) => {
    const shape = this.program.shapes.of(type.id)
    if (shape.kind === 'record') return this.leavesGaps(shape.parts, type.size)
    if (shape.kind !== 'enum') return false
    const { tag } = shape.type
    return shape.variants.some((parts, variant) => {
      const isTagged = tag.kind !== 'single' && tagOf(shape.type, tag, variant) !== null
      return (
        !shape.type.variants[variant].uninhabited &&
        this.leavesGaps(parts, type.size - (isTagged ? tag.size : 0))
      )
    })
  })

  private leavesGaps(parts: readonly Part[], size: number): boolean {
    const used = parts.reduce((sum, part) => sum + part.shape.type.size, 0)
    return used < size || parts.some((part) => this.hasPadding(part.shape.type))
  }
}

/** For bytes whose access needs no check, or has had it. */
export function loadValue(out: ProgramBuilder, shape: Shape, index: Register): Register[] {
  const { codecs } = out.program
  const slots = out.temporaries(shape.slotCount)
  if (codecs.soleLeaf(shape.type) !== null) decode(out, shape, index, 0, slots, false)
  else out.add('apply', slots, [index], codecs.loader(shape.type))
  return slots
}

export function storeValue(
  out: ProgramBuilder,
  shape: Shape,
  index: Register,
  slots: readonly Register[],
): void {
  const { codecs } = out.program
  const leaf = codecs.soleLeaf(shape.type)
  out.perform(leaf === null ? codecs.storer(shape.type) : leafStorer(leaf), index, ...slots)
}

/** Adds what `write` does for the variant that the value has, if that can exist and has a part that `matters`. */
export function forVariants(
  out: ProgramBuilder,
  { type, variants }: EnumShape,
  variant: Register,
  matters: (part: Part) => boolean,
  write: (parts: readonly Part[]) => void,
): void {
  if (type.tag.kind === 'single') {
    if (type.tag.variant !== null) write(variants[type.tag.variant])
    return
  }
  const cases = [...variants.keys()].filter(
    (each) => !type.variants[each].uninhabited && variants[each].some(matters),
  )
  out.forCases(variant, cases, (each) => write(variants[each]))
}

/** The variant that a niche leaves untagged gets 0. */
export function bitsOfVariant(
  out: ProgramBuilder,
  type: TaggedType,
  tag: StoredTag,
  variant: Register,
): Register {
  const tags = type.variants.map((_, each) => tagOf(type, tag, each) ?? 0)
  return tags.every((bits, each) => bits === each)
    ? variant
    : out.compute(rules.itemAt, out.constant(tags), variant)
}

const hasSlots = ({ shape }: Part): boolean => shape.slotCount > 0

function decode(
  out: ProgramBuilder,
  shape: Shape,
  base: Register,
  offset: number,
  slots: Register[],
  mayDangle: boolean,
): void {
  const { codecs, validators } = out.program
  const { type } = shape
  const inside = mayDangle || (shape.kind === 'record' && shape.type.role === 'maybe-dangling')
  const decodeParts = (parts: readonly Part[]): void => {
    for (const part of parts) {
      if (hasSlots(part) || part.shape.type.uninhabited)
        decode(out, part.shape, base, offset + part.offset, slotsOf(part, slots), inside)
    }
  }
  if (shape.kind === 'blob') {
    out.add(
      'apply',
      slots,
      [out.plus(base, offset)],
      mayDangle ? codecs.blobLoader(type, true) : codecs.loader(type),
    )
    return
  }
  if (shape.kind === 'record') {
    decodeParts(shape.parts)
    if (validators) checkStruct(out, shape, slots, mayDangle)
    return
  }
  if (shape.kind === 'enum') {
    const { tag } = shape.type
    if (tag.kind !== 'single') {
      const bits = out.compute(bitsLoader(tag.size), out.plus(base, offset + tag.offset))
      out.add('apply', [slots[0]], [bits], tagDecoder(shape.type, tag))
    }
    forVariants(out, shape, slots[0], hasSlots, decodeParts)
  } else if (shape.slotCount > 0) {
    out.add('apply', slots, [out.plus(base, offset)], leafLoader(shape))
  }
  checkValue(out, shape, slots, mayDangle)
}

function encode(
  out: ProgramBuilder,
  shape: Shape,
  base: Register,
  offset: number,
  slots: readonly Register[],
): void {
  const encodeParts = (parts: readonly Part[]): void => {
    for (const part of parts) encode(out, part.shape, base, offset + part.offset, slotsOf(part, slots))
  }
  if (shape.slotCount === 0) return
  if (shape.kind === 'record') {
    encodeParts(shape.parts)
  } else if (shape.kind === 'enum') {
    encodeTag(out, shape, base, offset, slots[0])
    forVariants(out, shape, slots[0], hasSlots, encodeParts)
  } else {
    out.perform(leafStorer(shape), out.plus(base, offset), ...slots)
  }
}

function encodeTag(
  out: ProgramBuilder,
  { type }: EnumShape,
  base: Register,
  offset: number,
  variant: Register,
): void {
  const { tag } = type
  if (tag.kind === 'single') return
  const store = (): void =>
    out.perform(
      bitsStorer(tag.size),
      out.plus(base, offset + tag.offset),
      bitsOfVariant(out, type, tag, variant),
    )
  if (tag.kind === 'direct') store()
  else out.unless(variant, tag.untagged, store)
}
