/** Large allocations are cleared as they are used, and their cells join when the store is full. */
import fc from 'fast-check'
import { afterEach, expect, test } from 'vitest'
import { findLeaks } from '../../src/engine/checks/leaks.ts'
import type { Allocation } from '../../src/engine/memory/allocation.ts'
import { Cells } from '../../src/engine/memory/cells.ts'
import { fillBytes, writePointer } from '../../src/engine/memory/data.ts'
import { deferring, usedRanges } from '../../src/engine/memory/deferred-clearing.ts'
import { offsetBy, type Pointer, type Provenance } from '../../src/engine/memory/pointer.ts'
import { bytes, states } from '../../src/engine/memory/store.ts'
import { bareMemory } from './bare-memory.ts'

const usual = { ...deferring }
afterEach(() => Object.assign(deferring, usual))

const allocationOf = (pointer: Pointer): Allocation => (pointer.provenance as Provenance).allocation

const size = fc.integer({ min: 40, max: 120 })
const action = fc.oneof(
  {
    weight: 6,
    arbitrary: fc.record({ use: fc.constantFrom('read', 'write'), at: fc.nat(), count: fc.nat(9) }),
  },
  { weight: 1, arbitrary: fc.record({ next: fc.constantFrom('new', 'moved'), size, zeroed: fc.boolean() }) },
)

test('an allocation that is cleared as it is used holds what a plain array does', () => {
  Object.assign(deferring, { leastBytes: 48, pageBytes: 8, bytesPerAccess: 8 })
  const property = fc.property(fc.array(action, { minLength: 40, maxLength: 80 }), (actions) => {
    const memory = bareMemory()
    let pointer = memory.allocateHeap(100, 1, 'c-heap')
    let plain = new Array<number | null>(100).fill(null)
    const expectAlike = (offset: number, count: number): void => {
      const index = memory.read((pointer.address as number) + offset, pointer.provenance, count)
      const held = Array.from({ length: count }, (_, at) => (states[index + at] ? bytes[index + at] : null))
      expect(held).toEqual(plain.slice(offset, offset + count))
    }
    for (const [turn, step] of actions.entries()) {
      if ('next' in step) {
        const fresh = new Array<number | null>(step.size).fill(step.zeroed ? 0 : null)
        if (step.next === 'moved') {
          pointer = memory.reallocate(pointer, 'c-heap', step.size, 1, undefined, step.zeroed)
          plain = [...plain, ...fresh].slice(0, step.size)
        } else {
          expectAlike(0, plain.length)
          fillBytes(memory, pointer, plain.length, 255)
          memory.free(pointer, 'c-heap')
          pointer = memory.allocateHeap(step.size, 1, 'c-heap', step.zeroed)
          plain = fresh
        }
        continue
      }
      const offset = step.at % plain.length
      const count = Math.min(step.count, plain.length - offset)
      if (step.use === 'write') {
        fillBytes(memory, offsetBy(pointer, offset), count, turn + 1)
        plain.fill(turn + 1, offset, offset + count)
      }
      expectAlike(offset, count)
    }
  })
  fc.assert(property, { seed: 1, numRuns: 150 })
})

test('a zeroed allocation that is touched once, and then grown, has one page in use', () => {
  const memory = bareMemory()
  const first = memory.allocateHeap(2 ** 28, 1, 'c-heap', true)
  fillBytes(memory, offsetBy(first, 2 ** 27), 1, 7)
  const grown = memory.reallocate(first, 'c-heap', 2 ** 29, 1)
  expect(usedRanges(allocationOf(grown))).toEqual([[2 ** 27, deferring.pageBytes]])
})

test('a pointer that the last owner of a cell left there hides no leak', () => {
  const memory = bareMemory()
  const leaked = memory.allocateHeap(8, 8, 'c-heap')
  const first = memory.allocateHeap(2 ** 20, 8, 'c-heap')
  writePointer(memory, offsetBy(first, 2 ** 19), leaked)
  expect(findLeaks(memory, [allocationOf(first)])).toEqual([])
  memory.free(first, 'c-heap')
  const second = memory.allocateHeap(2 ** 20, 8, 'c-heap')
  expect(findLeaks(memory, [allocationOf(second)])).toEqual([allocationOf(leaked)])
})

test('cells of ever new sizes never overlap, and do not use up the store', () => {
  const share = fc.integer({ min: bytes.length >> 8, max: bytes.length >> 4 })
  const property = fc.property(
    fc.array(fc.tuple(share, fc.nat(3)), { minLength: 100, maxLength: 200 }),
    (steps) => {
      const cells = new Cells()
      const live = new Map<number, { index: number; size: number }>()
      for (const [size, slot] of steps) {
        const old = live.get(slot)
        if (old !== undefined) cells.give(old.index, old.size)
        live.delete(slot)
        const index = cells.takeAsItIs(size)
        expect(index + size).toBeLessThanOrEqual(bytes.length)
        expect(
          [...live.values()].filter((it) => it.index < index + size && index < it.index + it.size),
        ).toEqual([])
        live.set(slot, { index, size })
      }
    },
  )
  fc.assert(property, { seed: 1, numRuns: 30 })
  const cells = new Cells()
  for (let size = bytes.length >> 3; size < bytes.length * 0.7; size += size >> 2)
    cells.give(cells.takeAsItIs(size), size)
})
