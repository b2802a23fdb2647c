/**
 * Finds data races: two accesses to a byte, of which one writes and one is not atomic, with neither
 * happening before the other. The rules are those of C++20, as Miri applies them to Rust.
 */

import type { ByteSize } from '../../../bundle/ids.ts'
import type { Stack } from '../../finding.ts'
import type { ReuseWitness } from '../../memory/addresses.ts'
import type { Allocation } from '../../memory/allocation.ts'
import type { AccessObserver } from '../../memory/memory.ts'
import { registers } from '../../values/registers.ts'
import type { ThreadContext } from '../context.ts'
import type { Thread } from '../thread.ts'
import { joined, NO_CLOCK, type VectorClock } from '../vector-clock.ts'
import { Access, type AccessKind, BEGINNING, findConcurrent, withAccess } from './access.ts'
import { AccessRanges } from './access-ranges.ts'
import { checkPlainRead, checkPlainWrite } from './atomic-location.ts'
import { AtomicAccesses } from './atomics.ts'
import { dataRace } from './report.ts'
import { Slots } from './slots.ts'
import { ThreadClocks } from './thread-clocks.ts'

/** `Allocation.clocks`: one list while all of its bytes have the same past; null if that is the beginning. */
type Past = Access | AccessRanges | null

export type RaceContext = Pick<
  ThreadContext,
  'options' | 'memory' | 'borrowContext' | 'choices' | 'captureStack' | 'diagnose'
>

export class RaceDetector implements AccessObserver, ReuseWitness {
  readonly atomics: AtomicAccesses
  /** Those of the running thread. */
  running!: ThreadClocks
  /** Set while memory checks an atomic access, which is not to be taken for a plain one. */
  isMuted = false
  /** `running.epoch.written`: memory with this past can be accessed again with nothing to record. */
  private written: Access = BEGINNING.written
  private readonly context: RaceContext
  private readonly slots = new Slots()

  constructor(context: RaceContext) {
    this.context = context
    this.atomics = new AtomicAccesses(this, context)
  }

  /** Begins to watch memory. So far there is one thread, and all that it did is before what comes. */
  start(thread: Thread): void {
    const { memory, borrowContext } = this.context
    thread.clocks ??= new ThreadClocks(thread, this.slots.take(NO_CLOCK), NO_CLOCK)
    this.switchTo(thread)
    memory.observe(this)
    registers.retagsCanRace = true
    memory.addresses.witness = this
    borrowContext.onRetag = (allocation, address, size, isWrite) => {
      if (allocation.clocks === this.written) return
      if (isWrite) this.recordWrite(allocation, address - allocation.base, size, 'reference-write')
      else this.recordRead(allocation, address - allocation.base, size, 'reference-read')
    }
  }

  /**
   * Stops watching, if every other thread has ended and did so before the present moment. What is recorded, and
   * what goes unrecorded until the next `start`, then happens before all that any later thread does.
   */
  stopIfAlone(): boolean {
    const { memory, borrowContext } = this.context
    if (!this.slots.settle(this.running.clock)) return false
    memory.unobserve(this)
    registers.retagsCanRace = false
    memory.addresses.witness = null
    borrowContext.onRetag = null
    return true
  }

  switchTo(thread: Thread): void {
    this.running = thread.clocks as ThreadClocks
    if (this.running.epoch.thread !== thread) this.running.tick(thread)
    this.written = this.running.epoch.written
  }

  /** The running thread spawns another. */
  fork(child: Thread): void {
    const { clock } = this.running
    child.clocks = new ThreadClocks(child, this.slots.take(clock), clock)
    this.tick()
  }

  /** The running thread ends. Gives all that it did. */
  end(): VectorClock {
    this.slots.vacate(this.running.epoch)
    return this.running.clock
  }

  release(earlier: VectorClock): VectorClock {
    const released = joined(earlier, this.running.clock)
    this.tick()
    return released
  }

  acquire(clock: VectorClock): void {
    this.running.acquire(clock)
  }

  tick(): void {
    this.running.tick()
    this.written = this.running.epoch.written
  }

  /** Statics, thread locals and the system's own memory are made lazily, but were always there. */
  allocated(allocation: Allocation): void {
    const { kind } = allocation
    if (kind === 'static' || kind === 'constant' || kind === 'thread-local' || kind === 'runtime') return
    allocation.clocks = this.writeRecord(allocation, 'allocation')
  }

  read(allocation: Allocation, address: number, size: ByteSize): void {
    if (allocation.clocks !== this.written)
      this.recordRead(allocation, address - allocation.base, size, 'read')
  }

