/**
 * Node sets a file's times only to about a microsecond, and only both at once. So a run remembers the exact times
 * that it meant, and is shown those for as long as the host has what was stored for them.
 */
import type { FileStatus } from '../engine/file-system.ts'

type Times = Pick<FileStatus, 'accessed' | 'modified'>

const SECOND = 1_000_000_000n
/** A larger loss is the file system's own, and a native program would see it too. */
const MOST_LOST_BY_NODE = 10_000n
const timeNames = ['accessed', 'modified'] as const

/** Node takes seconds, and reads a negative number of them as "now"; as text they keep their sign. */
export function toSeconds(nanoseconds: bigint): string {
  const size = nanoseconds < 0n ? -nanoseconds : nanoseconds
  const [whole, microseconds] = [Number(size / SECOND), Number((size % SECOND) / 1000n)]
  const nearest = whole + microseconds / 1e6
  // Node cuts the fraction off at a microsecond, so a number just below the one meant would lose a whole one.
  const seconds = (nearest - whole) * 1e9 < microseconds * 1000 ? nearest * (1 + Number.EPSILON) : nearest
  return `${nanoseconds < 0n ? -seconds : seconds}`
}

export class ExactTimes {
  readonly #byFile = new Map<string, { meant: Times; stored: Times }>()

  note(meant: Times, stored: FileStatus): void {
    this.#byFile.set(`${stored.device}:${stored.inode}`, { meant, stored })
  }

  correct(status: FileStatus): FileStatus {
    const noted = this.#byFile.get(`${status.device}:${status.inode}`)
    if (!noted) return status
    const corrected = { ...status }
    for (const name of timeNames) {
      const lost = noted.meant[name] - status[name]
      const isSmall = lost < MOST_LOST_BY_NODE && -lost < MOST_LOST_BY_NODE
      if (status[name] === noted.stored[name] && isSmall) corrected[name] = noted.meant[name]
    }
    return corrected
  }
}
