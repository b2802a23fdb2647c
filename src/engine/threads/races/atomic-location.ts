/** Memory that is accessed atomically, and how that meets other accesses to the same bytes. */
import type { ByteSize } from '../../../bundle/ids.ts'
import type { Allocation } from '../../memory/allocation.ts'
import type { VectorClock } from '../vector-clock.ts'
import { type Access, type AccessKind, BEGINNING, findConcurrent } from './access.ts'
import { dataRace } from './report.ts'
import { StoreBuffer } from './store-buffer.ts'

/** No atomic is larger, and each is aligned to its size. */
const LARGEST_ATOMIC = 16

/** Rust has no atomic objects, only accesses: a location lasts from the first of them to a plain write. */
export class AtomicLocation {
  readonly offset: number
  readonly size: ByteSize
  loads: Access = BEGINNING.written
  writes: Access = BEGINNING.written
  buffer = new StoreBuffer()
  /** Whether a location of another size has shared bytes with this one. */
  isOverlapped = false

  constructor(offset: number, size: ByteSize) {
    this.offset = offset
    this.size = size
  }

  /** An access that an operation at `clock` races with, unless that is atomic and of the same size. */
  findConflict(clock: VectorClock, isWrite: boolean): Access | null {
    return findConcurrent(this.writes, clock) ?? (isWrite ? findConcurrent(this.loads, clock) : null)
  }

  /**
   * Its bytes were written in another way, after all of its stores, so none of those can be read again.
   * Any later load comes after them or is a race, so this only frees their memory.
   */
  forgetStores(): void {
    this.buffer = new StoreBuffer()
  }
}

/** The position of the first location that begins at `offset` or later. */
export function positionOf(locations: readonly AtomicLocation[], offset: number): number {
  let low = 0
  let high = locations.length
  while (low < high) {
    const middle = (low + high) >> 1
    if (locations[middle].offset < offset) low = middle + 1
    else high = middle
  }
  return low
}

/** No location before this position reaches `offset`. */
export function firstNear(locations: readonly AtomicLocation[], offset: number): number {
  return positionOf(locations, offset - LARGEST_ATOMIC + 1)
}

export function checkPlainRead(
  locations: readonly AtomicLocation[],
  clock: VectorClock,
  kind: AccessKind,
  allocation: Allocation,
  offset: number,
  size: ByteSize,
): void {
  for (let index = firstNear(locations, offset); index < locations.length; index++) {
    const location = locations[index]
    if (location.offset >= offset + size) return
    const other = location.offset + location.size > offset ? location.findConflict(clock, false) : null
    if (other !== null) throw dataRace({ kind, allocation, offset, size }, other)
  }
}

/** Also ends the locations that the write covers. */
export function checkPlainWrite(
  locations: AtomicLocation[],
  clock: VectorClock,
  kind: AccessKind,
  allocation: Allocation,
  offset: number,
  size: ByteSize,
): void {
  const end = offset + size
  let index = firstNear(locations, offset)
  let kept = index
  for (; index < locations.length && locations[index].offset < end; index++) {
    const location = locations[index]
    if (location.offset + location.size > offset) {
      const other = location.findConflict(clock, true)
      if (other !== null) throw dataRace({ kind, allocation, offset, size }, other)
      location.forgetStores()
      if (location.offset >= offset && location.offset + location.size <= end) continue
    }
    locations[kept++] = location
  }
  if (kept < index) locations.splice(kept, index - kept)
}
