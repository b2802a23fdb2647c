/** Which threads can run, and when the running one must give way. */

import type { Outside } from './outside.ts'
import type { Scheduler } from './schedulers.ts'
import type { Steps } from './steps.ts'
import type { Thread } from './thread.ts'
import { Timers } from './timers.ts'
import type { VirtualClock } from './virtual-clock.ts'

export class RunQueue {
  /** No thread runs past this count of steps without being preempted. */
  stepLimit = Number.POSITIVE_INFINITY
  private readonly runnable: Thread[] = []
  private outside: Outside | null = null
  private timers = new Timers()
  private readonly scheduler: Scheduler
  private readonly steps: Steps
  private readonly clock: VirtualClock
  /** Whether the running thread has a slice. It needs none while nothing else could run. */
  private isSliced = false
  /** Whether the coming preemption is for a thread that outranks the running one. */
  private isOutranked = false

  constructor(scheduler: Scheduler, steps: Steps, clock: VirtualClock) {
    this.scheduler = scheduler
    this.steps = steps
    this.clock = clock
  }

  /** Enters a new thread. `running` is null if no thread is. */
  add(thread: Thread, running: Thread | null): void {
    this.scheduler.added?.(thread)
    this.makeRunnable(thread, running)
  }

  /** Takes out the running thread, until it is added again. */
  remove(thread: Thread, state: 'lending' | 'ended'): void {
    this.stop(thread, state)
    this.scheduler.removed?.(thread)
  }

  /** Drops every other thread for good. */
  keepOnly(thread: Thread): void {
    for (const other of [...this.runnable]) this.remove(other, 'ended')
    this.timers = new Timers()
    this.stepLimit = Number.POSITIVE_INFINITY
    this.add(thread, null)
    this.startSlice()
  }

  block(thread: Thread, deadline: bigint | null): void {
    this.stop(thread, 'blocked')
    thread.timedOut = false
    if (deadline !== null) this.timers.set(thread, deadline)
  }

  wake(thread: Thread, running: Thread | null): void {
    this.timers.cancel(thread)
    this.makeRunnable(thread, running)
  }

  watchOutside(outside: Outside | null): void {
    this.outside = outside
    if (outside !== null && !this.isSliced) this.startSlice()
  }

  /** The running thread has done something that others can notice. */
  noteEvent(): void {
    if (!this.scheduler.preemptsAtEvent?.()) return
    this.isOutranked = false
    this.steps.preemptAfter(0)
  }

  /** Null if no thread can run, not even after sleeping until a deadline where `maySleep` allows that. */
  next(previous: Thread, maySleep: boolean): Thread | null {
    if (previous.state === 'runnable' && !this.isOutranked) this.scheduler.gaveWay?.(previous)
    this.outside?.look()
    this.expireTimers()
    while (this.runnable.length === 0) {
      if (!maySleep || !this.sleep()) return null
      this.expireTimers()
    }
    this.isOutranked = false
    this.startSlice()
    return this.runnable.length === 1 ? this.runnable[0] : this.scheduler.choose(this.runnable, previous)
  }

  /** False if nothing is to come that could wake a thread. */
  private sleep(): boolean {
    const deadline = this.timers.soonest?.deadline ?? null
    if (this.outside !== null) return this.outside.wait(deadline)
    if (deadline !== null) this.clock.advanceTo(deadline)
    return deadline !== null
  }

  private stop(thread: Thread, state: Thread['state']): void {
    thread.state = state
    this.runnable.splice(this.runnable.indexOf(thread), 1)
  }

  private makeRunnable(thread: Thread, running: Thread | null): void {
    thread.state = 'runnable'
    this.runnable.push(thread)
    if (running === null) return
    if (!this.isSliced) this.startSlice()
    if (this.scheduler.outranks?.(thread, running)) {
      this.isOutranked = true
      this.steps.preemptAfter(0)
    }
  }

  private startSlice(): void {
    this.isSliced = this.runnable.length > 1 || this.timers.soonest !== undefined || this.outside !== null
    const slice = this.isSliced ? this.scheduler.slice() : Number.POSITIVE_INFINITY
    this.steps.preemptAfter(Math.min(slice, this.stepLimit - this.steps.total))
  }

  private expireTimers(): void {
    let timer = this.timers.soonest
    if (timer === undefined) return
    const now = this.clock.now()
    for (; timer !== undefined && timer.deadline <= now; timer = this.timers.soonest) {
      timer.thread.timedOut = true
      this.wake(timer.thread, null)
    }
  }
}
