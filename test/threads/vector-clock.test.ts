import fc from 'fast-check'
import { expect, test } from 'vitest'
import {
  joined,
  joinInto,
  NO_CLOCK,
  precedes,
  type VectorClock,
} from '../../src/engine/threads/vector-clock.ts'

// Small times and lengths, so that equal and ordered clocks are common.
const clock = fc.array(fc.nat(2), { maxLength: 3 })
const isSame = (a: VectorClock, b: VectorClock): boolean => precedes(a, b) && precedes(b, a)

function law(name: string, holds: (a: number[], b: number[], c: number[]) => boolean): void {
  test(name, () => fc.assert(fc.property(clock, clock, clock, holds), { seed: 1, numRuns: 2000 }))
}

const padded = (a: VectorClock): string => [...a, 0, 0, 0].slice(0, 3).join()

law('a clock precedes itself', (a) => precedes(a, a))
law('the order is antisymmetric', (a, b) => isSame(a, b) === (padded(a) === padded(b)))
law('the order is transitive', (a, b, c) => !(precedes(a, b) && precedes(b, c)) || precedes(a, c))
law('the empty clock precedes every other', (a) => precedes(NO_CLOCK, a))
law('joining is commutative', (a, b) => isSame(joined(a, b), joined(b, a)))
law('joining is associative', (a, b, c) => isSame(joined(joined(a, b), c), joined(a, joined(b, c))))
law('joining is idempotent', (a) => isSame(joined(a, a), a))
law(
  'a join is the least upper bound',
  (a, b, c) => (precedes(a, c) && precedes(b, c)) === precedes(joined(a, b), c),
)
law('joining in place gives the same', (a, b) => {
  const target = [...a]
  joinInto(target, b)
  return isSame(target, joined(a, b))
})
law('a join does not change with its second clock', (a, b) => {
  const result = joined(a, b)
  const before = padded(result)
  b[0] = 9
  return padded(result) === before
})

test('two clocks can be concurrent', () => {
  expect([precedes([1, 0], [0, 1]), precedes([0, 1], [1, 0])]).toEqual([false, false])
})
