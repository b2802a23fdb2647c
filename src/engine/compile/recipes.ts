import type { FunctionId, GlobalId, SignatureId, TypeId } from '../../bundle/ids.ts'
import type { RetagKind } from '../../bundle/mir.ts'
import type { Type } from '../../bundle/types.ts'
import { Finding } from '../finding.ts'
import { canonical } from '../numeric/int.ts'
import { type StoredTag, type TaggedType, variantDecoder } from '../values/enum-tags.ts'
import type { Translator } from './context.ts'

type FindingParts = [outcome: Finding['outcome'], kind: Finding['kind'] | null, message: string]

const makers = {
  extents: ({ extents }: Translator) => extents,
  pointeeCheck: ({ checkPointee }: Translator) => checkPointee,
  type: ({ bundle }: Translator, id: TypeId) => bundle.type(id),
  signature: (_: Translator, id: SignatureId) => ({ id }),
  global: (_: Translator, _owner: FunctionId, id: GlobalId) => ({ id }),
  own: ({ linker }: Translator, id: FunctionId) => linker.own(id),
  mir: ({ linker }: Translator, id: FunctionId) => linker.mir(id),
  adapted: ({ linker }: Translator, id: FunctionId, signature: SignatureId) => linker.forCall(id, signature),
  intrinsic: ({ linker }: Translator, id: FunctionId) => linker.intrinsicFor(id)?.instantiate(),
  loader: ({ bundle, codecs }: Translator, id: TypeId) => codecs.loader(bundle.type(id)),
  storer: ({ bundle, codecs }: Translator, id: TypeId) => codecs.storer(bundle.type(id)),
  explainer: ({ bundle, codecs }: Translator, id: TypeId) => codecs.explainer(bundle.type(id)),
  validator: ({ bundle, validators }: Translator, id: TypeId) => validators?.of(bundle.type(id)),
  decoder: ({ bundle }: Translator, id: TypeId) => {
    const type = bundle.type(id) as TaggedType
    return variantDecoder(type, type.tag as StoredTag)
  },
  memoryRetagger: ({ bundle, valueRetags }: Translator, id: TypeId, kind: RetagKind) =>
    valueRetags.inMemory(bundle.type(id), kind),
  blobRetagger: ({ bundle, valueRetags }: Translator, id: TypeId, kind: RetagKind) =>
    valueRetags.inBlob(bundle.type(id), kind),
  finding: (_: Translator, [outcome, kind, message]: FindingParts) =>
    new Finding(outcome, kind ?? undefined, message),
  numbers: (_: Translator, numbers: readonly number[]) => numbers,
  integers: (_: Translator, digits: readonly string[]) => digits.map((text) => canonical(BigInt(text))),
}

type Makers = typeof makers
type Ingredients<Maker> = Maker extends (program: Translator, ...rest: infer Rest) => unknown ? Rest : never
export type Recipe = { [Kind in keyof Makers]: readonly [Kind, ...Ingredients<Makers[Kind]>] }[keyof Makers]

export class Recipes {
  private readonly program: Translator
  private readonly noted = new Map<unknown, Recipe>()

  constructor(program: Translator) {
    this.program = program
    this.note(program.extents, 'extents')
    this.note(program.checkPointee, 'pointeeCheck')
  }

  /** Says how `value` was made, and passes it on. */
  note<Value>(value: Value, ...recipe: Recipe): Value {
    if (value !== null) this.noted.set(value, recipe)
    return value
  }

  /** Undefined if the value cannot be made again. */
  of(value: unknown): Recipe | undefined {
    return this.noted.get(value) ?? this.ofData(value)
  }

  make(kind: Recipe[0], first: unknown, second: unknown): unknown {
    const maker = makers[kind] as (program: Translator, first: unknown, second: unknown) => unknown
    return maker(this.program, first, second)
  }

  private ofData(value: unknown): Recipe | undefined {
    if (Array.isArray(value)) {
      if (value.every(Number.isSafeInteger)) return ['numbers', value]
      const isInt = (item: unknown): boolean => Number.isSafeInteger(item) || typeof item === 'bigint'
      return value.every(isInt) ? ['integers', value.map(String)] : undefined
    }
    if (value instanceof Finding) {
      const { outcome, kind, message, facts } = value
      return Object.keys(facts).length === 0 ? ['finding', [outcome, kind ?? null, message]] : undefined
    }
    const { id, sized } = Object(value) as Partial<Type>
    const isType = id !== undefined && sized !== undefined && this.program.bundle.type(id) === value
    return isType ? ['type', id] : undefined
  }
}
