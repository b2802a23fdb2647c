/** The cells of a type that ends in a slice whose items are partly cells: one list, which serves each length. */
import type { ByteSize } from '../../bundle/ids.ts'
import type { CellRanges } from '../memory/aliasing-model.ts'

export class SliceCells {
  private readonly ranges: ByteSize[]
  private count = 0
  private readonly offset: ByteSize
  private readonly item: CellRanges
  private readonly stride: ByteSize
  private readonly align: ByteSize

  /** `head` has the cells before the first item, which lies at `offset`. `align` is that of the whole. */
  constructor(head: ByteSize[], offset: ByteSize, item: CellRanges, stride: ByteSize, align: ByteSize) {
    this.ranges = offset === 0 ? Object.assign(head, { stride }) : head
    this.offset = offset
    this.item = item
    this.stride = stride
    this.align = align
  }

  /** False if padding follows the last item, where the list would have the cells of the next. */
  fits(length: number): boolean {
    return (this.offset + length * this.stride) % this.align === 0
  }

  upTo(length: number): CellRanges {
    for (; this.count < length; this.count++)
      addRanges(this.ranges, this.offset + this.count * this.stride, this.item)
    return this.ranges
  }
}

export function addRanges(ranges: ByteSize[], at: ByteSize, added: CellRanges): void {
  for (let index = 0; index < added.length; index += 2) {
    if (added[index] === added[index + 1]) continue
    if (ranges.at(-1) === at + added[index]) ranges.pop()
    else ranges.push(at + added[index])
    ranges.push(at + added[index + 1])
  }
}
