import { describe, expect, test } from 'vitest'
import { aliasingModels } from '../../src/engine/borrows/index.ts'
import { Ranges } from '../../src/engine/borrows/ranges.ts'
import type { Retagger } from '../../src/engine/memory/aliasing-model.ts'
import type { Provenance } from '../../src/engine/memory/pointer.ts'
import { bareMemory } from '../memory/bare-memory.ts'
import { countReachable } from '../support/reachable.ts'
import { Machine, reborrow } from './machine.ts'
import { loops, slicings, sweeps, writeEach } from './patterns.ts'

/** Each loop over segments offers each one that it visits to `joinBack`. One over stripes calls `find` for each. */
function countVisits(work: () => void, method: 'joinBack' | 'find' = 'joinBack'): number {
  const usual = Ranges.prototype[method]
  let visits = 0
  Ranges.prototype[method] = function (this: unknown, argument: never) {
    visits++
    return usual.call(this, argument)
  }
  try {
    work()
  } finally {
    Ranges.prototype[method] = usual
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

  test.each(Object.keys(slicings))(
    'in a slice that is partly cells, %s visits a few stripes in each round',
    (loop) => {
      const rounds = 4000
      const machine = new Machine(model, { size: 4 * rounds })
      expect(countVisits(() => slicings[loop](machine, rounds), 'find')).toBeLessThan(60 * rounds)
    },
  )

  test('in a crowded heap, an idle box keeps only its allocation and its own tag', () => {
    const memory = bareMemory(model)
    const retag = model.retagger(reborrow('box')) as Retagger
    const boxes = Array.from({ length: 60_000 }, () => {
      let { address, provenance } = memory.allocateHeap(4, 4, 'rust-heap')
      for (let moves = 0; moves < 5; moves++) provenance = retag(address, provenance, 4)
      return { address, provenance }
    })
    for (const { address, provenance } of boxes) memory.write(address, provenance, 4)
    const tags = boxes.slice(40_000, 50_000).map(({ provenance }) => provenance as Provenance)
    expect(countReachable(tags)).toBeLessThan(2.01 * tags.length)
    for (const box of boxes) memory.free(box, 'rust-heap')
  })
})
