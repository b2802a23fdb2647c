/** A panic unwinds as the JavaScript exception `UNWINDING`. A frame with work to do catches it here. */

import type { TerminateReason } from '../../bundle/mir.ts'
import { UNWINDING, undefinedBehavior } from '../finding.ts'
import { type Callable, CallRequest, type Routine } from '../threads/routine.ts'
import { invoke, type Slot } from '../values/slots.ts'
import type { Linked } from './callables.ts'
import { machine } from './machine.ts'
import type { ProgramView } from './program.ts'

/** Takes the block to start at (-1 for none), the frame's depth, and its variables. */
export type Cleanup = Callable

/** The function of the standard library that explains why unwinding has to stop, and aborts. */
export function terminatingFunction({ bundle, linker }: ProgramView, reason: TerminateReason): Linked {
  const { panicCannotUnwind, panicInCleanup } = bundle.manifest.languageItems
  return linker.own(reason === 'abi' ? panicCannotUnwind : panicInCleanup)
}

export function rejectUnwinding(): never {
  throw undefinedBehavior('invalid-call', 'a panic unwinds out of a call that was declared not to unwind')
}

/** The call that a frame owes to a panic that has reached it, by what its current call says of unwinding. */
function owedCall(cleanup: Cleanup | null, depth: number, variables: readonly Slot[]): CallRequest {
  const { program, threads } = machine
  const { shadow } = threads.current
  shadow.depth = depth
  const action = program.sites.get(shadow.sites[depth])?.unwind ?? 'continue'
  if (action === 'abi' || action === 'in-cleanup')
    return new CallRequest(terminatingFunction(program, action), [])
  if (action === 'unreachable' || cleanup === null) rejectUnwinding()
  return new CallRequest(cleanup, [action === 'continue' ? -1 : action, depth, ...variables])
}

/**
 * Cleans up, and throws `error` on. `cleanup` is null where the frame is already cleaning up. The throw is here
 * since V8 searches the throwing function for its position, and a translated one is long.
 */
export function unwindDirectly(
  error: unknown,
  cleanup: Cleanup | null,
  depth: number,
  ...variables: Slot[]
): never {
  if (error === UNWINDING) {
    const { target, args } = owedCall(cleanup, depth, variables)
    invoke(target.direct(), args)
  }
  throw error
}

/** As `unwindDirectly`, for a generator. */
export function* unwindFrame(
  error: unknown,
  cleanup: Cleanup | null,
  depth: number,
  ...variables: Slot[]
): Routine<never> {
  if (error === UNWINDING) yield owedCall(cleanup, depth, variables)
  throw error
}
