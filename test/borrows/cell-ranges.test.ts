import fc from 'fast-check'
import { expect, test } from 'vitest'
import { hasCellsAt } from '../../src/engine/borrows/cell-ranges.ts'
import { SliceCells } from '../../src/engine/runtime/slice-cells.ts'
import { eagerly } from './compare.ts'
import { isCell } from './reference.ts'

const STRIDE = 4
const item = fc.constantFrom([0, 1], [1, 2], [3, 4], [0, 1, 3, 4], [0, 1, 2, 3])

test('the list for a slice has the cells of each item, whatever lengths it has served', () => {
  const property = fc.property(item, fc.constantFrom(0, 8), fc.array(fc.nat(9)), (cells, offset, lengths) => {
    const head = offset === 0 ? [] : [2, offset]
    const slice = new SliceCells([...head], offset, cells, STRIDE, 1)
    const lists = lengths.map((length) => slice.upTo(length))
    for (const [turn, list] of lists.entries()) {
      for (let at = 0; at < offset + lengths[turn] * STRIDE; at++)
        expect(isCell(list, at)).toBe(at < offset ? isCell(head, at) : isCell(cells, at % STRIDE))
    }
  })
  fc.assert(property, { seed: 1, numRuns: 50 })
})

test('two lists are found to agree just where they do on each byte', () => {
  const question = fc.tuple(fc.nat(2), fc.nat(2), fc.nat(20), fc.integer({ min: 1, max: 20 }))
  const property = fc.property(
    item,
    item,
    fc.array(question, { minLength: 30 }),
    (first, second, questions) => {
      const lists = [first, second].map((cells) => new SliceCells([], 0, cells, STRIDE, 1).upTo(10))
      // As a struct has them, in which an array comes before plain fields.
      lists.push(lists[0].slice(0, 10))
      for (const [outer, inner, offset, size] of questions) {
        const bytes = Array.from({ length: size }, (_, at) => at)
        expect(hasCellsAt(lists[outer], offset, lists[inner], size)).toBe(
          bytes.every((at) => isCell(lists[outer], offset + at) === isCell(lists[inner], at)),
        )
      }
    },
  )
  eagerly(['stripes'], () => fc.assert(property, { seed: 1, numRuns: 200 }))
})
