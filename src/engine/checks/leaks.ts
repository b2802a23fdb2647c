/** The rule that, when the program ends, a static or a root still reaches each heap allocation. */
import type { Allocation } from '../memory/allocation.ts'
import { usedRanges } from '../memory/deferred-clearing.ts'
import type { Provenance } from '../memory/pointer.ts'
import { collectPointers, visitPointers } from '../memory/stored-provenance.ts'

/** Only provenance keeps memory reachable: an address that is held as an integer does not. */
export function findLeaks(heap: readonly Allocation[], roots: Iterable<Allocation>): Allocation[] {
  if (heap.length === 0) return []
  // A set visits what is added to it while it is iterated.
  const reached = new Set(roots)
  const reach = ({ allocation }: Provenance) => reached.add(allocation)
  for (const allocation of reached) {
    if (!allocation.live) continue
    for (const [offset, size] of usedRanges(allocation))
      visitPointers(collectPointers(allocation.base + allocation.storeDelta + offset, size), reach)
  }
  return heap.filter((allocation) => !reached.has(allocation)).sort((first, second) => first.id - second.id)
}
