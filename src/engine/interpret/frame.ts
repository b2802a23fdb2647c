/** The interpreter's frames, which are plain data, and what it needs to know of a function that it may enter. */
import type { Departure } from '../operations/operation.ts'
import type { Register } from '../operations/procedure.ts'
import { Linked } from '../runtime/callables.ts'
import type { Callable } from '../threads/routine.ts'
import type { Code, Loop } from './code.ts'
import type { Instruction, Values } from './instruction.ts'

export class Frame {
  /** Null for a frame that carries on for optimised code. */
  readonly owner: Interpreted | null
  readonly code: Code
  readonly values: Values
  /** Null if it was called by something other than the interpreter. */
  readonly caller: Frame | null
  /** Its place on the shadow stack. */
  readonly depth: number
  /** Where it goes on, or while it waits, the instruction that it waits at. */
  at: Instruction

  constructor(owner: Interpreted | null, code: Code, caller: Frame | null, depth: number) {
    this.owner = owner
    this.code = code
    this.values = code.initial.slice()
    this.caller = caller
    this.depth = depth
    this.at = code.entry
  }
}

/** Optimised code that takes a frame over at the head of a loop. It returns the function's result, or `Departed`. */
export interface LoopEntry {
  /** The frame's registers that are its arguments. */
  readonly parameters: readonly Register[]
  readonly target: Callable
}

/** What optimised code returns to hand its frame back. */
export class Departed {
  readonly departure: Departure
  readonly values: Values

  constructor(departure: Departure, values: Values) {
    this.departure = departure
    this.values = values
  }
}

/** A function that has operations. Whether they are run here or have been optimised is its own decision. */
export abstract class Interpreted extends Linked {
  /** Counts a call from `caller`. Null if the call has to go through `run` or `start`. */
  abstract enter(caller: Frame | null): Code | null
  /** Called when a loop's counter has run out. Null if the frame is to stay with the interpreter. */
  abstract enterLoop(loop: Loop, frame: Frame): LoopEntry | null
}
