/** A panic unwinds as the JavaScript exception `UNWINDING`. These are the ways in which it can be refused. */
import type { TerminateReason } from '../../bundle/mir.ts'
import { undefinedBehavior } from '../finding.ts'
import type { Linked } from './callables.ts'
import type { ProgramView } from './program.ts'

/** The function of the standard library that explains why unwinding has to stop, and aborts. */
export function terminatingFunction({ bundle, linker }: ProgramView, reason: TerminateReason): Linked {
  const { panicCannotUnwind, panicInCleanup } = bundle.manifest.languageItems
  return linker.own(reason === 'abi' ? panicCannotUnwind : panicInCleanup)
}

export function rejectUnwinding(): never {
  throw undefinedBehavior('invalid-call', 'a panic unwinds out of a call that was declared not to unwind')
}
