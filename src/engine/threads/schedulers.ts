/** The policies that choose which thread runs next. Each is a pure function of the choices that it is given. */

import type { Choices } from '../choices.ts'
import { fraction } from '../choices.ts'
import type { RunOptions } from '../options.ts'
import type { Thread } from './thread.ts'

export interface Scheduler {
  /** `runnable` is not empty. `previous` has just stopped, and is among them if it can go on. */
  choose(runnable: readonly Thread[], previous: Thread): Thread
  /** How many steps the chosen thread may take before it is preempted. */
  slice(): number
  added?(thread: Thread): void
  removed?(thread: Thread): void
  /** The thread could go on, but has yielded or was preempted. */
  gaveWay?(thread: Thread): void
  /** Whether a thread that has just become runnable takes over from the running one. */
  outranks?(woken: Thread, running: Thread): boolean
  /** Called at each operation that other threads can notice. True preempts the running thread. */
  preemptsAtEvent?(): boolean
}

export function createScheduler(
  { scheduler, preemptionRate }: Pick<RunOptions, 'scheduler' | 'preemptionRate'>,
  choices: Choices,
): Scheduler {
  switch (scheduler) {
    case 'random':
      return new UniformScheduler(choices, preemptionRate)
    case 'fixed':
      return roundRobin
    case 'pct':
      return new PriorityScheduler(choices)
  }
}

/** Preempts after each step with the same chance, and chooses any thread. */
class UniformScheduler implements Scheduler {
  private readonly choices: Choices
  private readonly logOfStaying: number

  constructor(choices: Choices, preemptionRate: number) {
    this.choices = choices
    this.logOfStaying = Math.log1p(-preemptionRate)
  }

  choose(runnable: readonly Thread[]): Thread {
    return runnable[this.choices.among('schedule', runnable.length)]
  }

  /** One draw from the geometric distribution stands for a draw at each step. */
  slice(): number {
    if (this.logOfStaying === 0) return Number.POSITIVE_INFINITY
    return 1 + Math.floor(Math.log1p(-fraction(this.choices, 'schedule')) / this.logOfStaying)
  }
}

/** Never preempts, and takes the threads in order of creation. */
const roundRobin: Scheduler = {
  choose(runnable, previous) {
    const turn = ({ id }: Thread): number => (id > previous.id ? id : id + 2 ** 32)
    return runnable.reduce((best, thread) => (turn(thread) < turn(best) ? thread : best))
  },
  slice: () => Number.POSITIVE_INFINITY,
}

/** A thread that runs for this many steps at a stretch may be spinning, and goes to the back. */
const LONGEST_SLICE = 20_000

/**
 * PCT (Burckhardt et al. 2010): threads are ranked at random, the first that can run does, and at a few
 * change points the running thread drops to the last rank. So one thread can be held up for as long as the
 * others can run, which uniform preemption almost never does.
 *
 * PCT spreads its change points over the length of the run, which is not known here. Instead event `n` is
 * one with a chance in proportion to `1 / n`, which gives every scale of run a few.
 */
class PriorityScheduler implements Scheduler {
  private readonly ranking: Thread[] = []
  private readonly choices: Choices
  /** The expected change points while the count of events grows by a factor of e. It varies by seed. */
  private readonly density: number
  private events: number

  constructor(choices: Choices) {
    this.choices = choices
    this.density = 2 ** (choices.among('schedule', 4) - 1)
    this.events = 2 ** (3 + choices.among('schedule', 4))
  }

  choose(runnable: readonly Thread[]): Thread {
    return this.ranking.find((thread) => thread.state === 'runnable') ?? runnable[0]
  }

  slice(): number {
    return LONGEST_SLICE
  }

  added(thread: Thread): void {
    this.ranking.splice(this.choices.among('schedule', this.ranking.length + 1), 0, thread)
  }

  removed(thread: Thread): void {
    this.ranking.splice(this.ranking.indexOf(thread), 1)
  }

  gaveWay(thread: Thread): void {
    this.removed(thread)
    this.ranking.push(thread)
  }

  outranks(woken: Thread, running: Thread): boolean {
    return this.ranking.indexOf(woken) < this.ranking.indexOf(running)
  }

  preemptsAtEvent(): boolean {
    return this.choices.whether('schedule', this.density / this.events++)
  }
}
