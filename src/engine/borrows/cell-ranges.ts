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

/** The boundary of this number, or the pointee's end if that comes first. */
export function boundaryAt(cells: CellRanges, number: number, size: ByteSize): ByteSize {
  return number < cells.length && cells[number] < size ? cells[number] : size
}

/** How many lie strictly between two offsets. */
export function countBoundaries(cells: CellRanges, start: ByteSize, end: ByteSize): number {
  return boundariesUpTo(cells, end - 1) - boundariesUpTo(cells, start)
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
  return cells.length >= 2 && cells[0] === 0 && cells[1] >= size
}

/** Fewer are quicker to walk than to remember. Tests lower it. */
export const striping = { manyBoundaries: 16 }
const REMEMBERED_MATCHES = 8

/** From `offset` on, for `size` bytes, some list has the cells of `inner`. */
interface Match {
  readonly inner: CellRanges
  readonly offset: ByteSize
  readonly size: ByteSize
}

const matches = new WeakMap<CellRanges, Match[]>()

/** Whether a pointee's cells would fall on the same bytes if it lay so much further on. */
export function isInStep({ stride }: CellRanges, shift: number): boolean {
  return shift === 0 || (stride !== undefined && shift % stride === 0)
}

/** Whether `outer` has, from an offset on, just the cells of a pointee that lies within its own. */
export function hasCellsAt(outer: CellRanges, offset: ByteSize, inner: CellRanges, size: ByteSize): boolean {
  if (outer === inner && isInStep(inner, offset)) return true
  const known = hasManyStripes(inner, size) ? (matches.get(outer) ?? []) : null
  for (const match of known ?? NO_MATCHES) {
    const shift = offset - match.offset
    if (match.inner === inner && shift >= 0 && shift + size <= match.size && isInStep(inner, shift))
      return true
  }
  if (!compare(outer, offset, inner, size)) return false
  if (known !== null) matches.set(outer, [{ inner, offset, size }, ...known.slice(0, REMEMBERED_MATCHES - 1)])
  return true
}

const NO_MATCHES: readonly Match[] = []

function compare(outer: CellRanges, offset: ByteSize, inner: CellRanges, size: ByteSize): boolean {
  let there = boundariesUpTo(outer, offset)
  let here = inner[0] === 0 ? 1 : 0
  if (there % 2 !== here) return false
  for (; here < inner.length && inner[here] < size; here++, there++) {
    if (there === outer.length || outer[there] - offset !== inner[here]) return false
  }
  return there === outer.length || outer[there] - offset >= size
}

/** A stripe is a run of cells, or the bytes between two. */
export function hasManyStripes(cells: CellRanges, size: ByteSize): boolean {
  const { manyBoundaries } = striping
  return cells.length >= manyBoundaries && cells[manyBoundaries - 1] < size
}

/** The cells of a pointee, cut to its size. Undefined if they have more than `most` boundaries. */
export function cellsWithin(cells: CellRanges, size: ByteSize, most: number): CellRanges | undefined {
  const count = boundariesUpTo(cells, size - 1)
  if (count > most) return undefined
  return count % 2 === 0 ? cells.slice(0, count) : [...cells.slice(0, count), size]
}
