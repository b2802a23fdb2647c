/** What a report and a snapshot have in common: the finding, and the steps that led to it. */
import type { Frame, Leak, Outcome, OutcomeName } from '../engine/outcome.ts'
import type { Layout } from './layout.ts'
import { count } from './text.ts'

const labels: Record<OutcomeName, string> = {
  pass: '',
  panic: 'the panic began here',
  ub: 'undefined behaviour',
  leak: '',
  deadlock: 'waits here for ever',
  abort: 'the program aborted here',
  unsupported: 'tsmiri cannot run this',
  limit: 'the run had got this far',
  internal: 'tsmiri was running this',
}

const shownLeaks = 10

export function stacksOf({ frames, notes = [], leaks = [] }: Outcome): Frame[][] {
  return [frames, ...[...notes, ...leaks.slice(0, shownLeaks)].map((part) => part.frames)]
}

export function describePass({ exitCode }: Outcome): string {
  return exitCode ? `nothing was found, and the exit status was ${exitCode}` : 'nothing was found'
}

function describeLeaks(leaks: readonly Leak[]): string {
  const total = (key: 'bytes' | 'count') => leaks.reduce((sum, leak) => sum + leak[key], 0)
  return `${count(total('bytes'), 'byte')} in ${count(total('count'), 'allocation')}`
}

/** Threads are named only where more than one takes part. */
function hasSeveralThreads({ thread, notes = [] }: Outcome): boolean {
  return notes.some((note) => note.thread !== undefined && note.thread !== thread)
}

export function tellStory(layout: Layout, outcome: Outcome): void {
  const { notes = [], leaks = [] } = outcome
  const namesThreads = hasSeveralThreads(outcome)
  const onThread = (text: string, thread?: string) =>
    namesThreads && thread !== undefined && !text.includes(`\`${thread}\``)
      ? `${text} (thread \`${thread}\`)`
      : text

  layout.heading('error', onThread(outcome.message, outcome.thread), outcome.kind ?? outcome.outcome)
  if (leaks.length === 0) {
    layout.place('error', outcome.frames, outcome.returnedError ? '' : labels[outcome.outcome])
    layout.stack(outcome.frames, outcome.outcome === 'panic')
  }
  if (leaks.length === 1) {
    layout.place('error', leaks[0].frames, 'allocated here')
    layout.callers(leaks[0].frames)
  }
  for (const note of notes) {
    layout.heading('note', onThread(note.message, note.thread))
    layout.place('note', note.frames)
    if (namesThreads && note.thread !== undefined) layout.stack(note.frames)
    else layout.callers(note.frames)
  }
  if (leaks.length > 1) tellLeaks(layout, leaks)
}

function tellLeaks(layout: Layout, leaks: readonly Leak[]): void {
  for (const leak of leaks.slice(0, shownLeaks)) {
    layout.heading(
      'note',
      `${describeLeaks([leak])}, made ${leak.frames.length ? 'here' : 'at an unknown place'}`,
    )
    layout.place('note', leak.frames)
    layout.callers(leak.frames)
  }
  const rest = leaks.slice(shownLeaks)
  if (rest.length > 0)
    layout.heading('note', `${describeLeaks(rest)}, made at ${count(rest.length, 'other place')}`)
}
