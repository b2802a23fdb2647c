import type { Frame, Outcome } from '../engine/outcome.ts'
import { Layout } from './layout.ts'
import { describePass, stacksOf, tellStory } from './story.ts'

/** rustc names a closure or an async block by its position. */
function withoutPositions(text: string): string {
  return text.replace(/(\.rs):\d+:\d+(: \d+:\d+)?/g, '$1')
}

/** A frame of `std` would tie the snapshot to one target's library. */
function stableFrames(frames: readonly Frame[]): Frame[] {
  return frames
    .filter((frame) => frame.origin !== 'std')
    .map((frame) => ({ ...frame, function: withoutPositions(frame.function) }))
}

function stableOutcome(outcome: Outcome): Outcome {
  // Only a panic's message is the program's own text, which may print a pointer.
  const message =
    outcome.outcome === 'panic' ? outcome.message.replace(/\b0x[\da-f]{4,}\b/g, '0x...') : outcome.message
  const placeOf = (frames: Frame[]) => frames.map((frame) => `${frame.function} ${frame.source}`).join()
  return {
    ...outcome,
    message: withoutPositions(message),
    frames: stableFrames(outcome.frames),
    notes: outcome.notes?.map((note) => ({
      ...note,
      message: withoutPositions(note.message),
      frames: stableFrames(note.frames),
    })),
    leaks: outcome.leaks
      ?.map((leak) => ({ ...leak, frames: stableFrames(leak.frames) }))
      .sort((a, b) => b.bytes - a.bytes || (placeOf(a.frames) < placeOf(b.frames) ? -1 : 1)),
  }
}

/** The report without what changes with the seed, the machine, or an edit elsewhere in the file. */
export function renderSnapshot(outcome: Outcome): string {
  if (outcome.outcome === 'pass') return `pass: ${describePass(outcome)}`
  const stable = stableOutcome(outcome)
  const layout = new Layout({ backtrace: 'off' }, stacksOf(stable), false)
  tellStory(layout, stable)
  return layout.toString()
}
