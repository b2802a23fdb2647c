/** Hands out ranges of the store, from free lists by size class. */
import type { ByteSize } from '../../bundle/ids.ts'
import { countOf, limitReached } from '../finding.ts'
import {
  bytes,
  INITIALIZED,
  markUninitialized,
  markUninitializedSparingly,
  type StoreIndex,
  setStates,
} from './store.ts'

const GRAIN = 8
const SMALL_CLASSES = 64
/** Past the small sizes, each doubling has this many classes, so that a cell wastes under a fifth. */
const STEPS_PER_DOUBLING = 4

/** Past this, a cell may be mostly unused, and clearing all of it would commit its pages. */
const LARGE_BYTES = 2 ** 22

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

export class Cells {
  private readonly free: StoreIndex[][] = classSizes.map(() => [])
  /** Index 0 stays unused, for accesses of no bytes. */
  private top = GRAIN

  /** A range that starts at a multiple of 8, either uninitialised or zeroed, whatever it was used for before. */
  take(size: ByteSize, zeroed: boolean): StoreIndex {
    const sizeClass = classOf(size)
    const list = this.free[sizeClass]
    const index =
      list !== undefined && list.length > 0 ? (list.pop() as StoreIndex) : this.grow(size, sizeClass)
    const dirty = Math.min(size, untouchedFrom - index)
    if (zeroed) {
      if (dirty > 0) bytes.fill(0, index, index + dirty)
      setStates(index, size, INITIALIZED)
    } else if (dirty > LARGE_BYTES) {
      markUninitializedSparingly(index, dirty)
    } else if (dirty > 0) {
      markUninitialized(index, dirty)
    }
    if (index + size > untouchedFrom) untouchedFrom = index + size
    return index
  }

  give(index: StoreIndex, size: ByteSize): void {
    this.free[classOf(size)].push(index)
  }

  private grow(size: ByteSize, sizeClass: number): StoreIndex {
    const index = this.top
    if (!(index + classSizes[sizeClass] <= bytes.length)) throw outOfMemory(size)
    this.top += classSizes[sizeClass]
    return index
  }
}

export function outOfMemory(size: number | bigint): unknown {
  const mebibytes = Math.round(bytes.length / 2 ** 20)
  return limitReached(`an allocation of ${countOf(size, 'byte')} passes the memory limit of ${mebibytes} MiB`)
}
