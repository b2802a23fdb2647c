/** Allocations in order of address. The list is cut into short parts, so that a change moves only a few entries. */
import type { Allocation } from './allocation.ts'
import type { Address } from './pointer.ts'

const LONGEST_PART = 512

export class AddressIndex {
  /** None is empty. */
  private readonly parts: Allocation[][] = []
  /** The first of each part. */
  private readonly firsts: Allocation[] = []
  private readonly longestPart: number

  constructor(longestPart = LONGEST_PART) {
    this.longestPart = longestPart
  }

  add(allocation: Allocation): void {
    const { parts, firsts } = this
    if (parts.length === 0) parts.push([])
    const at = Math.max(countUpTo(firsts, allocation.base) - 1, 0)
    const part = parts[at]
    part.splice(countUpTo(part, allocation.base), 0, allocation)
    firsts[at] = part[0]
    if (part.length <= this.longestPart) return
    const upper = part.splice(part.length >> 1)
    parts.splice(at + 1, 0, upper)
    firsts.splice(at + 1, 0, upper[0])
  }

  /** It has been added, and no other has its address. */
  remove({ base }: Allocation): void {
    const { parts, firsts } = this
    const at = countUpTo(firsts, base) - 1
    const part = parts[at]
    part.splice(countUpTo(part, base) - 1, 1)
    if (part.length > 0) {
      firsts[at] = part[0]
    } else {
      parts.splice(at, 1)
      firsts.splice(at, 1)
    }
  }

  /** The last that begins at or before an address. */
  lastUpTo(address: Address): Allocation | undefined {
    const count = countUpTo(this.firsts, address)
    if (count === 0) return undefined
    const part = this.parts[count - 1]
    return part[countUpTo(part, address) - 1]
  }
}

function countUpTo(sorted: readonly Allocation[], address: Address): number {
  let low = 0
  let high = sorted.length
  while (low < high) {
    const middle = (low + high) >> 1
    if (sorted[middle].base <= address) low = middle + 1
    else high = middle
  }
  return low
}
