import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Journal, type Settled, withSettled } from '../../src/engine/borrows/journal.ts'
import { session } from '../../src/engine/borrows/session.ts'

const SIZE = 600
const step = fc.oneof(
  { weight: 2, arbitrary: fc.record({ change: fc.nat(SIZE - 1), count: fc.constantFrom(1, 1, 1, 50) }) },
  { weight: 1, arbitrary: fc.constant({ tick: true }) },
  { weight: 1, arbitrary: fc.record({ start: fc.nat(40), end: fc.integer({ min: SIZE - 40, max: SIZE }) }) },
)

test('a repeated operation visits each byte that is new to it, or has changed since', () => {
  let skipped = 0
  const property = fc.property(fc.array(step, { minLength: 30, maxLength: 60 }), (steps) => {
    const journal = new Journal()
    const isSettled = new Array<boolean>(SIZE).fill(false)
    let known: Settled[] = []
    for (const next of steps) {
      if ('tick' in next) session.clock++
      else if ('change' in next) {
        for (let count = 0; count < next.count; count++) journal.add(next.change, next.change + 1, 1)
        isSettled[next.change] = false
      } else {
        const parts = journal.unsettled(known, next.start, next.end)
        skipped += Number(parts[0] !== next.start || parts[1] !== next.end)
        for (let at = 0; at < parts.length; at += 2) isSettled.fill(true, parts[at], parts[at + 1])
        expect(isSettled.slice(next.start, next.end).indexOf(false)).toBe(-1)
        known = withSettled(known, next.start, next.end)
      }
    }
  })
  fc.assert(property, { seed: 1, numRuns: 100 })
  expect(skipped).toBeGreaterThan(50)
})
