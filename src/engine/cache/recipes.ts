/**
 * How the values that kept code uses are made again. A recipe names records by their keys, and so holds in any
 * bundle that has those records.
 */
import type { FunctionId, SignatureId } from '../../bundle/ids.ts'
import type { Type } from '../../bundle/types.ts'
import { Finding } from '../finding.ts'
import type { Functions, LoweringContext } from '../lower/context.ts'
import { NotANumber } from '../numeric/float.ts'
import { canonical } from '../numeric/int.ts'
import { Primitive } from '../primitives/primitive.ts'
import { tagDecoder } from '../primitives/scalars.ts'
import { SignatureName } from '../runtime/function-pointers.ts'
import { GlobalName } from '../runtime/globals.ts'
import type { StoredTag, TaggedType } from '../values/enum-tags.ts'
import type { Keys } from './keys.ts'

export interface Kitchen extends LoweringContext {
  readonly linker: Functions & { originOf(value: unknown): [FunctionId, SignatureId] | undefined }
}

const parts = ['extents', 'checkPointee', 'valueRetags', 'validators'] as const

export type Recipe =
  | readonly ['part', (typeof parts)[number]]
  | readonly ['type' | 'loader' | 'storer' | 'decoder' | 'signature' | 'intrinsic', key: number]
  | readonly ['callee', key: number, signature: number]
  | readonly ['global', owner: number, key: number]
  | readonly ['finding', outcome: Finding['outcome'], kind: Finding['kind'] | null, message: string]
  | readonly ['word', string]
  | readonly ['nan', bits: string]
  | readonly ['integers', readonly string[]]

/** Undefined if the value cannot be made again. */
export function recipeOf(program: Kitchen, value: unknown, keys: Keys): Recipe | undefined {
  const part = parts.find((name) => program[name] === value)
  if (part !== undefined) return ['part', part]
  if (typeof value === 'string') return ['word', value]
  if (value instanceof NotANumber) return ['nan', `${value.bits}`]
  if (Array.isArray(value)) return ['integers', value.map(String)]
  if (value instanceof SignatureName) return ['signature', keys.key('signatures', value.id)]
  if (value instanceof Primitive && value.origin !== null) {
    const [kind, id] = value.origin
    return [kind, keys.key(kind === 'intrinsic' ? 'functions' : 'types', id)]
  }
  if (value instanceof GlobalName) {
    const key = keys.globalKey(value.owner, value.id)
    return key === undefined ? undefined : ['global', keys.key('functions', value.owner), key]
  }
  if (value instanceof Finding) {
    const { outcome, kind, message, facts } = value
    return Object.keys(facts).length === 0 ? ['finding', outcome, kind ?? null, message] : undefined
  }
  const callee = program.linker.originOf(value)
  if (callee !== undefined)
    return ['callee', keys.key('functions', callee[0]), keys.key('signatures', callee[1])]
  const { id, sized } = Object(value) as Partial<Type>
  const isType = id !== undefined && sized !== undefined && program.bundle.type(id) === value
  return isType ? ['type', keys.key('types', id)] : undefined
}

/** Undefined if this bundle lacks a record that the recipe names. */
export function followRecipe(program: Kitchen, recipe: Recipe, keys: Keys): unknown {
  const { bundle, codecs, linker } = program
  switch (recipe[0]) {
    case 'part':
      return program[recipe[1]]
    case 'word':
      return recipe[1]
    case 'nan':
      return new NotANumber(canonical(BigInt(recipe[1])))
    case 'integers':
      return recipe[1].map((digits) => canonical(BigInt(digits)))
    case 'finding':
      return new Finding(recipe[1], recipe[2] ?? undefined, recipe[3])
    case 'signature':
      return ifFound(keys.find('signatures', recipe[1]), (id) => new SignatureName(id))
    case 'intrinsic':
      return ifFound(keys.find('functions', recipe[1]), (id) => linker.intrinsicFor(id)?.instantiate())
    case 'callee':
      return ifFound(keys.find('functions', recipe[1]), (id) =>
        ifFound(keys.find('signatures', recipe[2]), (signature) => linker.forCall(id, signature)),
      )
    case 'global':
      return ifFound(keys.find('functions', recipe[1]), (owner) =>
        ifFound(keys.findGlobal(owner, recipe[2]), (id) => new GlobalName(id, owner)),
      )
    default:
      return ifFound(keys.find('types', recipe[1]), (id) => {
        const type = bundle.type(id)
        if (recipe[0] === 'decoder')
          return tagDecoder(type as TaggedType, (type as TaggedType).tag as StoredTag)
        return recipe[0] === 'type'
          ? type
          : recipe[0] === 'loader'
            ? codecs.loader(type)
            : codecs.storer(type)
      })
  }
}

function ifFound(id: number | undefined, make: (id: number) => unknown): unknown {
  return id === undefined ? undefined : make(id)
}
