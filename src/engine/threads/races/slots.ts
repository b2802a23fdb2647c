/**
 * Which entry of the clocks stands for each thread.
 *
 * A thread takes over a slot only if the end of the slot's last thread happened before its own spawn. All that
 * is done in one slot is then in one order, as if by one thread, so the reuse neither adds an order nor hides
 * one. Which slot a thread gets has no effect but on the size of the clocks.
 */
import type { VectorClock } from '../vector-clock.ts'
import { Epoch } from './access.ts'

/** How many of the latest vacated slots a spawn looks at. Most of those that it cannot have, none ever can. */
const MOST_TRIED = 32

export class Slots {
  private count = 0
  /** The last epoch of each slot whose thread has ended, unless it is in `settled`. */
  private vacated: Epoch[] = []
  /** Those that every thread knows of, and every later one will. */
  private readonly settled: Epoch[] = []

  /** The last epoch of a slot, for a thread that begins with this knowledge. */
  take(known: VectorClock): Epoch {
    const { vacated } = this
    for (let at = vacated.length - 1; at >= Math.max(0, vacated.length - MOST_TRIED); at--) {
      if (vacated[at].precedes(known)) return vacated.splice(at, 1)[0]
    }
    return this.settled.pop() ?? new Epoch(null, this.count++, 0)
  }

  vacate(last: Epoch): void {
    this.vacated.push(last)
  }

  /** Whether one thread is left, and knows of every other's end. If so, their slots are free for any spawn. */
  settle(known: VectorClock): boolean {
    if (this.vacated.length + this.settled.length < this.count - 1) return false
    if (!this.vacated.every((last) => last.precedes(known))) return false
    for (const last of this.vacated) this.settled.push(last)
    this.vacated = []
    return true
  }
}
