/** State for each byte of an allocation, kept as segments of bytes that are alike. */
import type { ArchiveSchedule } from './archiving.ts'
import type { Journal } from './journal.ts'
import { PAGE_SHIFT, PageIndex } from './page-index.ts'

/** The addresses from `start` up to `end`. Each user adds the state that they share. */
export interface Segment<S> {
  start: number
  end: number
  previous: S | null
  next: S | null
  /** An unlinked segment with the same state. */
  copy(start: number, end: number): S
  isLike(other: S): boolean
}

/** A segment whose whole state is one value. */
export class Stretch<Value> implements Segment<Stretch<Value>> {
  start: number
  end: number
  previous: Stretch<Value> | null = null
  next: Stretch<Value> | null = null
  value: Value

  constructor(start: number, end: number, value: Value) {
    this.start = start
    this.end = end
    this.value = value
  }

  copy(start: number, end: number): Stretch<Value> {
    return new Stretch(start, end, this.value)
  }

  isLike(other: Stretch<Value>): boolean {
    return this.value === other.value
  }
}

/** A search of this many steps is as quick as a look in an index. */
const SHORT_WALK = 4

export class Ranges<S extends Segment<S>> {
  /** The segment that was last used: the next use is most often there, or beside it. */
  cursor: S
  count = 1
  /** Kept once long reads meet many segments. */
  journal: Journal | null = null
  /** Kept once there are enough segments to archive. */
  schedule: ArchiveSchedule | null = null
  readonly first: S
  private readonly size: number
  private index: PageIndex<S> | null = null
  private stepsWalked = 0

  constructor(whole: S) {
    this.cursor = whole
    this.first = whole
    this.size = whole.end - whole.start
  }

  find(address: number): S {
    const { cursor } = this
    return address >= cursor.start && address < cursor.end ? cursor : this.search(address)
  }

  private search(address: number): S {
    let segment = this.cursor
    if (address === segment.end) segment = segment.next as S
    else if (this.index !== null) segment = this.index.near(address)
    let steps = 0
    for (; address < segment.start; steps++) segment = segment.previous as S
    for (; address >= segment.end; steps++) segment = segment.next as S
    if (steps > SHORT_WALK && this.index === null) {
      // The index is built only when walking has cost as much as building it will.
      this.stepsWalked += steps
      if (this.stepsWalked > 256 + (this.size >>> PAGE_SHIFT))
        this.index = new PageIndex(this.first, this.size)
    }
    this.cursor = segment
    return segment
  }

  /** Gives the part of a segment between two addresses as a segment of its own, which is about to change. */
  carve(segment: S, start: number, end: number): S {
    const part = start > segment.start ? this.split(segment, start) : segment
    if (end < part.end) this.split(part, end)
    if (this.journal !== null) this.journal.add(part.start, part.end, this.count)
    this.cursor = part
    return part
  }

  private split(segment: S, address: number): S {
    const { next } = segment
    const upper = segment.copy(address, segment.end)
    upper.previous = segment
    upper.next = next
    if (next !== null) next.previous = upper
    segment.next = upper
    segment.end = address
    this.count++
    if (this.index !== null) this.index.add(upper)
    return upper
  }

  /** Joins a segment to the one before it if they are alike. Gives the segment that now holds its bytes. */
  joinBack(segment: S): S {
    const { previous, next } = segment
    if (previous === null || !previous.isLike(segment)) return segment
    if (this.index !== null) this.index.remove(segment)
    previous.end = segment.end
    previous.next = next
    if (next !== null) next.previous = previous
    this.count--
    this.cursor = previous
    return previous
  }

  /** Takes in the next segment if they are alike. */
  joinNext(segment: S): void {
    if (segment.next !== null) this.joinBack(segment.next)
  }

  *[Symbol.iterator](): Iterator<S> {
    for (let segment: S | null = this.first; segment !== null; segment = segment.next) yield segment
  }
}
