/**
 * Weak memory: the recent stores to one location, of which a load may read any that C++20 allows. The
 * model is that of Lidbury and Donaldson (2017) with Miri's amendments. Stores take effect in the order in
 * which they run, so some allowed outcomes, such as load buffering, never appear.
 */

import type { Int } from '../../../bundle/ids.ts'
import type { Choices } from '../../choices.ts'
import type { Provenance } from '../../memory/pointer.ts'
import { joined, NO_CLOCK, type VectorClock } from '../vector-clock.ts'
import { BEGINNING, type Epoch } from './access.ts'
import type { ThreadClocks } from './thread-clocks.ts'

/** How far back a load can reach. It only narrows the choice of values: races are found from other records. */
const MOST_STORES = 128

export class Store {
  readonly epoch: Epoch
  /** What a load that acquires this store comes after. */
  readonly released: VectorClock
  /** Its place in the one order of sequentially consistent operations; 0 if it is not one of them. */
  readonly totalOrder: number
  /** Unsigned, or null if uninitialised. It is set once a later store takes this one's place in memory. */
  value: Int | null = null
  provenance: Provenance | null = null
  /** The loads of this store that came after neither it nor another of them. */
  loads: Epoch[] | null = null
  hasTotalLoad = false

  constructor(epoch: Epoch, released: VectorClock, totalOrder: number) {
    this.epoch = epoch
    this.released = released
    this.totalOrder = totalOrder
  }

  noteLoad({ epoch, clock }: ThreadClocks, isTotal: boolean): void {
    if (isTotal) this.hasTotalLoad = true
    // Whoever comes after this load then comes after that earlier event too.
    if (this.wasSeenBefore(clock)) return
    if (this.loads === null) this.loads = [epoch]
    else this.loads.push(epoch)
  }

  /** Coherence: the store, or a load of it, happened before. */
  wasSeenBefore(clock: VectorClock): boolean {
    return this.epoch.precedes(clock) || this.loads?.some((load) => load.precedes(clock)) === true
  }

  /** Whether a thread must read this store or a later one. */
  isKnownTo({ clock, lastTotalFence }: ThreadClocks): boolean {
    if (this.wasSeenBefore(clock)) return true
    return this.totalOrder !== 0 && this.totalOrder < lastTotalFence
  }
}

export class StoreBuffer {
  /** Its value is the one in memory. At first it stands for the plain write that came before. */
  latest = new Store(BEGINNING, NO_CLOCK, 0)
  /** Oldest first. */
  readonly older: Store[] = []
  private latestTotal: Store | null = null
  /** All that happened before a sequentially consistent store to this location. */
  private beforeTotal = NO_CLOCK

  /** `keepsOlder` is false if the value of the latest store was not saved. */
  push(store: Store, keepsOlder: boolean): void {
    if (keepsOlder) {
      if (this.older.length === 2 * MOST_STORES) this.older.splice(0, MOST_STORES)
      this.older.push(this.latest)
    }
    this.latest = store
    if (store.totalOrder !== 0) {
      this.latestTotal = store
      this.beforeTotal = joined(this.beforeTotal, store.released)
    }
  }

  /**
   * Any store that the load may read. `fenced` is null unless the load is
   * sequentially consistent, and is then all that happened before a fence that is.
   */
  choose(reader: ThreadClocks, fenced: VectorClock | null, choices: Choices): Store {
    const oldest = Math.max(0, this.older.length - MOST_STORES + 1)
    let store = this.latest
    const candidates = [store]
    for (let index = this.older.length - 1; index >= oldest; index--) {
      if (store.isKnownTo(reader)) break
      if (fenced !== null && (store.hasTotalLoad || store.epoch.precedes(fenced))) break
      store = this.older[index]
      if (fenced === null || !this.isHiddenFromTotalLoads(store)) candidates.push(store)
    }
    return candidates[candidates.length === 1 ? 0 : choices.among('store', candidates.length)]
  }

  /** A store that was seen before a sequentially consistent one precedes it, in a way that the one order must respect. */
  private isHiddenFromTotalLoads(store: Store): boolean {
    return this.latestTotal !== null && store !== this.latestTotal && store.wasSeenBefore(this.beforeTotal)
  }
}
