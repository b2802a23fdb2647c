/** Addresses and cells of the store are used again. Nothing of their last use may show. */
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { unchecked } from '../../src/engine/borrows/unchecked.ts'
import type { Allocation } from '../../src/engine/memory/allocation.ts'
import { fillBytes } from '../../src/engine/memory/data.ts'
import { type Provenance, startOf } from '../../src/engine/memory/pointer.ts'
import { bytes, INITIALIZED, states } from '../../src/engine/memory/store.ts'
import { bareMemory } from './bare-memory.ts'

const action = fc.oneof(
  fc.record({
    size: fc.constantFrom(1, 24, 600),
    align: fc.constantFrom(1, 64),
    isZeroed: fc.boolean(),
    isExposed: fc.boolean(),
  }),
  fc.record({ free: fc.nat() }),
)

function distinctIn(array: Uint8Array, { base, storeDelta, size }: Allocation): number[] {
  return [...new Set(array.subarray(base + storeDelta, base + storeDelta + size))]
}

test('an allocation is as new, and is the only one at its addresses and in its cell', () => {
  let reuses = 0
  const property = fc.property(fc.array(action, { minLength: 30, maxLength: 60 }), (actions) => {
    const memory = bareMemory(unchecked, { addressReuseRate: 0.9 })
    const made: Allocation[] = []
    const exposed = new Set<Allocation>()
    for (const next of actions) {
      const live = made.filter((allocation) => allocation.live)
      if ('free' in next) {
        if (live.length > 0) memory.free(startOf(live[next.free % live.length]), 'rust-heap')
        continue
      }
      const pointer = memory.allocateHeap(next.size, next.align, 'rust-heap', next.isZeroed)
      const { allocation } = pointer.provenance as Provenance
      const { base, size } = allocation
      expect(base % next.align).toBe(0)
      expect(live.filter((other) => other.base < base + size && base < other.base + other.size)).toEqual([])
      expect(distinctIn(states, allocation)).toEqual([next.isZeroed ? INITIALIZED : 0])
      if (next.isZeroed) expect(distinctIn(bytes, allocation)).toEqual([0])
      if (made.some((other) => other.base === base)) reuses++
      fillBytes(memory, pointer, size, made.push(allocation))
      if (next.isExposed) memory.expose(pointer.provenance)
      if (next.isExposed) exposed.add(allocation)
    }
    expect(new Set(made.map(({ id }) => id)).size).toBe(made.length)
    for (const [at, allocation] of made.entries()) {
      if (allocation.live) expect(distinctIn(bytes, allocation)).toEqual([at + 1])
      const holder = [...exposed].find(({ live, base }) => live && base === allocation.base)
      expect(memory.addresses.findExposed(allocation.base + allocation.size - 1)?.id).toBe(holder?.id)
    }
  })
  fc.assert(property, { seed: 1, numRuns: 60 })
  expect(reuses).toBeGreaterThan(60)
})
