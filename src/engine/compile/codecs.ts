/** Generated code that moves a value between the store and slots, as a typed copy: checked, padding reset. */

import type { Type } from '../../bundle/types.ts'
import { isPlainData } from '../checks/validity.ts'
import { emitReceive, emitReturn } from '../code/results.ts'
import type { Code, Written } from '../code/scope.ts'
import { plus, Writer } from '../code/writer.ts'
import { Finding } from '../finding.ts'
import { Blob, loadBlob, storeBlob } from '../memory/blob.ts'
import {
  intLoader,
  intStorer,
  loadF32,
  loadF64,
  storeF32,
  storeF64,
  storePointer,
} from '../memory/scalars.ts'
import { firstUninitialized, markUninitialized, type StoreIndex } from '../memory/store.ts'
import { loadProvenance } from '../memory/stored-provenance.ts'
import { intLiteral } from '../numeric/int.ts'
import { machine } from '../runtime/machine.ts'
import type { TypedCopies } from '../runtime/program.ts'
import { type StoredTag, type TaggedType, tagOf, variantDecoder } from '../values/enum-tags.ts'
import { leavesOf, type Part, perType, type Shape, slotsOf } from '../values/shapes.ts'
import { invoke, returnedSlots, type Slot, type SlotFunction } from '../values/slots.ts'
import type { Translator } from './context.ts'
import { emitStructCheck, emitValueCheck } from './value-checks.ts'

/** Larger values get a function of their own, which keeps generated code small. */
const MOST_INLINE_LEAVES = 1

type EnumShape = Shape & { kind: 'enum' }

/** Sets `target` to the variant that the expression `bits` stands for. */
export function emitVariantRead(
  program: Translator,
  out: Writer,
  type: TaggedType,
  tag: StoredTag,
  bits: Code,
  target: Code,
): void {
  const { scope } = out
  const isInhabited = type.variants.every((variant) => !variant.uninhabited)
  if (isInhabited && tag.kind === 'niche' && tag.first === tag.last) {
    out.emit(`${target}=${bits}===${intLiteral(tag.start)}?${tag.first}:${tag.untagged}`)
    return
  }
  const decode = scope.use(program.recipes.note(variantDecoder(type, tag), 'decoder', type.id))
  if (isInhabited && type.variants.every((_, variant) => tagOf(type, tag, variant) === variant)) {
    out.emit(`if((${target}=${bits})>=${type.variants.length})${decode}(${target})`)
  } else {
    out.emit(`${target}=${decode}(${bits})`)
  }
}

export class Codecs implements TypedCopies {
  private readonly program: Translator

  constructor(program: Translator) {
    this.program = program
  }

  /** `index` is evaluated once. The targets must not appear in it. */
  emitLoad(out: Writer, shape: Shape, index: Code, targets: readonly Code[]): void {
    if (isInline(shape))
      this.decode(out, shape, shape.slotCount === 1 ? index : out.hold(index), 0, targets, false)
    else emitReceive(out, targets, out.scope.call(this.loader(shape.type), index))
  }

  emitStore(out: Writer, shape: Shape, index: Code, values: readonly Code[]): void {
    if (isInline(shape) && !this.hasPadding(shape.type)) {
      this.encode(out, shape, shape.slotCount > 2 ? out.hold(index) : index, 0, values)
    } else {
      out.emit(out.scope.call(this.storer(shape.type), index, ...values))
    }
  }

  load(type: Type, index: StoreIndex): Slot[] {
    return returnedSlots(invoke(this.loader(type), [index]), this.program.shapes.of(type.id).slotCount)
  }

  store(type: Type, index: StoreIndex, slots: readonly Slot[]): void {
    invoke(this.storer(type), [index, ...slots])
  }

  transmute(from: Type, to: Type, slots: readonly Slot[]): Slot[] {
    const index = machine.memory.scratch(0, from.size)
    this.store(from, index, slots)
    return this.load(to, index)
  }

  readonly loader = perType((type): SlotFunction => {
    const { shapes, codeCache, recipes } = this.program
    const shape = shapes.of(type.id)
    const load =
      shape.kind === 'blob'
        ? this.blobLoader(type, false)
        : codeCache.helper<SlotFunction>('load', type.id, () => this.writeLoader(shape))
    return recipes.note(load, 'loader', type.id)
  })

