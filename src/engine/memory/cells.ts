/** Hands out ranges of the store, from free lists by size class. */
import type { ByteSize } from '../../bundle/ids.ts'
import { countOf, limitReached } from '../finding.ts'
import { bytes, clear, type StoreIndex } from './store.ts'

const GRAIN = 8
const SMALL_CLASSES = 64
/** Past the small sizes, each doubling has this many classes, so that a cell wastes under a fifth. */
const STEPS_PER_DOUBLING = 4

const classSizes: number[] = Array.from({ length: SMALL_CLASSES + 1 }, (_, index) => index * GRAIN)
for (let size = SMALL_CLASSES * GRAIN; size < bytes.length; size *= 2) {
  for (let step = 1; step <= STEPS_PER_DOUBLING; step++)
    classSizes.push(size + (size * step) / STEPS_PER_DOUBLING)
}

function classOf(size: ByteSize): number {
  if (size <= SMALL_CLASSES * GRAIN) return (size + GRAIN - 1) >> 3
  let found = SMALL_CLASSES
  while (classSizes[found] < size) found++
  return found
}

/** No run has touched the store from here on, so it is still zero and its pages cost nothing. */
let untouchedFrom = 0

interface Gap {
  start: StoreIndex
  end: StoreIndex
}

export class Cells {
  private readonly free: StoreIndex[][] = classSizes.map(() => [])
  /** Index 0 stays unused, for accesses of no bytes. */
  private top = GRAIN

  get untouchedFrom(): StoreIndex {
    return untouchedFrom
  }

  /** A range that starts at a multiple of 8, either uninitialised or zeroed, whatever it was used for before. */
  take(size: ByteSize, zeroed: boolean): StoreIndex {
    const before = untouchedFrom
    const index = this.takeAsItIs(size)
    clear(index, size, zeroed, before)
    return index
  }

  takeAsItIs(size: ByteSize): StoreIndex {
    const sizeClass = classOf(size)
    const list = this.free[sizeClass]
    const index =
      list !== undefined && list.length > 0 ? (list.pop() as StoreIndex) : this.grow(size, sizeClass)
    if (index + size > untouchedFrom) untouchedFrom = index + size
    return index
  }

  give(index: StoreIndex, size: ByteSize): void {
    this.free[classOf(size)].push(index)
  }

  private grow(size: ByteSize, sizeClass: number): StoreIndex {
    const index = this.top
    if (!(index + classSizes[sizeClass] <= bytes.length)) return this.takeFromJoined(size, sizeClass)
    this.top += classSizes[sizeClass]
    return index
  }

  /** The last resort: joins the large free cells that lie side by side, takes from them, and cuts up the rest. */
  private takeFromJoined(size: ByteSize, sizeClass: number): StoreIndex {
    const gaps = this.removeLargeGaps()
    if (gaps.at(-1)?.end === this.top) this.top = (gaps.pop() as Gap).start
    const beyond = { start: this.top, end: bytes.length }
    const chosen = [...gaps, beyond].find(({ start, end }) => end - start >= classSizes[sizeClass])
    if (chosen === undefined) throw outOfMemory(size)
    const index = chosen.start
    chosen.start += classSizes[sizeClass]
    this.top = beyond.start
    for (const gap of gaps) this.cutUp(gap)
    return index
  }

  private removeLargeGaps(): Gap[] {
    const cells = this.free.flatMap((list, sizeClass) =>
      sizeClass <= SMALL_CLASSES
        ? []
        : list.splice(0).map((start) => ({ start, end: start + classSizes[sizeClass] })),
    )
    const gaps: Gap[] = []
    for (const cell of cells.sort((first, second) => first.start - second.start)) {
      const last = gaps.at(-1)
      if (last?.end === cell.start) last.end = cell.end
      else gaps.push(cell)
    }
    return gaps
  }

  private cutUp({ start, end }: Gap): void {
    for (let index = start; index < end; ) {
      const sizeClass = classSizes.findLastIndex((size) => size <= end - index)
      this.free[sizeClass].push(index)
      index += classSizes[sizeClass]
    }
  }
}

export function outOfMemory(size: number | bigint): unknown {
  const mebibytes = Math.round(bytes.length / 2 ** 20)
  return limitReached(`an allocation of ${countOf(size, 'byte')} passes the memory limit of ${mebibytes} MiB`)
}
