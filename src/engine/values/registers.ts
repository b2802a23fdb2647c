/** The variables that the interpreter, emitted code and the run-time functions all share. */
import type { Slot } from './slots.ts'

/** A value of more slots than this is a `Blob`. */
export const MOST_SLOTS = 24

class Registers {
  /** The running thread's shadow stack, and how many frames it holds. */
  sites: Int32Array | number[] = [0]
  depth = 0
  /** The steps left before `Steps.refuel` is due. */
  fuel = 0
  /** The addresses used up by locals that the optimiser keeps in variables, since memory was last told. */
  skippedBytes = 0
  /** Whether the race detector sees retags. */
  retagsCanRace = false
  /** A function returns its first slot, and leaves the next two here. The caller reads them at once. */
  r1: Slot = null
  r2: Slot = null
  /** The same for the rest, each at the number of its slot. */
  readonly results: Slot[] = Array.from({ length: MOST_SLOTS }, () => null)

  /** Sets as many of the results as there are slots after the first. */
  setResults(slots: readonly Slot[]): void {
    if (slots.length > 1) this.r1 = slots[1]
    if (slots.length > 2) this.r2 = slots[2]
    for (let slot = 3; slot < slots.length; slot++) this.results[slot] = slots[slot]
  }

  result(slot: number): Slot {
    return slot === 1 ? this.r1 : slot === 2 ? this.r2 : this.results[slot]
  }
}

export const registers = new Registers()

/** What emitted code calls them. `R` is `registers`, and `X` its results. */
export const register = {
  sites: 'R.sites',
  depth: 'R.depth',
  fuel: 'R.fuel',
  skippedBytes: 'R.skippedBytes',
  retagsCanRace: 'R.retagsCanRace',
} as const

export function resultRegister(slot: number): string {
  return slot < 3 ? `R.r${slot}` : `X[${slot}]`
}
