/**
 * Keeps shared reborrows of a long pointee that is partly cells from being quadratic.
 *
 * Such a retag does one thing to each run of cells, and another to each run between them: its stripes. A stripe is
 * passed over if the same retag has been through it and nothing has changed there since (see `journal.ts`), or if
 * the model can deal with all the stripes of its segment at once. The race detector has to be told of
 * each stripe, so none of this applies while it runs.
 */
import type { CellRanges } from '../memory/aliasing-model.ts'
import { countBoundaries, isInCell, isInStep, nextBoundary, striping } from './cell-ranges.ts'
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

export function isInStepWith(other: Omit<Striped, 'end'>, { cells, start }: Striped): boolean {
  return other.cells === cells && isInStep(cells, start - other.start)
}

export function spansManyStripes({ cells, start }: Striped, low: number, high: number): boolean {
  return countBoundaries(cells, low - start, high - start) >= striping.manyBoundaries
}

export function settledFor(
  all: readonly SettledStripes[] | null,
  pointee: Striped,
): readonly Settled[] | undefined {
  return all?.find((settled) => isInStepWith(settled, pointee))?.ranges
}

/** What is known once the retag has been done; newest first. */
export function withSettledStripes(
  all: readonly SettledStripes[] | null,
  pointee: Striped,
  known: readonly Settled[],
): SettledStripes[] {
  const { cells, start, end } = pointee
  const others = all?.filter((settled) => !isInStepWith(settled, pointee)) ?? []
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

/** What a retag does to the stripes of one kind. */
export interface StripeVisitor<S> {
  readonly inCells: boolean
  /** Does it to all of them in this part of a segment; or does nothing, and gives false. */
  whole(segment: S, start: number, end: number): boolean
  stripe(start: number, end: number): void
}

export function visitStripes<S extends Segment<S>>(
  ranges: Ranges<S>,
  { cells, start, end }: Striped,
  parts: readonly [start: number, end: number][],
  visitor: StripeVisitor<S>,
): void {
  let low = start
  for (const [from, to] of parts) {
    for (low = Math.max(low, from); low < to; ) {
      const segment = ranges.find(low)
      let high = Math.min(segment.end, end)
      if (!visitor.whole(segment, low, high)) {
        high = start + nextBoundary(cells, low - start, end - start)
        if (isInCell(cells, low - start) === visitor.inCells) visitor.stripe(low, high)
      }
      low = high
    }
  }
}
