/** The rules for joining and detaching that POSIX has, and Miri's own threads share. */
import type { Int } from '../../../bundle/ids.ts'
import type { Machine } from '../../runtime/machine.ts'
import type { Routine } from '../../threads/routine.ts'
import type { Thread } from '../../threads/thread.ts'
import { misuse } from './sync/sync-objects.ts'

/** A `pthread_t` is never 0, which some callers take for no thread. */
export function handleOf(thread: Thread): number {
  return thread.id + 1
}

export function threadOf(machine: Machine, handle: Int): Thread | undefined {
  return machine.threads.find(Number(handle) - 1)
}

export function* joinOnce(machine: Machine, thread: Thread): Routine<void> {
  if (thread === machine.threads.current) throw misuse('a thread joins itself')
  if (thread.id === 0) throw misuse('join of the main thread')
  if (thread.disposal !== 'joinable') throw misuse(`join of a thread that was already ${thread.disposal}`)
  thread.disposal = 'joined'
  yield* machine.threads.join(thread)
}

export function detach(thread: Thread): void {
  if (thread.disposal !== 'joinable') throw misuse(`detach of a thread that was already ${thread.disposal}`)
  thread.disposal = 'detached'
}
