import type { Thread } from '../thread.ts'
import { joined, NO_CLOCK, type VectorClock, withTime } from '../vector-clock.ts'
import { Epoch } from './access.ts'

/** What one thread knows of the others. */
export class ThreadClocks {
  /** All that happened before its present moment. */
  clock: VectorClock
  /** What its relaxed loads have read from, which an acquire fence would add to `clock`. */
  fenceAcquire = NO_CLOCK
  /** Its clock at its last release fence, which its relaxed stores release. */
  fenceRelease = NO_CLOCK
  /** The place of its last sequentially consistent fence, in the one order of all such operations. */
  lastTotalFence = 0
  epoch: Epoch

  /** The thread carries on from the last epoch of a free slot. */
  constructor(thread: Thread, { slot, time }: Epoch, known: VectorClock) {
    this.clock = withTime(known, slot, time + 1)
    this.epoch = new Epoch(thread, slot, time + 1)
  }

  /** Begins a new epoch, which nothing that was released so far knows of. */
  tick(thread: Thread | null = this.epoch.thread): void {
    const { slot, time } = this.epoch
    this.clock = withTime(this.clock, slot, time + 1)
    this.epoch = new Epoch(thread, slot, time + 1)
  }

  acquire(released: VectorClock): void {
    this.clock = joined(this.clock, released)
  }

  /** An atomic operation has read a store that released this. */
  readFrom(released: VectorClock, acquires: boolean): void {
    if (acquires) this.acquire(released)
    else this.fenceAcquire = joined(this.fenceAcquire, released)
  }
}
