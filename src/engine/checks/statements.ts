/** The rules of single statements and terminators, for those that have no file of their own. */
import type { VariantIndex } from '../../bundle/ids.ts'
import type { Type } from '../../bundle/types.ts'
import { undefinedBehavior } from '../finding.ts'
import { copyStored } from '../memory/blob.ts'
import type { StoreIndex } from '../memory/store.ts'

export function copyDisjoint(from: StoreIndex, to: StoreIndex, size: number): StoreIndex {
  if (Math.abs(to - from) < size) {
    throw undefinedBehavior('intrinsic', 'the two sides of an assignment overlap')
  }
  copyStored(to, from, size)
  return to
}

export function checkSameSize(from: Type, to: Type): void {
  if (from.size === to.size) return
  const sizes = `\`${from.name}\` of ${from.size} bytes to \`${to.name}\` of ${to.size}`
  throw undefinedBehavior('intrinsic', `a transmute changes size, from ${sizes}`)
}

export function checkAssumption(condition: number): void {
  if (condition !== 1)
    throw undefinedBehavior('intrinsic', 'a condition that the program told the compiler to assume is false')
}

/** After a variant has been set that has no tag to store. */
export function checkVariant(found: VariantIndex, wanted: VariantIndex, type: Type): void {
  if (found === wanted) return
  throw undefinedBehavior(
    'invalid-value',
    `the fields of a \`${type.name}\` do not encode the variant that is set`,
  )
}

export function rejectUnreachable(): never {
  throw undefinedBehavior('unreachable', 'the program reached code that it declared unreachable')
}

export function rejectReturn(): never {
  throw undefinedBehavior('unreachable', 'a function returned that was declared never to return')
}
