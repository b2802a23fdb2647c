/** A set of an allocation's bytes. Nearly always it is one range, which needs no segments. */
import type { Allocation } from '../../memory/allocation.ts'
import { Ranges, Stretch } from '../ranges.ts'

export class ByteSet {
  private start: number
  private end: number
  /** Replaces `start` and `end` once there is a gap. */
  private stretches: Ranges<Stretch<boolean>> | null = null

  constructor(start: number, end: number) {
    this.start = start
    this.end = end
  }

  add(allocation: Allocation, start: number, end: number): void {
    if (this.stretches === null) {
      if (start <= this.end && end >= this.start) {
        this.start = Math.min(this.start, start)
        this.end = Math.max(this.end, end)
        return
      }
      this.stretches = new Ranges(
        new Stretch<boolean>(allocation.base, allocation.base + allocation.size, false),
      )
      this.add(allocation, this.start, this.end)
    }
    for (let low = start; low < end; ) {
      let stretch = this.stretches.find(low)
      if (!stretch.value) {
        stretch = this.stretches.carve(stretch, low, end)
        stretch.value = true
        stretch = this.stretches.joinBack(stretch)
        this.stretches.joinNext(stretch)
      }
      low = stretch.end
    }
  }

  has(address: number): boolean {
    return this.stretches === null
      ? address >= this.start && address < this.end
      : this.stretches.find(address).value
  }

  /** The first address after this one at which `has` changes, but at most `limit`. */
  nextBoundary(address: number, limit: number): number {
    if (this.stretches !== null) return Math.min(this.stretches.find(address).end, limit)
    return address >= this.end ? limit : Math.min(address < this.start ? this.start : this.end, limit)
  }

  overlaps(start: number, end: number): boolean {
    return this.has(start) || this.nextBoundary(start, end) < end
  }
}

export function withBytes(set: ByteSet | null, allocation: Allocation, start: number, end: number): ByteSet {
  if (set === null) return new ByteSet(start, end)
  set.add(allocation, start, end)
  return set
}
