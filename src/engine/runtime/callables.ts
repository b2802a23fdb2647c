/** Callables that are made of something other than MIR. */

import { type Callable, CallRequest, type ResumableFunction, type Routine } from '../threads/routine.ts'
import { invoke, type Slot, type SlotFunction } from '../values/slots.ts'
import { machine } from './machine.ts'

/** A function that neither blocks nor calls the program, and so is the same in both forms. */
export function plainCallable(run: SlotFunction): Callable {
  // biome-ignore lint/correctness/useYield: the trampoline takes only generators
  function* resumable(...slots: Slot[]): Routine<Slot> {
    return invoke(run, slots)
  }
  return { neverSuspends: true, direct: () => run, resumable: () => resumable }
}

export function routineCallable(start: (...slots: never[]) => Routine<Slot>): Callable {
  const direct = (...slots: never[]): Slot => machine.threads.drive(start(...slots))
  return { direct: () => direct, resumable: () => start }
}

/** Calls `target` with changed arguments, and may change its result. */
export function adaptedCallable(
  target: Callable,
  before: (slots: Slot[]) => readonly Slot[],
  after: (first: Slot) => Slot = (first) => first,
): Callable {
  const direct = (...slots: Slot[]): Slot => after(invoke(target.direct(), before(slots)))
  function* resumable(...slots: Slot[]): Routine<Slot> {
    return after(yield new CallRequest(target, before(slots)))
  }
  return { direct: () => direct, resumable: () => resumable }
}

/** Makes a value when it is first asked for. If that throws, it is tried again. */
export function once<Made>(make: () => Made): () => Made {
  let made: Made | undefined
  return () => {
    made ??= make()
    return made
  }
}

/** What generated code calls by name. `run` and `start` hold the two forms, so that a call is one load. */
export abstract class Linked implements Callable {
  run: SlotFunction = firstRun
  start: ResumableFunction = firstStart
  neverSuspends = false

  abstract direct(): SlotFunction
  abstract resumable(): ResumableFunction

  /** Has each form asked for again at its next call. */
  protected relink(): void {
    this.run = firstRun
    this.start = firstStart
  }
}

function firstRun(this: Linked, ...slots: never[]): unknown {
  this.run = this.direct()
  return this.run(...slots)
}

function firstStart(this: Linked, ...slots: never[]): Routine<unknown> {
  this.start = this.resumable()
  return this.start(...slots)
}

/** Made only when it is first called, so that a fault in making it is found at that call. */
export class LazyCallable extends Linked {
  private readonly target: () => Callable

  constructor(make: () => Callable) {
    super()
    this.target = once(make)
  }

  /** A linked target may be replaced by a faster one, so it is looked up on each call. */
  direct(): SlotFunction {
    const target = this.target()
    return target instanceof Linked ? (...slots) => target.run(...slots) : target.direct()
  }

  resumable(): ResumableFunction {
    const target = this.target()
    this.neverSuspends = target.neverSuspends === true
    return target instanceof Linked ? (...slots) => target.start(...slots) : target.resumable()
  }
}
