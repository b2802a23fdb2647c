/**
 * The addresses of local variables, which go round and round one region.
 *
 * A hot loop begins millions of locals. If each took an address for good, addresses would soon be too large
 * for V8's small integers, and a 32-bit target would run out.
 */
import type { ByteSize } from '../../bundle/ids.ts'
import { addressSpan, placeWithin } from './placement.ts'

export const LOCALS_START = 0x4000_0000
export const LOCALS_END = 0x7fff_0000

export interface Region {
  readonly start: number
  /** A local begins before this. What lies beyond is room for its end, and for those that had to give way. */
  readonly lapEnd: number
  readonly spareStart: number
  readonly end: number
}

export const regions = {
  usual: { start: LOCALS_START, lapEnd: 0x7000_0000, spareStart: 0x7800_0000, end: 0x7d00_0000 },
  outlasting: { start: 0x7d00_0000, lapEnd: 0x7e00_0000, spareStart: 0x7e10_0000, end: LOCALS_END },
} satisfies Record<string, Region>

export class LocalAddresses {
  /** Identifies the local that `take` last placed, for `release`. */
  lastPair = -1
  readonly region: Region
  private next: number
  private nextSpare: number
  private readonly salt: number
  /** The start and end of each live local, in pairs. An unused pair is zero. */
  private readonly live: number[] = []
  private readonly unusedPairs: number[] = []
  /** The ranges that were live when this lap began and that it has not yet passed, lowest last. */
  private survivors: [start: number, end: number][] = []
  private nextSurvivor = LOCALS_END

  constructor(salt: number, region: Region = regions.usual) {
    this.salt = salt
    this.region = region
    this.next = region.start
    this.nextSpare = region.spareStart
  }

  /** Passes over room. Doing so for a local gives later ones the addresses that `take` would have. */
  skip(bytes: ByteSize): void {
    this.next += bytes
    if (this.next >= this.region.lapEnd) this.beginLap()
  }

  /** Null if the local does not fit in the region. */
  take(size: ByteSize, align: ByteSize): number | null {
    const span = addressSpan(size, align)
    const start = this.next
    const isClear =
      start + span <= this.region.spareStart &&
      (start + span <= this.nextSurvivor || this.isClear(start, span))
    const room = isClear ? start : this.takeSpare(span)
    const base = room === null ? null : placeWithin(room, align, this.salt)
    // Before the skip: a lap that begins there has to know of the new local.
    this.lastPair = base === null ? -1 : this.addLive(base, base + size + 1)
    this.skip(span)
    return base
  }

  release(pair: number): void {
    this.live[pair] = 0
    this.unusedPairs.push(pair)
  }

  private addLive(start: number, end: number): number {
    const pair = this.unusedPairs.length > 0 ? (this.unusedPairs.pop() as number) : this.live.length
    this.live[pair] = start
    this.live[pair + 1] = end
    return pair
  }

  private isClear(start: number, span: ByteSize): boolean {
    const { survivors } = this
    while (survivors.length > 0 && survivors[survivors.length - 1][1] <= start) survivors.pop()
    this.nextSurvivor = survivors.at(-1)?.[0] ?? LOCALS_END
    return start + span <= this.nextSurvivor
  }

  private takeSpare(span: ByteSize): number | null {
    if (this.nextSpare + span > this.region.end) return null
    this.nextSpare += span
    return this.nextSpare - span
  }

  private beginLap(): void {
    const { start, lapEnd } = this.region
    this.next = start + ((this.next - start) % (lapEnd - start))
    this.survivors = []
    for (let pair = 0; pair < this.live.length; pair += 2) {
      if (this.live[pair] !== 0) this.survivors.push([this.live[pair], this.live[pair + 1]])
    }
    this.survivors.sort((first, second) => second[0] - first[0])
    this.nextSurvivor = 0
  }
}
