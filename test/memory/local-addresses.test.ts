import fc from 'fast-check'
import { expect, test } from 'vitest'
import { LOCALS_END, LOCALS_START, LocalAddresses } from '../../src/engine/memory/local-addresses.ts'
import { addressSpan } from '../../src/engine/memory/placement.ts'

const LAP = 0x3000_0000
const layout = fc.record({ size: fc.nat(300), align: fc.constantFrom(1, 2, 8, 64) })
const action = fc.oneof(
  { weight: 5, arbitrary: layout },
  { weight: 2, arbitrary: fc.record({ release: fc.nat() }) },
  { weight: 1, arbitrary: fc.record({ backBy: fc.nat(100) }) },
)

test('live locals are aligned and never overlap, however often the addresses go round', () => {
  const property = fc.property(fc.array(action, { minLength: 40, maxLength: 120 }), (actions) => {
    const addresses = new LocalAddresses(7)
    const live: { base: number; end: number; pair: number }[] = []
    for (const next of actions) {
      if ('backBy' in next) {
        addresses.skip(LAP - next.backBy * 8)
      } else if ('release' in next) {
        for (const { pair } of live.splice(next.release % (live.length || 1), 1)) addresses.release(pair)
      } else {
        const base = addresses.take(next.size, next.align) as number
        const end = base + Math.max(1, next.size)
        expect([base % next.align, base >= LOCALS_START, end <= LOCALS_END]).toEqual([0, true, true])
        expect(live.filter((other) => other.base < end && base < other.end)).toEqual([])
        live.push({ base, end, pair: addresses.lastPair })
      }
    }
  })
  fc.assert(property, { seed: 1, numRuns: 60 })
})

test('skipping a local leaves the next where taking it would have', () => {
  const property = fc.property(layout, layout, (first, second) => {
    const [taking, skipping] = [new LocalAddresses(7), new LocalAddresses(7)]
    taking.take(first.size, first.align)
    skipping.skip(addressSpan(first.size, first.align))
    expect(skipping.take(second.size, second.align)).toBe(taking.take(second.size, second.align))
  })
  fc.assert(property, { seed: 1 })
})
