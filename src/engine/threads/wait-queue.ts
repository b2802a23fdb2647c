import type { Routine } from './routine.ts'
import type { Thread } from './thread.ts'
import type { Threads } from './threads.ts'
import type { VectorClock } from './vector-clock.ts'

/** The threads that wait for one thing, first come first served. Those woken acquire the clock given. */
export class WaitQueue {
  private waiters: Thread[] = []
  private readonly threads: Threads

  constructor(threads: Threads) {
    this.threads = threads
  }

  get size(): number {
    return this.waiters.filter(isWaiting).length
  }

  /** False if the deadline came first. */
  *wait(awaited: string, deadline: bigint | null = null): Routine<boolean> {
    const thread = this.threads.current
    this.waiters.push(thread)
    const isWoken = yield* this.threads.block(awaited, deadline)
    if (!isWoken) this.waiters = this.waiters.filter((waiter) => waiter !== thread)
    return isWoken
  }

  /** Gives the thread that it woke. */
  wakeOne(clock?: VectorClock): Thread | undefined {
    let thread = this.waiters.shift()
    while (thread !== undefined && !isWaiting(thread)) thread = this.waiters.shift()
    if (thread !== undefined) this.threads.wake(thread, clock)
    return thread
  }

  wakeAll(clock?: VectorClock): Thread[] {
    const woken = this.waiters.filter(isWaiting)
    this.waiters = []
    for (const thread of woken) this.threads.wake(thread, clock)
    return woken
  }
}

/** A thread that has timed out stays in the queue until it runs again. */
function isWaiting(thread: Thread): boolean {
  return thread.state === 'blocked'
}
