import { expect, test } from 'vitest'
import { stackedBorrows } from '../../src/engine/borrows/stacked/index.ts'
import { defaultMemoryLimitMb } from '../../src/launch/worker-thread.ts'
import { bareMemory } from './bare-memory.ts'

test('a run ends at the stated number of live allocations', () => {
  const memory = bareMemory(stackedBorrows, {}, defaultMemoryLimitMb)
  // Empty places stand for all but the last.
  memory.heap.length = 11_059_199
  const last = memory.allocateHeap(1, 1, 'rust-heap')
  expect(() => memory.allocateHeap(1, 1, 'rust-heap')).toThrow(
    'more than 11,059,200 heap allocations are alive',
  )
  memory.free(last, 'rust-heap')
  expect(() => memory.allocateHeap(1, 1, 'rust-heap')).not.toThrow()
})