  readonly storer = perType((type): SlotFunction => {
    const { shapes, codeCache, recipes } = this.program
    const shape = shapes.of(type.id)
    if (shape.kind === 'blob') return storeBlob
    const store = codeCache.helper<SlotFunction>('store', type.id, () => this.writeStorer(shape))
    return recipes.note(store, 'storer', type.id)
  })

  /** Throws a loader's fault again. The validator finds the same one, and knows the path to it. */
  explainer(type: Type): (error: unknown, index: StoreIndex) => never {
    const explain = (error: unknown, index: StoreIndex): never => {
      if (error instanceof Finding) this.program.validators?.of(type)?.(index)
      throw error
    }
    return this.program.recipes.note(explain, 'explainer', type.id)
  }

  private writeLoader(shape: Shape): Written {
    const out = new Writer()
    const { scope } = out
    const slots = out.temporariesFor(shape.slotCount)
    this.decode(out, shape, 'i', 0, slots, false)
    emitReturn(out, slots)
    const explain = scope.call(this.explainer(shape.type), 'e', 'i')
    const variables = ['e', ...out.temporaryNames()]
    return { scope, source: `function load(i){var ${variables};try{${out.take()}}catch(e){${explain}}}` }
  }

  private writeStorer(shape: Shape): Written {
    const out = new Writer()
    const { scope } = out
    const slots = out.temporariesFor(shape.slotCount)
    if (this.hasPadding(shape.type)) out.emit(scope.call(markUninitialized, 'i', shape.type.size))
    this.encode(out, shape, 'i', 0, slots)
    return { scope, source: `function store(${['i', ...slots]}){${out.take()}}` }
  }

