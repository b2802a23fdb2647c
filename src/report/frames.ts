/** Which frames of a stack matter to the reader. */
import type { Frame, Outcome } from '../engine/outcome.ts'

function isUserFrame(frame: Frame, userRelevantCrates: readonly string[] = []): boolean {
  return (
    frame.origin === 'user' || userRelevantCrates.some((name) => name.replaceAll('-', '_') === frame.crate)
  )
}

/** The innermost frame of the user's; failing that, of a dependency; failing that, the innermost. */
export function primaryFrame(
  frames: readonly Frame[],
  userRelevantCrates?: readonly string[],
): Frame | undefined {
  return (
    frames.find((frame) => isUserFrame(frame, userRelevantCrates)) ??
    frames.find((frame) => frame.origin === 'dependency') ??
    frames[0]
  )
}

/** The stack that says where a finding is. A leak has no thread at fault, only places of allocation. */
export function stackOf({ frames, leaks = [], notes = [] }: Outcome): Frame[] {
  return [frames, ...[...leaks, ...notes].map((part) => part.frames)].find((stack) => stack.length > 0) ?? []
}

/** The index of the last frame to show. `#[test]` wraps a test in a closure that no one wrote. */
function outermostShown(frames: readonly Frame[], isShown: (frame: Frame) => boolean): number {
  const last = frames.findLastIndex(isShown)
  const isWrapper = last > 0 && frames[last].function === `${frames[last - 1].function}::{closure#0}`
  return isWrapper ? last - 1 : last
}

/** Innermost first. */
export function userFrames(frames: readonly Frame[], userRelevantCrates?: readonly string[]): Frame[] {
  const isShown = (frame: Frame) => isUserFrame(frame, userRelevantCrates)
  return frames.slice(0, outermostShown(frames, isShown) + 1).filter(isShown)
}

export type StackItem =
  /** `times` is above 1 where a function called itself from one place. */
  | { kind: 'frame'; frame: Frame; times: number }
  | { kind: 'std'; frames: Frame[] }
  | { kind: 'omitted'; count: number }

/** A longer stack loses its middle. */
const shownAtEachEnd = 20

function isSameCall(a: Frame, b: Frame): boolean {
  return a.function === b.function && a.file === b.file && a.line === b.line && a.column === b.column
}

/** Folds runs of `std` frames, and drops those that only start the thread. */
export function foldStack(frames: readonly Frame[], userRelevantCrates?: readonly string[]): StackItem[] {
  const isShown = (frame: Frame) => frame.origin !== 'std' || isUserFrame(frame, userRelevantCrates)
  const outermost = outermostShown(frames, isShown)
  const items: StackItem[] = []
  for (const frame of outermost < 0 ? frames : frames.slice(0, outermost + 1)) {
    const last = items.at(-1)
    if (outermost >= 0 && !isShown(frame)) {
      if (last?.kind === 'std') last.frames.push(frame)
      else items.push({ kind: 'std', frames: [frame] })
    } else if (last?.kind === 'frame' && isSameCall(last.frame, frame)) last.times++
    else items.push({ kind: 'frame', frame, times: 1 })
  }
  if (items.length <= 2 * shownAtEachEnd + 1) return items
  const sizeOf = (item: StackItem) =>
    item.kind === 'frame' ? item.times : item.kind === 'std' ? item.frames.length : item.count
  const count = items.slice(shownAtEachEnd, -shownAtEachEnd).reduce((sum, item) => sum + sizeOf(item), 0)
  return [...items.slice(0, shownAtEachEnd), { kind: 'omitted', count }, ...items.slice(-shownAtEachEnd)]
}
