/** Finds a segment close to an address in a few steps, however many segments there are. */

export const PAGE_SHIFT = 5

interface Linked<S> {
  readonly start: number
  readonly previous: S | null
  readonly next: S | null
}

export class PageIndex<S extends Linked<S>> {
  private readonly base: number
  /** For each page, the first segment that starts in it. */
  private readonly firsts: (S | null)[]
  /** A bit for each page in which a segment starts; then a bit for each word of those that is not 0; and so on. */
  private readonly levels: Int32Array[] = []

  constructor(first: S, size: number) {
    this.base = first.start
    let count = (size >>> PAGE_SHIFT) + 1
    this.firsts = new Array<S | null>(count).fill(null)
    do {
      count = (count + 31) >>> 5
      this.levels.push(new Int32Array(count))
    } while (count > 1)
    for (let segment: S | null = first; segment !== null; segment = segment.next) this.add(segment)
  }

  private pageOf(address: number): number {
    return (address - this.base) >>> PAGE_SHIFT
  }

  add(segment: S): void {
    let position = this.pageOf(segment.start)
    const first = this.firsts[position]
    if (first === null || first.start > segment.start) this.firsts[position] = segment
    if (first !== null) return
    for (const bits of this.levels) {
      const before = bits[position >>> 5]
      bits[position >>> 5] = before | (1 << (position & 31))
      if (before !== 0) return
      position >>>= 5
    }
  }

  /** The segment is still linked. */
  remove(segment: S): void {
    let position = this.pageOf(segment.start)
    if (this.firsts[position] !== segment) return
    const { next } = segment
    const heir = next !== null && this.pageOf(next.start) === position ? next : null
    this.firsts[position] = heir
    if (heir !== null) return
    for (const bits of this.levels) {
      bits[position >>> 5] &= ~(1 << (position & 31))
      if (bits[position >>> 5] !== 0) return
      position >>>= 5
    }
  }

  /** The first segment of the address's page, or of the last page before it that has one. Page 0 always has. */
  near(address: number): S {
    let position = this.pageOf(address)
    const first = this.firsts[position]
    if (first !== null) return first
    let level = 0
    let word = this.levels[0][position >>> 5] & ~(-1 << (position & 31))
    while (word === 0) {
      position >>>= 5
      word = this.levels[++level][position >>> 5] & ~(-1 << (position & 31))
    }
    position = (position & ~31) | (31 - Math.clz32(word))
    while (level > 0) position = (position << 5) | (31 - Math.clz32(this.levels[--level][position]))
    return this.firsts[position] as S
  }
}
