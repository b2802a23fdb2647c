import type { Branded, Int } from '../../bundle/ids.ts'
import { wrap } from '../numeric/int.ts'
import { Allocation } from './allocation.ts'

/** Unsigned. Every address inside an allocation is a number. */
export type Address = Branded<'Address', Int>

/**
 * Which allocation a pointer may reach, and by what right. A model's tags have these fields and
 * more, but are not instances of this class.
 *
 * The window makes most accesses one test. While `readVersion` equals the allocation's version, a read of
 * addresses from `low` up to `high` is in bounds, allowed, and changes no borrow state, so the model is not
 * asked. The same goes for `writeVersion` and writes. Whoever makes that untrue raises the version.
 */
export class Provenance {
  readonly allocation: Allocation
  low = 0
  high = 0
  readVersion = 0
  writeVersion = 0

  constructor(allocation: Allocation) {
    this.allocation = allocation
  }
}

/** The provenance of a pointer cast from an integer: it may reach any exposed allocation. */
export const WILDCARD: Provenance = new Provenance(new Allocation(0, 'opaque', 0, 0, 1, 0))

/** A thin pointer as the system functions see it. Operations keep the two parts in two registers. */
export interface Pointer {
  readonly address: Address
  readonly provenance: Provenance | null
}

export const NULL: Pointer = { address: 0, provenance: null }

export function isNull(pointer: Pointer): boolean {
  return pointer.address === 0
}

export function startOf(allocation: Allocation): Pointer {
  return { address: allocation.base, provenance: allocation.root }
}

/** Moves a pointer with no check; using the result checks it. */
export function offsetBy({ address, provenance }: Pointer, bytes: number): Pointer {
  if (typeof address === 'number') {
    const moved = address + bytes
    if (moved >= 0 && moved <= Number.MAX_SAFE_INTEGER) return { address: moved, provenance }
  }
  return { address: wrap(BigInt(address) + BigInt(bytes), 64, false), provenance }
}
