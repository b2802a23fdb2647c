/** Callables that are made of something other than MIR. */
import { machine } from '../machine.ts'
import { type Callable, CallRequest, type Routine } from '../threads/routine.ts'
import { invoke, type Slot, type SlotFunction } from '../values/slots.ts'

/** A function that neither blocks nor calls the program, and so is the same in both forms. */
export function plainCallable(run: SlotFunction): Callable {
  // biome-ignore lint/correctness/useYield: the trampoline takes only generators
  function* resumable(...slots: Slot[]): Routine<Slot> {
    return invoke(run, slots)
  }
  return { direct: () => run, resumable: () => resumable }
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

/** Made only when it is first called, so that a fault in making it is found at that call. */
export function lazyCallable(make: () => Callable): Callable {
  const get = once(make)
  return { direct: () => get().direct(), resumable: () => get().resumable() }
}
