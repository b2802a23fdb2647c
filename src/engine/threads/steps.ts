/** Counts steps, which are blocks of the original MIR. They drive the clock, preemption and all limits. */

import { registers } from '../values/registers.ts'

/** How many steps may pass between two looks at the limits. */
const QUANTUM = 20_000

export class Steps {
  /** The count at which the fuel reaches zero. */
  private emptyAt = 0
  private preemptAt = Number.POSITIVE_INFINITY
  private readonly inspect: (total: number) => number

  /** `inspect` is called as the steps pass. It gives the count by which it must be called again. */
  constructor(inspect: (total: number) => number) {
    this.inspect = inspect
    registers.fuel = 0
  }

  get total(): number {
    return this.emptyAt - registers.fuel
  }

  /** Asks for the running thread to be preempted after `steps` more; `Infinity` for never. */
  preemptAfter(steps: number): void {
    this.preemptAt = this.total + steps
    if (this.preemptAt < this.emptyAt) this.fillUpTo(this.preemptAt)
  }

  /** Called when the fuel is below zero. True if the running thread is to be preempted now. */
  refuel(): boolean {
    const total = this.total
    const isDue = total >= this.preemptAt
    if (isDue) this.preemptAt = Number.POSITIVE_INFINITY
    this.fillUpTo(Math.min(total + QUANTUM, this.preemptAt, this.inspect(total)))
    return isDue
  }

  private fillUpTo(count: number): void {
    const total = this.total
    registers.fuel = count - total
    this.emptyAt = total + registers.fuel
  }
}
