/** The findings for threads that cannot end. */
import { Finding, type FindingNote } from '../finding.ts'
import type { ThreadContext } from './context.ts'
import type { Thread } from './thread.ts'

const MOST_THREADS_SHOWN = 16

export function deadlock(context: ThreadContext, blocked: readonly Thread[]): Finding {
  // A thread that only waits for another to end is seldom the cause.
  const joiners = new Set(blocked.flatMap((thread) => thread.joiners))
  const shown = blocked.find((thread) => !joiners.has(thread)) ?? blocked[0]
  const who = blocked.length === 1 ? 'the only thread' : 'every thread is blocked: this one'
  return new Finding('deadlock', undefined, `${who} ${describeState(context, shown)}`, {
    stack: shown.captureStack(),
    thread: shown.name,
    ...describeOthers(context, blocked, shown),
  })
}

export function leakedThreads(context: ThreadContext, left: readonly Thread[], ended: string): Finding {
  const [shown] = left
  const message = `a thread outlives ${ended}: it ${describeState(context, shown)}`
  return new Finding('leak', undefined, message, {
    stack: shown.captureStack(),
    thread: shown.name,
    ...describeOthers(context, left, shown, [{ message: 'it was spawned here', stack: shown.origin }]),
    help: ['join the thread, or pass `-Zmiri-ignore-leaks` to allow this'],
  })
}

function describeOthers(
  context: ThreadContext,
  threads: readonly Thread[],
  shown: Thread,
  notes: FindingNote[] = [],
): { notes: FindingNote[]; details: string[] } {
  const others = threads.filter((thread) => thread !== shown)
  for (const thread of others.slice(0, MOST_THREADS_SHOWN)) {
    const message = `another thread ${describeState(context, thread)}`
    notes.push({ message, stack: thread.captureStack(), thread: thread.name })
  }
  const hidden = others.length - MOST_THREADS_SHOWN
  return { notes, details: hidden > 0 ? [`${hidden} more threads are not shown`] : [] }
}

function describeState(context: ThreadContext, thread: Thread): string {
  if (thread.state !== 'blocked') return 'is still running'
  // The system sees only a futex. The function of `std` that was called says what that stands for.
  const frames = context.describeStack(thread.captureStack())
  const called = frames[frames.findIndex((frame) => frame.origin !== 'std') - 1]
  return `waits for ${thread.awaited}${called ? `, in \`${called.function}\`` : ''}`
}
