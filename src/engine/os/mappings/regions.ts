/** A range of addresses, cut into regions that each have one value. */

export interface Region<Value> {
  readonly start: number
  readonly end: number
  readonly value: Value
}

export class Regions<Value> {
  /** In order, with no gap. No two neighbours are alike. */
  private readonly list: Region<Value>[]
  private readonly areAlike: (first: Value, second: Value) => boolean

  constructor(whole: Region<Value>, areAlike: (first: Value, second: Value) => boolean) {
    this.list = [whole]
    this.areAlike = areAlike
  }

  get all(): readonly Region<Value>[] {
    return this.list
  }

  at(address: number): Region<Value> {
    return this.list[this.indexOf(address)]
  }

  /** The regions that meet a range, which is not empty, cut to fit it. */
  within(start: number, end: number): Region<Value>[] {
    return this.list.slice(this.indexOf(start), this.indexOf(end - 1) + 1).map((each) => ({
      start: Math.max(each.start, start),
      end: Math.min(each.end, end),
      value: each.value,
    }))
  }

  set(start: number, end: number, value: Value): void {
    const { list } = this
    const first = this.indexOf(Math.max(start - 1, list[0].start))
    const last = this.indexOf(end)
    const parts = [
      { ...list[first], end: start },
      { start, end, value },
      { ...list[last], start: end },
    ]
    const joined: Region<Value>[] = []
    for (const part of parts.filter((each) => each.start < each.end)) {
      const before = joined.at(-1)
      if (before && this.areAlike(before.value, part.value))
        joined.splice(-1, 1, { ...before, end: part.end })
      else joined.push(part)
    }
    list.splice(first, last - first + 1, ...joined)
  }

  /** The last region that starts at or before the address. */
  private indexOf(address: number): number {
    let [low, high] = [0, this.list.length - 1]
    while (low < high) {
      const middle = (low + high + 1) >> 1
      if (this.list[middle].start <= address) low = middle
      else high = middle - 1
    }
    return low
  }
}
