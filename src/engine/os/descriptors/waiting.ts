/** How descriptions block threads, and order what those do. */
import type { Machine } from '../../runtime/machine.ts'
import type { Routine } from '../../threads/routine.ts'
import { NO_CLOCK } from '../../threads/vector-clock.ts'
import type { Description } from './description.ts'

/** Makes what follows an `acquire` happen after what preceded each earlier `release`. */
export class Handover {
  private clock = NO_CLOCK

  release({ threads }: Machine): void {
    this.clock = threads.release(this, this.clock)
  }

  acquire({ threads }: Machine): void {
    threads.acquire(this.clock)
  }
}

/**
 * Blocks until `isReady`, which is asked again after each change to one of the descriptions. Gives false if
 * the timeout, in nanoseconds, came first. `goal` completes "waiting for" in a report of a deadlock.
 */
export function* waitUntil(
  { threads }: Machine,
  descriptions: readonly Description[],
  isReady: () => boolean,
  goal: string,
  timeout: bigint | null,
): Routine<boolean> {
  if (isReady()) return true
  if (timeout === 0n) return false
  const deadline = timeout === null ? null : threads.clock.now() + timeout
  const waiter = threads.current
  const watcher = {
    changed() {
      if (isReady()) threads.wake(waiter)
    },
  }
  for (const { watchers } of descriptions) watchers.add(watcher)
  let isInTime = true
  // Another thread may get in between the wake-up and this one's turn.
  while (isInTime && !isReady()) isInTime = yield* threads.block(goal, deadline)
  for (const { watchers } of descriptions) watchers.delete(watcher)
  return isReady()
}

/** The timeout of `poll` and its kin, where a negative one means none. */
export function millisecondsOrForever(milliseconds: number): bigint | null {
  return milliseconds < 0 ? null : BigInt(milliseconds) * 1_000_000n
}
