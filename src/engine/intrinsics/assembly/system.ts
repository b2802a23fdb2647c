/** The instructions of either architecture that change no register. */
import { aborted } from '../../finding.ts'
import { fence } from '../../runtime/atomic-memory.ts'
import type { Ordering } from '../../threads/ordering.ts'
import type { Setting, Step } from './processor.ts'

export const doNothing: Step = () => {}

/** The compiler may move accesses across a block that says `nomem`, so its fences order nothing. */
export function fenceStep(ordering: Ordering, { mayAccessMemory }: Setting): Step {
  return mayAccessMemory ? () => fence(ordering) : doNothing
}

export function trap(cause: string): never {
  throw aborted(`inline assembly trapped on ${cause}`)
}
