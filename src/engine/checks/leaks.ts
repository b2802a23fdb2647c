/** The rule that, when the program ends, a static or a root still reaches each heap allocation. */
import type { Addresses } from '../memory/addresses.ts'
import type { Allocation } from '../memory/allocation.ts'
import { usedRanges } from '../memory/deferred-clearing.ts'
import type { Memory } from '../memory/memory.ts'
import { type Provenance, WILDCARD } from '../memory/pointer.ts'
import { loadAddress } from '../memory/scalars.ts'
import { firstUninitialized, format } from '../memory/store.ts'
import { collectPointers, loadProvenance, visitPointers } from '../memory/stored-provenance.ts'

/**
 * Memory is reachable through provenance, and through an integer that could be cast back to a pointer to it. An
 * address that was never exposed keeps nothing. A mapping is no leak: like a static, it may last for the process.
 */
export function findLeaks({ heap, addresses }: Memory, roots: Iterable<Allocation>): Allocation[] {
  if (heap.length === 0) return []
  const reached = new Set(roots)
  const unreached = () => heap.filter((allocation) => !reached.has(allocation))
  follow(reached, null)
  // To look at every word is slow, and can help only an exposed allocation.
  if (unreached().some(({ extras }) => extras?.exposed)) follow(reached, addresses)
  return unreached()
    .filter(({ kind }) => kind !== 'mapping')
    .sort((first, second) => first.id - second.id)
}

/** Adds all that the members reach. Integers count only if `addresses` is given. */
function follow(reached: Set<Allocation>, addresses: Addresses | null): void {
  const reach = ({ allocation }: Provenance) => reached.add(allocation)
  // A set visits what is added to it while it is iterated.
  for (const allocation of reached) {
    if (!allocation.live) continue
    for (const [offset, size] of usedRanges(allocation)) {
      const start = allocation.base + allocation.storeDelta + offset
      visitPointers(collectPointers(start, size), reach)
      if (addresses === null) continue
      for (const target of exposedTargets(addresses, start, start + size)) reached.add(target)
    }
  }
}

/** Tagged pointers keep their flags in the bits that alignment leaves, and in those above any address. */
const FLAG_ALIGNMENTS = [1, 2, 4, 8]
const ADDRESS_BITS = 48

function* exposedTargets(addresses: Addresses, start: number, end: number): Iterable<Allocation> {
  const size = format.pointerSize
  for (let index = start + (-start & (size - 1)); index + size <= end; index += size) {
    if (firstUninitialized(index, size) >= 0 || (loadProvenance(index) ?? WILDCARD) !== WILDCARD) continue
    const word = loadAddress(index)
    if (word === 0) continue
    const address =
      typeof word === 'number' ? word % 2 ** ADDRESS_BITS : Number(BigInt.asUintN(ADDRESS_BITS, word))
    for (const align of FLAG_ALIGNMENTS) {
      const target = addresses.findExposed(address - (address % align))
      if (target !== undefined && target.align >= align) yield target
    }
  }
}