  write(allocation: Allocation, address: number, size: ByteSize): void {
    if (allocation.clocks === this.written) return
    this.recordWrite(allocation, address - allocation.base, size, 'write')
  }

  freed(allocation: Allocation): void {
    if (allocation.clocks !== this.written && allocation.size > 0) {
      this.recordWrite(allocation, 0, allocation.size, 'free')
    }
    allocation.clocks = null
  }

  /** An allocator that hands one thread's freed memory to another must order the two. */
  freeing(): unknown {
    const { thread } = this.running.epoch
    return { thread, clock: this.release(NO_CLOCK) } satisfies Freeing
  }

  reusing(freedBy: unknown): boolean {
    const { thread, clock } = (freedBy ?? { thread: null, clock: NO_CLOCK }) as Freeing
    if (thread === null || thread === this.running.epoch.thread) return true
    // The order that this adds can hide a race, so it is kept rare.
    const { choices, options } = this.context
    if (!choices.whether('address-across-threads', options.addressReuseCrossThreadRate)) return false
    this.acquire(clock)
    return true
  }

  /** Null unless the allocation is watched. */
  stackFor(allocation: Allocation): Stack | null {
    return allocation.extras?.history === undefined ? null : this.context.captureStack()
  }

  rangesOf(allocation: Allocation): AccessRanges {
    const past = allocation.clocks as Past
    if (past instanceof AccessRanges) return past
    const ranges = new AccessRanges(allocation.size, past ?? BEGINNING.written)
    allocation.clocks = ranges
    return ranges
  }

  private writeRecord(allocation: Allocation, kind: AccessKind): Access {
    const stack = this.stackFor(allocation)
    return stack === null ? this.written : new Access(this.running.epoch, kind, stack, null, null, 0)
  }

  private recordRead(allocation: Allocation, start: number, size: ByteSize, kind: AccessKind): void {
    const past = allocation.clocks as Past
    // Memory that is read-only is so from its start, and is never freed, so no write can race with this.
    if (this.isMuted || (!allocation.mutable && past === null)) return
    const { epoch, clock } = this.running
    if (!(past instanceof AccessRanges)) {
      const list = past ?? BEGINNING.written
      if (list.epoch === epoch) return
      if (size === allocation.size) {
        allocation.clocks = this.afterRead(list, allocation, start, size, kind)
        return
      }
    }
    const ranges = this.rangesOf(allocation)
    const { bounds, lists } = ranges
    const end = start + size
    if (ranges.atomics !== null) checkPlainRead(ranges.atomics, clock, kind, allocation, start, size)
    let index = ranges.indexOf(start)
    for (let from = start; from < end; from = bounds[++index]) {
      // A thread that has touched these bytes in this epoch has nothing new to check or to record.
      if (lists[index].epoch === epoch) continue
      const list = this.afterRead(lists[index], allocation, start, size, kind)
      index = ranges.assign(index, index, from, Math.min(end, bounds[index + 1]), list)
    }
  }

  private afterRead(
    list: Access,
    allocation: Allocation,
    offset: number,
    size: ByteSize,
    kind: AccessKind,
  ): Access {
    const { epoch, clock } = this.running
    const write = list.first
    if (!write.epoch.precedes(clock)) {
      throw dataRace({ kind, allocation, offset, size }, write)
    }
    return withAccess(list, epoch, clock, kind, this.stackFor(allocation))
  }

  private recordWrite(allocation: Allocation, start: number, size: ByteSize, kind: AccessKind): void {
    if (this.isMuted) return
    const past = allocation.clocks as Past
    const { clock } = this.running
    const isWhole = size === allocation.size
    if (isWhole && !(past instanceof AccessRanges)) {
      const other = past === null ? null : findConcurrent(past, clock)
      if (other !== null) throw dataRace({ kind, allocation, offset: start, size }, other)
      allocation.clocks = this.writeRecord(allocation, kind)
      return
    }
    const ranges = this.rangesOf(allocation)
    const { bounds, lists } = ranges
    const end = start + size
    if (ranges.atomics !== null) checkPlainWrite(ranges.atomics, clock, kind, allocation, start, size)
    const first = ranges.indexOf(start)
    if (lists[first] === this.written && end <= bounds[first + 1]) return
    let next = first
    for (; bounds[next] < end; next++) {
      const other = findConcurrent(lists[next], clock)
      if (other !== null) throw dataRace({ kind, allocation, offset: start, size }, other)
    }
    const record = this.writeRecord(allocation, kind)
    if (isWhole) allocation.clocks = record
    else ranges.assign(first, next - 1, start, end, record)
  }
}

interface Freeing {
  readonly thread: Thread | null
  readonly clock: VectorClock
}
