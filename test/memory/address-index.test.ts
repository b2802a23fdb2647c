import fc from 'fast-check'
import { expect, test } from 'vitest'
import { AddressIndex } from '../../src/engine/memory/address-index.ts'
import { Allocation } from '../../src/engine/memory/allocation.ts'

const ADDRESSES = 40

test('the index finds what a look at each allocation does', () => {
  const property = fc.property(
    fc.array(fc.nat(ADDRESSES - 1), { minLength: 60, maxLength: 200 }),
    (toggled) => {
      const index = new AddressIndex(3)
      const plain = new Array<Allocation | undefined>(ADDRESSES).fill(undefined)
      for (const base of toggled) {
        const present = plain[base]
        if (present === undefined) {
          plain[base] = new Allocation(base, 'rust-heap', base, 1, 1, 0)
          index.add(plain[base])
        } else {
          plain[base] = undefined
          index.remove(present)
        }
        expect(plain.map((_, address) => index.lastUpTo(address)?.base).join()).toBe(
          plain.map((_, address) => plain.slice(0, address + 1).findLast(Boolean)?.base).join(),
        )
      }
    },
  )
  fc.assert(property, { seed: 1, numRuns: 40 })
})
