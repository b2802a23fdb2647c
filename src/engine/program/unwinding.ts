/** A panic unwinds as the JavaScript exception `UNWINDING`. A frame with work to do catches it here. */
import type { TerminateReason } from '../../bundle/mir.ts'
import { UNWINDING, undefinedBehavior } from '../finding.ts'
import { machine } from '../machine.ts'
import { type Callable, CallRequest, type Routine } from '../threads/routine.ts'
import type { Slot } from '../values/slots.ts'
import type { Program } from './program.ts'

/** Takes the block to start at (-1 for none), the frame's depth, and its variables. */
export type Cleanup = Callable

/** The function of the standard library that explains why unwinding has to stop, and aborts. */
export function terminatingFunction({ bundle, linker }: Program, reason: TerminateReason): Callable {
  const { panicCannotUnwind, panicInCleanup } = bundle.manifest.languageItems
  return linker.own(reason === 'abi' ? panicCannotUnwind : panicInCleanup)
}

/** Does what the frame's current call says of unwinding, and then lets the exception go on. */
export function* unwindFrame(
  error: unknown,
  cleanup: Cleanup | null,
  depth: number,
  variables: readonly Slot[] | null,
): Routine<never> {
  if (error !== UNWINDING) throw error
  const { shadow } = machine.threads.current
  shadow[0] = depth
  const action = machine.program.sites.get(shadow[depth])?.unwind ?? 'continue'
  if (action === 'unreachable') {
    throw undefinedBehavior('invalid-call', 'a panic unwinds out of a call that was declared not to unwind')
  }
  if (action === 'abi' || action === 'in-cleanup')
    yield new CallRequest(terminatingFunction(machine.program, action), [])
  if (cleanup !== null)
    yield new CallRequest(cleanup, [
      action === 'continue' ? -1 : action,
      depth,
      ...(variables ?? []),
    ] as Slot[])
  throw error
}

export function unwindDirectly(
  error: unknown,
  cleanup: Cleanup | null,
  depth: number,
  variables: readonly Slot[] | null,
): never {
  // A finding passes through every frame, and must not cost each a generator.
  if (error !== UNWINDING) throw error
  return machine.threads.drive(unwindFrame(error, cleanup, depth, variables))
}
