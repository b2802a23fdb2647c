/**
 * Outside memory, a value is a flat list of slots, each held in a JavaScript variable:
 *
 * - `bool` is 0 or 1, `char` a number, an integer an `Int` with its sign, and a float a `Float`.
 * - A thin pointer is its address and its provenance. A wide one adds a length, or a thin vtable pointer.
 * - A struct is its fields' slots in declaration order. A type of no size has none.
 * - An enum is the index of its variant, then that variant's slots.
 * - A union, a SIMD vector, a long array, or any other value too large to split, is one `Blob`.
 */

import type { Int } from '../../bundle/ids.ts'
import type { Blob } from '../memory/blob.ts'
import type { Provenance } from '../memory/pointer.ts'
import type { Float } from '../numeric/float.ts'
import { registers } from './registers.ts'

export type Slot = Int | Float | Provenance | Blob | null | undefined

/** Takes the slots of all of its arguments in a row. Each implementation names the types that it gets. */
export type SlotFunction = (...slots: never[]) => unknown

export function invoke(target: SlotFunction, slots: readonly Slot[]): Slot {
  return (target as (...slots: readonly Slot[]) => Slot)(...slots)
}

export function returnSlots(slots: readonly Slot[]): Slot {
  registers.setResults(slots)
  return slots[0]
}

export function returnedSlots(first: Slot, count: number): Slot[] {
  const slots = count > 0 ? [first] : []
  for (let index = 1; index < count; index++) slots.push(registers.result(index))
  return slots
}
