import type { Thread } from './thread.ts'

interface Timer {
  readonly deadline: bigint
  readonly thread: Thread
}

/** The deadlines of blocked threads. */
export class Timers {
  /** Soonest first; equal deadlines keep the order in which they were set. */
  private readonly pending: Timer[] = []

  get soonest(): Timer | undefined {
    return this.pending.length > 0 ? this.pending[0] : undefined
  }

  set(thread: Thread, deadline: bigint): void {
    const position = this.pending.findLastIndex((timer) => timer.deadline <= deadline) + 1
    this.pending.splice(position, 0, { deadline, thread })
  }

  cancel(thread: Thread): void {
    const position = this.pending.findIndex((timer) => timer.thread === thread)
    if (position >= 0) this.pending.splice(position, 1)
  }
}
