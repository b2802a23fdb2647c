/** Recipes that name records by their keys, and so hold in any bundle that has those records. */
import type { FunctionId } from '../../bundle/ids.ts'
import type { Recipe, Recipes } from '../compile/recipes.ts'
import type { KeyedTable, Keys } from './keys.ts'

/** A recipe with keys in place of its ids. */
export type KeptRecipe = readonly [kind: Recipe[0], first?: unknown, second?: unknown]

/** The table that each recipe's first ingredient is an id of. */
const tables: Record<Recipe[0], KeyedTable | null> = {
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

/** Undefined if the value cannot be made again. */
export function keepRecipe(recipes: Recipes, value: unknown, keys: Keys): KeptRecipe | undefined {
  const recipe = recipes.of(value)
  const table = recipe && tables[recipe[0]]
  if (recipe === undefined || !table) return recipe
  const key = keys.key(table, recipe[1] as number)
  if (recipe[0] === 'adapted') return [recipe[0], key, keys.key('signatures', recipe[2])]
  if (recipe[0] !== 'global') return recipe.length > 2 ? [recipe[0], key, recipe[2]] : [recipe[0], key]
  const globalKey = keys.globalKey(recipe[1], recipe[2])
  return globalKey === undefined ? undefined : [recipe[0], key, globalKey]
}

/** Undefined if this bundle lacks a record that the recipe names. */
export function followRecipe(recipes: Recipes, recipe: KeptRecipe, keys: Keys): unknown {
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
  return recipes.make(kind, first, second)
}
