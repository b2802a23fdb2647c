/** Plain data from which another process can make a value of a generated function's scope again. */
import type { FunctionId, SignatureId, TypeId } from '../../bundle/ids.ts'
import type { RetagKind } from '../../bundle/mir.ts'
import type { Type } from '../../bundle/types.ts'

import { Finding } from '../finding.ts'
import { canonical } from '../numeric/int.ts'
import type { Program } from '../program/program.ts'
import { type StoredTag, type TaggedType, variantDecoder } from '../values/enum-tags.ts'

type FindingParts = [outcome: Finding['outcome'], kind: Finding['kind'] | null, message: string]

const makers = {
  extents: ({ extents }: Program) => extents,
  pointeeCheck: ({ checkPointee }: Program) => checkPointee,
  type: ({ bundle }: Program, id: TypeId) => bundle.type(id),
  own: ({ linker }: Program, id: FunctionId) => linker.own(id),
  mir: ({ linker }: Program, id: FunctionId) => linker.mir(id),
  adapted: ({ linker }: Program, id: FunctionId, signature: SignatureId) => linker.forCall(id, signature),
  intrinsic: ({ linker }: Program, id: FunctionId) => linker.intrinsicFor(id)?.instantiate(),
  loader: ({ bundle, codecs }: Program, id: TypeId) => codecs.loader(bundle.type(id)),
  storer: ({ bundle, codecs }: Program, id: TypeId) => codecs.storer(bundle.type(id)),
  explainer: ({ bundle, codecs }: Program, id: TypeId) => codecs.explainer(bundle.type(id)),
  validator: ({ bundle, validators }: Program, id: TypeId) => validators?.of(bundle.type(id)),
  decoder: ({ bundle }: Program, id: TypeId) => {
    const type = bundle.type(id) as TaggedType
    return variantDecoder(type, type.tag as StoredTag)
  },

  memoryRetagger: ({ bundle, valueRetags }: Program, id: TypeId, kind: RetagKind) =>
    valueRetags.inMemory(bundle.type(id), kind),
  blobRetagger: ({ bundle, valueRetags }: Program, id: TypeId, kind: RetagKind) =>
    valueRetags.inBlob(bundle.type(id), kind),
  finding: (_: Program, [outcome, kind, message]: FindingParts) =>
    new Finding(outcome, kind ?? undefined, message),
  numbers: (_: Program, numbers: readonly number[]) => numbers,
  integers: (_: Program, digits: readonly string[]) => digits.map((text) => canonical(BigInt(text))),
}

type Makers = typeof makers
type Ingredients<Maker> = Maker extends (program: Program, ...rest: infer Rest) => unknown ? Rest : never
export type Recipe = { [Kind in keyof Makers]: readonly [Kind, ...Ingredients<Makers[Kind]>] }[keyof Makers]

export class Recipes {
  private readonly program: Program
  private readonly noted = new Map<unknown, Recipe>()

  constructor(program: Program) {
    this.program = program
    this.note(program.extents, 'extents')
    this.note(program.checkPointee, 'pointeeCheck')
  }

  /** Says how `value` was made, and passes it on. */
  note<Value>(value: Value, ...recipe: Recipe): Value {
    if (value !== null) this.noted.set(value, recipe)
    return value
  }

  of(value: unknown): Recipe | undefined {
    return this.noted.get(value) ?? this.ofData(value)
  }

  make(recipe: Recipe): unknown {
    const maker = makers[recipe[0]] as (program: Program, first: unknown, second: unknown) => unknown
    return maker(this.program, recipe[1], recipe[2])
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
