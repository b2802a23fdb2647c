/** Chooses each allocation's address from the seed, and finds allocations from integers. */

import type { ByteSize } from '../../bundle/ids.ts'
import type { Choices } from '../choices.ts'
import { ANY_WORD } from '../choices.ts'
import { limitReached } from '../finding.ts'
import { AddressIndex } from './address-index.ts'
import { type Allocation, extrasOf } from './allocation.ts'
import { LOCALS_END, LOCALS_START, LocalAddresses, regions } from './local-addresses.ts'
import { addressSpan, GRAIN, placeWithin } from './placement.ts'
import type { Address } from './pointer.ts'

/** Far enough from null that small integers are never valid pointers. */
const FIRST_ADDRESS = 0x2_0000

const MOST_KEPT_OF_A_LAYOUT = 64

/** Says who freed an address, since reusing it on another thread orders the two threads. */
export interface ReuseWitness {
  /** Identifies the running thread, and what it has done so far. */
  freeing(): unknown
  /** Whether the running thread takes the address. If so, it now comes after the thread that freed it. */
  reusing(freedBy: unknown): boolean
}

export class Addresses {
  witness: ReuseWitness | null = null
  /** All below this has been handed out. It grows with each allocation, so it also numbers them. */
  next = FIRST_ADDRESS
  readonly locals: LocalAddresses
  /** For the locals that are in memory only to outlast a drop. */
  readonly outlastingLocals: LocalAddresses
  private readonly salt: number
  private readonly end: number
  private readonly choices: Choices
  private readonly reuseRate: number
  private readonly freed = new Map<number, { base: number; by: unknown }[]>()
  /** Only live ones. */
  private readonly exposed = new AddressIndex()

  constructor(pointerSize: ByteSize, choices: Choices, reuseRate: number) {
    this.end = pointerSize === 4 ? 2 ** 32 - 1 : Number.MAX_SAFE_INTEGER
    this.choices = choices
    this.salt = choices.among('address', ANY_WORD) | 0
    this.locals = new LocalAddresses(this.salt)
    this.outlastingLocals = new LocalAddresses(this.salt, regions.outlasting)
    this.reuseRate = reuseRate
  }

  releaseLocal({ base, listIndex }: Allocation): void {
    const owner = base < regions.usual.end ? this.locals : this.outlastingLocals
    owner.release(listIndex)
  }

  fresh(size: ByteSize, align: ByteSize): number {
    const span = addressSpan(size, align)
    if (this.next < LOCALS_END && this.next + span >= LOCALS_START) this.next = LOCALS_END
    const base = placeWithin(this.next, align, this.salt)
    this.next += span
    if (this.next > this.end) throw limitReached("the program has used up the target's address space")
    return base
  }

  /** A number for an allocation that takes no fresh room. */
  nextNumber(): number {
    this.next += GRAIN
    return this.next
  }

  /** For the heap, where programs can notice that an address comes back. */
  freshOrReused(size: ByteSize, align: ByteSize): number {
    const candidates = this.freed.get(layoutKey(size, align))
    if (candidates?.length && this.choices.whether('address', this.reuseRate)) {
      const chosen = this.choices.among('address', candidates.length)
      const { base, by } = candidates[chosen]
      if (this.witness?.reusing(by) ?? true) {
        candidates[chosen] = candidates[candidates.length - 1]
        candidates.pop()
        this.nextNumber()
        return base
      }
    }
    return this.fresh(size, align)
  }

  recycle({ base, size, align }: Allocation): void {
    if (!this.choices.whether('address', this.reuseRate)) return
    const key = layoutKey(size, align)
    const candidates = this.freed.get(key) ?? []
    if (candidates.length === 0) this.freed.set(key, candidates)
    const position = Math.min(candidates.length, MOST_KEPT_OF_A_LAYOUT - 1)
    candidates[position] = { base, by: this.witness?.freeing() }
  }

  expose(allocation: Allocation): void {
    const extras = extrasOf(allocation)
    if (extras.exposed) return
    extras.exposed = true
    this.exposed.add(allocation)
  }

  unexpose(allocation: Allocation): void {
    this.exposed.remove(allocation)
  }

  /** The exposed allocation that holds the byte at `address`. */
  findExposed(address: Address): Allocation | undefined {
    const candidate = this.exposed.lastUpTo(address)
    if (candidate === undefined) return undefined
    return address === candidate.base || address < candidate.base + candidate.size ? candidate : undefined
  }
}

function layoutKey(size: ByteSize, align: ByteSize): number {
  return size * 32 + Math.clz32(align)
}
