/** A function that ends in `become` returns a `TailCall`. Whoever called the first makes each call of the chain. */
import { routineCallable } from '../runtime/callables.ts'
import { TailCall } from '../runtime/frames.ts'
import { type Callable, CallRequest, type Routine } from '../threads/routine.ts'
import type { Slot } from '../values/slots.ts'

interface TailCalling extends Callable {
  withoutTailCalls(): Callable
}

export function followingTailCalls(first: TailCalling): Callable {
  return routineCallable(function* (...args: Slot[]): Routine<Slot> {
    let next: unknown = new TailCall(first, args)
    while (next instanceof TailCall) {
      const target: Callable & Partial<TailCalling> = next.target
      next = yield new CallRequest(target.withoutTailCalls?.() ?? target, next.args)
    }
    return next as Slot
  })
}
