import { expect, test } from 'vitest'
import { loadRust } from 'vitest-environment-tsmiri'

const ring = await loadRust('bundles')

test('the stale pointer is read in repeat_first', async () => {
  const run = await ring.run('repeating_in_a_full_ring_reads_freed_memory')
  expect(run).toHaveUndefinedBehavior({ kind: 'use-after-free', function: 'repeat_first' })
})

test('clear leaks one box', async () => {
  expect(await ring.run('clearing_leaks_the_items')).toLeak({ bytes: 8, count: 1 })
})

test('the ring is sound under Tree Borrows too', async () => {
  const run = await ring.run('keeps_the_order_when_it_grows_while_wrapped', { aliasing: 'tree' })
  expect(run).toRunClean()
})
