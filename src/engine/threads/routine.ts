/**
 * One thread runs on the native stack, and the others as generators on a trampoline. So each function has
 * two forms, and a system function that blocks or calls back is a generator that serves both.
 */
import type { Slot, SlotFunction } from '../values/slots.ts'

/** Asks for the scheduler: the thread has blocked, or gives way. It resumes when it is chosen again. */
export const SUSPEND = Symbol('suspend')

export type ResumableFunction = (...slots: never[]) => Routine<unknown>

/** Anything that can be called. Each form is made on first use. */
export interface Callable {
  /** True if it is known neither to block nor to poll. Its direct form then serves every thread. */
  readonly neverSuspends?: boolean
  direct(): SlotFunction
  resumable(): ResumableFunction
}

/** Asks for a call, in whichever form suits the thread. The answer is the result's first slot. */
export class CallRequest {
  readonly target: Callable
  readonly args: readonly Slot[]

  constructor(target: Callable, args: readonly Slot[]) {
    this.target = target
    this.args = args
  }
}

/**
 * Yielding a routine runs it as a callee and answers with its result; emitted code calls in this way.
 * What a callee throws, `UNWINDING` included, is thrown into the routine that waits for it.
 */
export interface Routine<Result>
  extends Generator<Routine<unknown> | CallRequest | typeof SUSPEND, Result, Slot> {}