  private blobLoader(type: Type, mayDangle: boolean): (index: StoreIndex) => Blob {
    const { validators, bundle } = this.program
    const validate = (mayDangle ? validators?.insideMaybeDangling : validators)?.of(type)
    const { size } = type
    if (!validate) return (index) => loadBlob(index, size)
    const isPlain = isPlainData(bundle, type)
    return function loadCheckedBlob(index) {
      const blob = loadBlob(index, size)
      if (isPlain && firstUninitialized(index, size) < 0)
        return blob.pointers ? new Blob(size, blob.words, null) : blob
      // Validation resets padding, which must happen to the copy and not to the original.
      const copy = machine.memory.scratch(1, size)
      storeBlob(copy, blob)
      validate(copy)
      return loadBlob(copy, size)
    }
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

  private decode(
    out: Writer,
    shape: Shape,
    base: Code,
    offset: number,
    slots: readonly Code[],
    mayDangle: boolean,
  ): void {
    const { scope } = out
    const { program } = this
    const { type } = shape
    const at = plus(base, offset)
    if (shape.slotCount === 0 && /\W/.test(base)) out.emit(base)
    if (shape.kind === 'scalar') {
      out.emit(`${slots[0]}=${scope.call(scalarLoader(type), at)}`)
    } else if (shape.kind === 'pointer') {
      const { pointerSize } = program.bundle.manifest.target
      const values = slots.map((_, slot) =>
        scope.call(
          slot % 2 ? loadProvenance : intLoader(pointerSize, false),
          plus(base, offset + (slot >> 1) * pointerSize),
        ),
      )
      out.assign(slots, values)
    } else if (shape.kind === 'blob') {
      out.emit(`${slots[0]}=${scope.call(mayDangle ? this.blobLoader(type, true) : this.loader(type), at)}`)
      return
    } else if (shape.kind === 'record') {
      this.decodeParts(
        out,
        shape.parts,
        base,
        offset,
        slots,
        mayDangle || shape.type.role === 'maybe-dangling',
      )
      if (program.validators) emitStructCheck(program, out, shape, slots, mayDangle)
      return
    } else if (shape.kind === 'enum') {
      this.decodeEnum(out, shape, base, offset, slots, mayDangle)
    }
    emitValueCheck(program, out, shape, slots, mayDangle)
  }

  private decodeParts(
    out: Writer,
    parts: readonly Part[],
    base: Code,
    offset: number,
    slots: readonly Code[],
    mayDangle: boolean,
  ): void {
    for (const part of parts) {
      const isSkipped = part.shape.slotCount === 0 && !part.shape.type.uninhabited
      if (!isSkipped)
        this.decode(out, part.shape, base, offset + part.offset, slotsOf(part, slots), mayDangle)
    }
  }

  private decodeEnum(
    out: Writer,
    shape: EnumShape,
    base: Code,
    offset: number,
    slots: readonly Code[],
    mayDangle: boolean,
  ): void {
    const { tag } = shape.type
    if (tag.kind !== 'single')
      emitVariantRead(
        this.program,
        out,
        shape.type,
        tag,
        out.scope.call(intLoader(tag.size, false), plus(base, offset + tag.offset)),
        slots[0],
      )
    emitByVariant(
      out,
      shape,
      slots,
      (parts) => parts.some((part) => part.shape.slotCount > 0),
      (parts) => this.decodeParts(out, parts, base, offset, slots, mayDangle),
    )
  }

  private encode(out: Writer, shape: Shape, base: Code, offset: number, slots: readonly Code[]): void {
    const { scope } = out
    const at = plus(base, offset)
    const encodeParts = (parts: readonly Part[]): void => {
      for (const part of parts) {
        if (part.shape.slotCount > 0)
          this.encode(out, part.shape, base, offset + part.offset, slotsOf(part, slots))
      }
    }
    if (shape.slotCount === 0) {
      if (/\W/.test(base)) out.emit(base)
    } else if (shape.kind === 'scalar') {
      out.emit(scope.call(scalarStorer(shape.type), at, slots[0]))
    } else if (shape.kind === 'pointer') {
      const second = plus(base, offset + this.program.bundle.manifest.target.pointerSize)
      out.emit(scope.call(storePointer, at, slots[0], slots[1]))
      if (slots.length > 2) out.emit(scope.call(storePointer, second, slots[2], slots[3] ?? 'null'))
    } else if (shape.kind === 'blob') {
      out.emit(scope.call(storeBlob, at, slots[0]))
    } else if (shape.kind === 'record') {
      encodeParts(shape.parts)
    } else if (shape.kind === 'enum') {
      const { type } = shape
      const { tag } = type
      if (tag.kind !== 'single') {
        const tags = type.variants.map((_, variant) => tagOf(type, tag, variant) ?? 0)
        const bits = tags.every((value, variant) => value === variant)
          ? slots[0]
          : `${scope.use(tags)}[${slots[0]}]`
        const guard = tag.kind === 'niche' ? `if(${slots[0]}!==${tag.untagged})` : ''
        out.emit(guard + scope.call(intStorer(tag.size), plus(base, offset + tag.offset), bits))
      }
      emitByVariant(out, shape, slots, (parts) => parts.some((part) => part.shape.slotCount > 0), encodeParts)
    }
  }
}

/** Emits `body` for each variant that can exist and that `matters`, chosen by the value's variant slot. */
export function emitByVariant(
  out: Writer,
  { type, variants }: EnumShape,
  slots: readonly Code[],
  matters: (parts: readonly Part[]) => boolean,
  body: (parts: readonly Part[]) => void,
): void {
  if (type.tag.kind === 'single') {
    if (type.tag.variant !== null) body(variants[type.tag.variant])
    return
  }
  const cases = [...variants.keys()].filter(
    (index) => !type.variants[index].uninhabited && matters(variants[index]),
  )
  if (cases.length === 0) return
  out.structure(`switch(${slots[0]}){`)
  for (const variant of cases) {
    out.structure(`case ${variant}:`)
    body(variants[variant])
    out.structure('break;')
  }
  out.structure('}')
}

function isInline(shape: Shape): boolean {
  const leaves = leavesOf(shape)
  return leaves !== null && leaves.length <= MOST_INLINE_LEAVES
}

function scalarLoader(type: Type): (index: StoreIndex) => Slot {
  if (type.kind === 'float' && type.size === 4) return loadF32
  if (type.kind === 'float' && type.size === 8) return loadF64
  return intLoader(type.size, type.kind === 'int' && type.signed)
}

function scalarStorer(type: Type): SlotFunction {
  if (type.kind === 'float' && type.size === 4) return storeF32
  if (type.kind === 'float' && type.size === 8) return storeF64
  return intStorer(type.size)
}
