/**
 * The stretches of a repeated run that are left to the interpreter, though their code is hot. They are looked at
 * wherever optimised code would be entered, and at the head of each loop that has been taken over. They never
 * change when the fuel runs out, since that would move a preemption.
 */
import { machine } from '../runtime/machine.ts'

/** In steps. The end is not part of it. */
export interface Window {
  readonly start: number
  readonly end: number
}

export class Windows {
  /** The last step at which the interpreter could have kept control, or taken it back. */
  lastChance = 0
  /** Those that have not closed, the first last. */
  private ahead: Window[] = []
  private nextChange = 0
  private wasOpen = false
  private readonly listeners: (() => void)[] = []

  /** For a new run. `windows` are in order. */
  begin(windows: readonly Window[]): void {
    this.ahead = windows.toReversed()
    this.lastChance = 0
    this.change(0)
  }

  isOpen(): boolean {
    const step = machine.steps.total
    this.lastChance = step
    if (step >= this.nextChange) this.change(step)
    return this.wasOpen
  }

  /** `listener` is called whenever a window is found to have opened or closed. */
  onChange(listener: () => void): void {
    this.listeners.push(listener)
  }

  private change(step: number): void {
    const { ahead } = this
    while (ahead.length > 0 && ahead[ahead.length - 1].end <= step) ahead.pop()
    const next = ahead.at(-1)
    this.wasOpen = next !== undefined && next.start <= step
    this.nextChange = next === undefined ? Number.POSITIVE_INFINITY : this.wasOpen ? next.end : next.start
    for (const listener of this.listeners) listener()
  }
}
