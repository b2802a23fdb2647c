/**
 * When to archive. A loop over a buffer leaves each element with tags of its own, which the program has most
 * likely dropped. Archiving turns the references round: the tags note where they stand, the segments forget
 * them, and those that nothing else holds are ordinary garbage.
 */
import { session } from './session.ts'

/** An allocation in fewer segments than this is never archived. Tests lower it. */
export const archiving = { leastSegments: 1024 }

/** A tag that stands in more places than this stays as it is. */
export const MOST_PLACES = 8

export class ArchiveSchedule {
  private countdown = 0
  private lastTime = 0

  /**
   * Counts one change. If a pass is due, gives the time of the one before, and otherwise 0. Tags older than that
   * are left alone: the loop's own base is among them. Passes are so far apart that their cost is constant.
   */
  tick(segments: number): number {
    if (--this.countdown > 0) return 0
    const { lastTime } = this
    this.countdown = archiving.leastSegments + (segments >> 2)
    this.lastTime = session.clock
    return lastTime
  }
}
