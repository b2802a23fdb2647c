/**
 * Joins the outcomes of a failing run and of its repeat. The interpreter makes the repeat's finding, so it also checks
 * the first run: it may add places and history to that outcome, but never put another in its stead.
 */
import type { Outcome } from '../outcome.ts'

export function joinOutcomes(first: Outcome, second: Outcome): Outcome {
  // Optimised code finds a reference to dangle at its retag, and does not know where in a value that lies.
  const isSameFault = second.message === first.message || second.message.startsWith(`${first.message}, at \``)
  if (first.outcome === second.outcome && first.kind === second.kind && isSameFault) return second
  // The repeat is slower, and needs more stack and memory.
  if (second.outcome === 'limit') return unconfirmed(first, second.message)
  return {
    outcome: 'internal',
    message: `a fault in tsmiri: the run ${describeEnd(first)}, but its repeat ${describeEnd(second)}`,
    frames: second.frames.length > 0 ? second.frames : first.frames,
    details: [...(first.details ?? []), ...(second.details ?? [])],
    help: ['`-Ztsmiri-disable-optimizations` runs the program with no shortcut'],
  }
}

/** The first outcome, with a word of why no repeat could add to it. */
export function unconfirmed(first: Outcome, reason: string): Outcome {
  const detail = `the place may be inexact, and the history is missing: a repeat of the run was cut short, as ${reason}`
  return { ...first, details: [...(first.details ?? []), detail] }
}

function describeEnd({ outcome, kind, message }: Outcome): string {
  return outcome === 'pass' ? 'passed' : `ended as \`${kind ?? outcome}\` (${message})`
}
