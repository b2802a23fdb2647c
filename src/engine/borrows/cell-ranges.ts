/** Questions about where a pointee's `UnsafeCell`s lie. Offsets count from the pointee's start. */
import type { ByteSize } from '../../bundle/ids.ts'
import type { CellRanges } from '../memory/aliasing-model.ts'

/** How many of the boundaries lie at or before an offset. The count is odd inside a cell. */
function boundariesUpTo(cells: CellRanges, offset: ByteSize): number {
  let low = 0
  let high = cells.length
  while (low < high) {
    const middle = (low + high) >>> 1
    if (cells[middle] <= offset) low = middle + 1
    else high = middle
  }
  return low
}

export function isInCell(cells: CellRanges, offset: ByteSize): boolean {
  return (boundariesUpTo(cells, offset) & 1) === 1
}

/** The first offset after this one at which a cell starts or ends, but at most `limit`. */
export function nextBoundary(cells: CellRanges, offset: ByteSize, limit: ByteSize): ByteSize {
  const passed = boundariesUpTo(cells, offset)
  return passed < cells.length && cells[passed] < limit ? cells[passed] : limit
}

export function hasFrozenByte(cells: CellRanges, start: ByteSize, end: ByteSize): boolean {
  return !isInCell(cells, start) || nextBoundary(cells, start, end) < end
}

export function isAllCell(cells: CellRanges, size: ByteSize): boolean {
  return cells.length === 2 && cells[0] === 0 && cells[1] === size
}

export function areSameCells(a: CellRanges, b: CellRanges): boolean {
  return a === b || (a.length === b.length && a.every((offset, at) => offset === b[at]))
}
