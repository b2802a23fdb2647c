/** Which frames of a stack matter to the reader. */
import type { Frame, Outcome } from '../engine/outcome.ts'

export function isUserFrame(frame: Frame, userRelevantCrates: readonly string[] = []): boolean {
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
  const outermost = frames.findLastIndex(isShown)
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
