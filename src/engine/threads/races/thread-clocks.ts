import type { Thread } from '../thread.ts'
import { NO_CLOCK, type VectorClock } from '../vector-clock.ts'
import { Epoch } from './access.ts'

/** What one thread knows of the others. */
export class ThreadClocks {
  /** All that happened before its present moment. */
  readonly clock: number[]
  /** What its relaxed loads have read from, which an acquire fence would add to `clock`. */
  readonly fenceAcquire: number[] = []
  /** Its clock at its last release fence, which its relaxed stores release. */
  fenceRelease: VectorClock = NO_CLOCK
  /** The place of its last sequentially consistent fence, in the one order of all such operations. */
  lastTotalFence = 0
  epoch: Epoch

  /** The thread carries on from the last epoch of a free slot. */
  constructor(thread: Thread, { slot, time }: Epoch, known: VectorClock) {
    this.clock = known.slice()
    while (this.clock.length <= slot) this.clock.push(0)
    this.clock[slot] = time + 1
    this.epoch = new Epoch(thread, slot, time + 1)
  }

  /** Begins a new epoch, which nothing that was released so far knows of. */
  tick(thread: Thread | null = this.epoch.thread): void {
    const { slot } = this.epoch
    this.epoch = new Epoch(thread, slot, ++this.clock[slot])
  }
}
