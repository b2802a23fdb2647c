import { describe, expect, test } from 'vitest'
import { aliasingModels } from '../../src/engine/borrows/index.ts'
import { Ranges } from '../../src/engine/borrows/ranges.ts'
import { countReachable } from '../support/reachable.ts'
import { Machine } from './machine.ts'
import { loops, sweeps, writeEach } from './patterns.ts'

/** Each loop over segments offers each one that it visits to `joinBack`. */
function countVisits(work: () => void): number {
  const { joinBack } = Ranges.prototype
  let visits = 0
  Ranges.prototype.joinBack = function (segment) {
    visits++
    return joinBack.call(this, segment)
  }
  try {
    work()
  } finally {
    Ranges.prototype.joinBack = joinBack
  }
  return visits
}

describe.each(['stacked', 'tree'] as const)('%s', (name) => {
  const model = aliasingModels[name]

  test.each(Object.keys(loops))('%s keeps a bounded state', (loop) => {
    const machine = new Machine(model, { size: 16 })
    const held = loops[loop](machine, loop === 'a chain of mutable reborrows' ? 1_000_000 : 10_000)
    expect(countReachable([machine.allocation, held])).toBeLessThan(500)
  })

  test('a borrow of each element of a buffer leaves little more than a segment for each', () => {
    const count = 30_000
    const machine = new Machine(model, { size: 4 * count })
    writeEach(machine, count)
    expect(countReachable([machine.allocation])).toBeLessThan((name === 'tree' ? 1.4 : 0.4) * count)
  })

  test.each(Object.keys(sweeps))('%s visits a few segments in each round', (sweep) => {
    const rounds = 4000
    const machine = new Machine(model, { size: 4 * rounds })
    expect(countVisits(() => sweeps[sweep](machine, rounds))).toBeLessThan(30 * rounds)
  })
})
