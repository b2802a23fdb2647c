/**
 * Keeps shared reborrows of a long pointee that is partly cells from being quadratic.
 *
 * Such a retag does one thing to each run of cells, and another to each run between them: its stripes. A stripe is
 * passed over if the same retag has been through it and nothing has changed there since (see `journal.ts`), or if
 * the model can tell that the retag would do nothing anywhere in its segment. The race detector has to be told of
 * each stripe, so none of this applies while it runs.
 */
import type { CellRanges } from '../memory/aliasing-model.ts'
import { isInCell, isInStep, nextBoundary } from './cell-ranges.ts'
import { Journal, type Settled, withSettled } from './journal.ts'
import type { Ranges, Segment } from './ranges.ts'

const REMEMBERED_LAYOUTS = 4

/** The cells of a pointee that lies from `start` up to `end`. */
export interface Striped {
  readonly cells: CellRanges
  readonly start: number
  readonly end: number
}

/** Where shared retags through some tag are settled, for pointees whose cells are in step with these. */
export interface SettledStripes {
  readonly cells: CellRanges
  readonly start: number
  readonly ranges: readonly Settled[]
}

function isFor(settled: SettledStripes, { cells, start }: Striped): boolean {
  return settled.cells === cells && isInStep(cells, start - settled.start)
}

export function settledFor(
  all: readonly SettledStripes[] | null,
  pointee: Striped,
): readonly Settled[] | undefined {
  return all?.find((settled) => isFor(settled, pointee))?.ranges
}

/** What is known once the retag has been done; newest first. */
export function withSettledStripes(
  all: readonly SettledStripes[] | null,
  pointee: Striped,
  known: readonly Settled[],
): SettledStripes[] {
  const { cells, start, end } = pointee
  const others = all?.filter((settled) => !isFor(settled, pointee)) ?? []
  return [
    { cells, start, ranges: withSettled(known, start, end) },
    ...others.slice(0, REMEMBERED_LAYOUTS - 1),
  ]
}

/** The parts of a pointee that a retag must still visit, lowest first, so that it meets the same fault as a walk. */
export function unsettledParts<S extends Segment<S>>(
  ranges: Ranges<S>,
  known: readonly Settled[],
  { start, end }: Striped,
): [start: number, end: number][] {
  ranges.journal ??= new Journal()
  const ends = ranges.journal.unsettled(known, start, end)
  const parts: [number, number][] = []
  for (let at = 0; at < ends.length; at += 2) parts.push([ends[at], ends[at + 1]])
  return parts.sort((first, second) => first[0] - second[0])
}

/** Visits the stripes of one kind in these parts of a pointee, but for those in segments that are quiet. */
export function visitStripes<S extends Segment<S>>(
  ranges: Ranges<S>,
  { cells, start, end }: Striped,
  parts: readonly [start: number, end: number][],
  inCells: boolean,
  isQuiet: (segment: S) => boolean,
  visit: (start: number, end: number) => void,
): void {
  let low = start
  for (const [from, to] of parts) {
    for (low = Math.max(low, from); low < to; ) {
      const segment = ranges.find(low)
      if (isQuiet(segment)) {
        low = segment.end
        continue
      }
      const high = start + nextBoundary(cells, low - start, end - start)
      if (isInCell(cells, low - start) === inCells) visit(low, high)
      low = high
    }
  }
}
