import fc from 'fast-check'
import { expect, test } from 'vitest'
import { ByteSet } from '../../src/engine/borrows/tree/byte-set.ts'
import { Allocation } from '../../src/engine/memory/allocation.ts'

// Large enough for three levels of page index, which the scattered searches cause to be built.
const SIZE = 100_000
const BASE = 1000

test('a set of bytes in many ranges agrees with an array of flags', () => {
  const range = fc.tuple(fc.noBias(fc.nat(SIZE - 1)), fc.constantFrom(1, 1, 1, 2, 3, 40, 300))
  const property = fc.property(fc.array(range, { minLength: 800, maxLength: 800 }), (ranges) => {
    const allocation = new Allocation(1, 'runtime', BASE, SIZE, 1, 0)
    const flags = new Uint8Array(SIZE).fill(1, 0, 1)
    const set = new ByteSet(BASE, BASE + 1)
    for (const [offset, size] of ranges) {
      const boundary = flags.indexOf(1 - flags[offset], offset)
      expect(set.has(BASE + offset)).toBe(flags[offset] === 1)
      expect(set.nextBoundary(BASE + offset, BASE + SIZE)).toBe(BASE + (boundary < 0 ? SIZE : boundary))
      set.add(allocation, BASE + offset, BASE + Math.min(SIZE, offset + size))
      flags.fill(1, offset, offset + size)
    }
  })
  fc.assert(property, { seed: 1, numRuns: 10 })
})
