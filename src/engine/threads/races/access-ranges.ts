import { type Access, isSameList } from './access.ts'
import type { AtomicLocation } from './atomic-location.ts'

/** The accesses to an allocation whose bytes differ in their past, by ranges of offsets. */
export class AccessRanges {
  /** Range `n` is from `bounds[n]` up to `bounds[n + 1]`. */
  readonly bounds: number[]
  readonly lists: Access[]
  /** Sorted by offset. Two overlap only if atomics of different sizes were used. */
  atomics: AtomicLocation[] | null = null
  /** Accesses tend to fall near the one before. */
  private recent = 0

  constructor(size: number, list: Access) {
    this.bounds = [0, size]
    this.lists = [list]
  }

  /** The range that holds an offset. */
  indexOf(offset: number): number {
    const { bounds, recent } = this
    if (recent < this.lists.length && bounds[recent] <= offset && offset < bounds[recent + 1]) return recent
    let low = 0
    let high = this.lists.length - 1
    while (low < high) {
      const middle = (low + high + 1) >> 1
      if (bounds[middle] <= offset) low = middle
      else high = middle - 1
    }
    this.recent = low
    return low
  }

  /**
   * Gives a list to the bytes from `start` up to `end`, which begin in range `first` and end in range
   * `last`. Returns the range that then holds them.
   */
  assign(first: number, last: number, start: number, end: number, list: Access): number {
    const { bounds, lists } = this
    let from = first
    let to = last
    let low = start
    let high = end
    // Grow over equal neighbours, so that a walk along a buffer only moves a bound.
    const before = bounds[from] < low ? from : from - 1
    if (before >= 0 && isSameList(lists[before], list)) {
      from = before
      low = bounds[from]
    }
    const after = high < bounds[to + 1] ? to : to + 1
    if (after < lists.length && isSameList(lists[after], list)) {
      to = after
      high = bounds[to + 1]
    }
    const tail = lists[to]
    const keepsTail = high < bounds[to + 1]
    const index = bounds[from] < low ? from + 1 : from
    this.resize(to + 1, index + (keepsTail ? 2 : 1))
    bounds[index] = low
    lists[index] = list
    if (keepsTail) {
      bounds[index + 1] = high
      lists[index + 1] = tail
    }
    this.recent = index
    return index
  }

  /** Moves the ranges from `from` on, so that they begin at `to`. */
  private resize(from: number, to: number): void {
    const { bounds, lists } = this
    const count = lists.length
    if (to > from) {
      for (let added = from; added < to; added++) {
        bounds.push(0)
        lists.push(lists[0])
      }
      for (let index = count; index >= from; index--) bounds[index + to - from] = bounds[index]
      for (let index = count - 1; index >= from; index--) lists[index + to - from] = lists[index]
    } else if (to < from) {
      for (let index = from; index <= count; index++) bounds[index + to - from] = bounds[index]
      for (let index = from; index < count; index++) lists[index + to - from] = lists[index]
      for (let removed = to; removed < from; removed++) {
        bounds.pop()
        lists.pop()
      }
    }
  }
}
