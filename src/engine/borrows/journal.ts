/**
 * Keeps long reborrows of a much-divided allocation from being quadratic.
 *
 * Repeating a read changes nothing, and is allowed, unless something else changed those bytes in between. So
 * the allocation lists the ranges that change, and a repeated read looks at those alone.
 */
import { session } from './session.ts'

/** An operation through some tag was allowed on a range at a time, and left nothing for a repeat to do. */
export interface Settled {
  readonly start: number
  readonly end: number
  readonly time: number
}

/** Shorter ranges, and allocations in fewer segments, are quicker to walk. Tests lower both. */
export const journaling = { longRange: 64, manySegments: 16 }
const REMEMBERED_RANGES = 4

export function isWorthJournal(size: number, segments: number): boolean {
  return size >= journaling.longRange && segments >= journaling.manySegments
}

export class Journal {
  /** The time, start and end of each change in turn. A change at a tag's own time came after its birth. */
  private readonly changes: number[] = []
  /** Each change from this time on is listed. */
  private completeFrom = session.clock + 1

  add(start: number, end: number, segments: number): void {
    const { changes } = this
    // To read more changes than there are segments would save nothing.
    if (changes.length > 6 * (segments + journaling.manySegments)) {
      const dropped = 3 * Math.floor(changes.length / 6)
      this.completeFrom = changes[dropped - 3] + 1
      changes.splice(0, dropped)
    }
    changes.push(session.clock, start, end)
  }

  /** The parts of a range that an operation must still visit: starts and ends in turn, in any order. */
  unsettled(known: readonly Settled[], start: number, end: number): number[] {
    let best: Settled | null = null
    let bestOverlap = 0
    for (const settled of known) {
      const overlap = Math.min(end, settled.end) - Math.max(start, settled.start)
      if (overlap > bestOverlap && settled.time >= this.completeFrom) {
        best = settled
        bestOverlap = overlap
      }
    }
    if (best === null) return [start, end]
    const parts: number[] = []
    if (start < best.start) parts.push(start, best.start)
    if (end > best.end) parts.push(best.end, end)
    const { changes } = this
    let budget = end - start
    for (let at = changes.length - 3; at >= 0 && changes[at] >= best.time; at -= 3) {
      const low = Math.max(start, changes[at + 1])
      const high = Math.min(end, changes[at + 2])
      if (low < high) parts.push(low, high)
      budget -= Math.max(1, high - low)
      if (budget < 0) return [start, end]
    }
    return parts
  }
}

/** What is known once the operation has been done on a range; newest first. */
export function withSettled(known: readonly Settled[], start: number, end: number): Settled[] {
  const updated: Settled[] = [{ start, end, time: session.clock }]
  for (const settled of known) {
    if (updated.length < REMEMBERED_RANGES && (settled.start < start || settled.end > end))
      updated.push(settled)
  }
  return updated
}
