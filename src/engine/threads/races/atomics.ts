/** What atomic operations and fences mean for the order between threads. Memory has checked each access. */
import type { ByteSize } from '../../../bundle/ids.ts'
import { hex } from '../../finding.ts'
import type { Allocation } from '../../memory/allocation.ts'
import { intLoader } from '../../memory/scalars.ts'
import { firstUninitialized, format } from '../../memory/store.ts'
import { loadProvenance } from '../../memory/stored-provenance.ts'
import { ACQUIRE, type Ordering, RELEASE, TOTAL } from '../ordering.ts'
import { joined, NO_CLOCK, type VectorClock } from '../vector-clock.ts'
import { type AccessKind, findConcurrent, withAccess } from './access.ts'
import { AtomicLocation, firstNear, positionOf } from './atomic-location.ts'
import type { RaceContext, RaceDetector } from './detector.ts'
import { dataRace } from './report.ts'
import { Store, type StoreBuffer } from './store-buffer.ts'

export class AtomicAccesses {
  private readonly detector: RaceDetector
  private readonly context: RaceContext
  /** All that happened before a sequentially consistent fence. */
  private fenced = NO_CLOCK
  /** How many sequentially consistent stores and fences have run. */
  private totalCount = 0

  constructor(detector: RaceDetector, context: RaceContext) {
    this.detector = detector
    this.context = context
  }

  /** Gives the store that was read if that is an older one, and null if its value is the one in memory. */
  load(
    allocation: Allocation,
    address: number,
    size: ByteSize,
    ordering: Ordering,
    mayBeOutdated: boolean,
  ): Store | null {
    const { buffer } = this.access(allocation, address, size, 'atomic-load')
    const { running } = this.detector
    const isTotal = (ordering & TOTAL) !== 0
    const store = mayBeOutdated
      ? buffer.choose(running, isTotal ? this.fenced : null, this.context.choices)
      : buffer.latest
    store.noteLoad(running, isTotal)
    running.readFrom(store.released, (ordering & ACQUIRE) !== 0)
    if (store === buffer.latest) return null
    if (this.context.options.trackWeakMemoryLoads) {
      this.context.diagnose('note', `an atomic load from ${hex(address)} read an outdated value`, true)
    }
    return store
  }

  /** Called before memory changes. It ends any release sequence. */
  store(allocation: Allocation, address: number, size: ByteSize, ordering: Ordering): void {
    const { buffer } = this.access(allocation, address, size, 'atomic-store')
    const { clock, fenceRelease } = this.detector.running
    this.saveLatest(buffer, allocation, address, size)
    this.push(buffer, ordering & RELEASE ? clock : fenceRelease, ordering)
  }

  /** A read-modify-write, called before memory changes. It reads the latest store, and continues its sequence. */
  update(allocation: Allocation, address: number, size: ByteSize, ordering: Ordering): void {
    const { buffer } = this.access(allocation, address, size, 'atomic-update')
    const { running } = this.detector
    const { latest } = buffer
    if (ordering & TOTAL) latest.hasTotalLoad = true
    running.readFrom(latest.released, (ordering & ACQUIRE) !== 0)
    this.saveLatest(buffer, allocation, address, size)
    const own = ordering & RELEASE ? running.clock : running.fenceRelease
    this.push(buffer, joined(latest.released, own), ordering)
  }

  fence(ordering: Ordering): void {
    const { running } = this.detector
    if (ordering & ACQUIRE) running.acquire(running.fenceAcquire)
    if (ordering & TOTAL) {
      // As if it updated one location that all such fences share. That is stronger than C++20 asks.
      running.acquire(this.fenced)
      this.fenced = running.clock
      running.lastTotalFence = ++this.totalCount
    }
    if (ordering & RELEASE) running.fenceRelease = this.detector.release(NO_CLOCK)
  }

  private saveLatest(buffer: StoreBuffer, allocation: Allocation, address: number, size: ByteSize): void {
    const index = address + allocation.storeDelta
    if (!this.context.options.weakMemory || firstUninitialized(index, size) >= 0) return
    const { latest } = buffer
    latest.value = intLoader(size, false)(index)
    latest.provenance = size === format.pointerSize ? loadProvenance(index) : null
  }

  private push(buffer: StoreBuffer, released: VectorClock, ordering: Ordering): void {
    const store = new Store(this.detector.running.epoch, released, ordering & TOTAL ? ++this.totalCount : 0)
    buffer.push(store, this.context.options.weakMemory)
    if (ordering & RELEASE) this.detector.tick()
  }

  /** Checks an access against plain ones and those of other sizes, and records it. */
  private access(allocation: Allocation, address: number, size: ByteSize, kind: AccessKind): AtomicLocation {
    const { clock, epoch } = this.detector.running
    const offset = address - allocation.base
    const isWrite = kind !== 'atomic-load'
    const ranges = this.detector.rangesOf(allocation)
    for (let index = ranges.indexOf(offset); ranges.bounds[index] < offset + size; index++) {
      const list = ranges.lists[index]
      const other = findConcurrent(isWrite ? list : list.first, clock)
      if (other !== null) throw dataRace({ kind, allocation, offset, size }, other)
    }
    ranges.atomics ??= []
    const location = locate(ranges.atomics, offset, size)
    if (location.isOverlapped) {
      for (const overlapping of overlapsOf(ranges.atomics, location)) {
        const other = overlapping.findConflict(clock, isWrite)
        if (other !== null) throw dataRace({ kind, allocation, offset, size }, other, overlapping.size)
        if (isWrite) overlapping.forgetStores()
      }
    }
    const list = isWrite ? location.writes : location.loads
    if (list.epoch === epoch) return location
    const extended = withAccess(list, epoch, clock, kind, this.detector.stackFor(allocation))
    if (isWrite) location.writes = extended
    else location.loads = extended
    return location
  }
}

/** Finds a location, or begins it. */
function locate(locations: AtomicLocation[], offset: number, size: ByteSize): AtomicLocation {
  let position = positionOf(locations, offset)
  for (; position < locations.length && locations[position].offset === offset; position++) {
    if (locations[position].size === size) return locations[position]
  }
  const location = new AtomicLocation(offset, size)
  locations.splice(position, 0, location)
  for (const other of overlapsOf(locations, location)) {
    other.isOverlapped = true
    location.isOverlapped = true
  }
  return location
}

function overlapsOf(locations: readonly AtomicLocation[], location: AtomicLocation): AtomicLocation[] {
  const { offset, size } = location
  return locations
    .slice(firstNear(locations, offset), positionOf(locations, offset + size))
    .filter((other) => other !== location && other.offset + other.size > offset)
}
