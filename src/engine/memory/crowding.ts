/** What happens as the number of live heap allocations grows. Each takes room in the JavaScript heap. */
import { limitReached } from '../finding.ts'

/** From here on, memory matters more than the time that it takes to wake an allocation's borrow state. */
export const CROWDED_HEAP = 2 ** 14

/** The smallest allocations fill nine tenths of a megabyte with so many. Beyond that, the collector only grinds. */
const FOR_EACH_MB = { withBorrows: 2700, without: 3800 }
/** A smaller heap runs out quickly by itself. */
const LEAST_MB = 1024

export function mostLiveAllocations(memoryLimitMb: number | undefined, hasBorrows: boolean): number {
  if (memoryLimitMb === undefined) return Number.POSITIVE_INFINITY
  return Math.max(memoryLimitMb, LEAST_MB) * (hasBorrows ? FOR_EACH_MB.withBorrows : FOR_EACH_MB.without)
}

export function tooManyAllocations(most: number): unknown {
  const count = most.toLocaleString('en-US')
  return limitReached(`more than ${count} heap allocations are alive at once, which passes the memory limit`)
}
