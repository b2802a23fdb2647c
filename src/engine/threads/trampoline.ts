/** Runs a thread's generators from a loop, so that a call costs the same at any depth. */
import type { Slot } from '../values/slots.ts'
import { CallRequest, type Routine, SUSPEND } from './routine.ts'

/** Each generator function gives its objects a shape of their own, so looking the method up would be slow. */
const { next } = (function* (): Routine<void> {})() as Routine<unknown>

/** Goes on until the thread suspends, and then gives false; or until its outermost routine returns. */
export function resume(routines: Routine<unknown>[]): boolean {
  let routine = routines[routines.length - 1]
  let answer: unknown
  let isThrown = false
  for (;;) {
    try {
      for (;;) {
        const step = isThrown ? routine.throw(answer) : next.call(routine, answer as Slot)
        isThrown = false
        answer = undefined
        if (step.done) {
          routines.pop()
          if (routines.length === 0) return true
          routine = routines[routines.length - 1]
          answer = step.value
        } else if (step.value === SUSPEND) {
          return false
        } else {
          routine = step.value instanceof CallRequest ? call(step.value) : step.value
          routines.push(routine)
        }
      }
    } catch (error) {
      routines.pop()
      if (routines.length === 0) throw error
      routine = routines[routines.length - 1]
      answer = error
      isThrown = true
    }
  }
}

/** A generator of its own, so that a failure to link the target is thrown as the callee's. */
function* call({ target, args }: CallRequest): Routine<unknown> {
  return yield target.resumable()(...(args as never[]))
}
