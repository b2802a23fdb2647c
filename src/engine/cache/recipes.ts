/** Plain data from which another process can make a value of a generated function's scope again. */
import type { FunctionId, GlobalId, SignatureId, TypeId } from '../../bundle/ids.ts'
import type { RetagKind } from '../../bundle/mir.ts'
import type { Type } from '../../bundle/types.ts'
import { Finding } from '../finding.ts'
import { canonical } from '../numeric/int.ts'
import type { Program } from '../program/program.ts'
import { type StoredTag, type TaggedType, variantDecoder } from '../values/enum-tags.ts'
import type { KeyedTable, Keys } from './keys.ts'

type FindingParts = [outcome: Finding['outcome'], kind: Finding['kind'] | null, message: string]

/** An id as generated code holds it. A literal would tie the code to one bundle. */
export interface Numbered<Id> {
  readonly id: Id
}

const makers = {
  extents: ({ extents }: Program) => extents,
  pointeeCheck: ({ checkPointee }: Program) => checkPointee,
  type: ({ bundle }: Program, id: TypeId) => bundle.type(id),
  signature: (_: Program, id: SignatureId) => ({ id }),
  global: (_: Program, _owner: FunctionId, id: GlobalId) => ({ id }),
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

/** A recipe with keys in place of its ids. */
export type KeptRecipe = readonly [kind: keyof Makers, first?: unknown, second?: unknown]

/** The table that each recipe's first ingredient is an id of. */
const tables: Record<keyof Makers, KeyedTable | null> = {
  extents: null,
  pointeeCheck: null,
  type: 'types',
  signature: 'signatures',
  global: 'functions',
  own: 'functions',
  mir: 'functions',
  adapted: 'functions',
  intrinsic: 'functions',
  loader: 'types',
  storer: 'types',
  explainer: 'types',
  validator: 'types',
  decoder: 'types',
  memoryRetagger: 'types',
  blobRetagger: 'types',
  finding: null,
  numbers: null,
  integers: null,
}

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

  /** Undefined if the value cannot be made again. */
  keep(value: unknown, keys: Keys): KeptRecipe | undefined {
    const recipe = this.noted.get(value) ?? this.ofData(value)
    const table = recipe && tables[recipe[0]]
    if (recipe === undefined || !table) return recipe
    const key = keys.key(table, recipe[1] as number)
    if (recipe[0] === 'adapted') return [recipe[0], key, keys.key('signatures', recipe[2])]
    if (recipe[0] !== 'global') return recipe.length > 2 ? [recipe[0], key, recipe[2]] : [recipe[0], key]
    const globalKey = keys.globalKey(recipe[1], recipe[2])
    return globalKey === undefined ? undefined : [recipe[0], key, globalKey]
  }

  /** Undefined if this bundle lacks a record that the recipe names. */
  make(recipe: KeptRecipe, keys: Keys): unknown {
    const kind = recipe[0]
    const table = tables[kind]
    let first = recipe[1]
    let second = recipe[2]
    if (table !== null) {
      first = keys.find(table, first as number)
      if (first === undefined) return undefined
    }
    if (kind === 'adapted' || kind === 'global') {
      const key = second as number
      second = kind === 'adapted' ? keys.find('signatures', key) : keys.findGlobal(first as FunctionId, key)
      if (second === undefined) return undefined
    }
    const maker = makers[kind] as (program: Program, first: unknown, second: unknown) => unknown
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
