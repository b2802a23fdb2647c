/** The events that begin, end and pass on the history of memory. */
import { expect, test } from 'vitest'
import { Bench, isRace } from './bench.ts'

test.each([false, true])('an allocation is a write (joined: %s)', (isJoined) => {
  const bench = new Bench(4)
  const { memory } = bench
  const other = bench.spawn(bench.main)
  const { base, root } = memory.allocateLocal(4, 4)
  bench.detector.switchTo(isJoined ? bench.spawn(bench.main) : other)
  expect(isRace(() => memory.read(base, root, 4))).toBe(!isJoined)
})

test.each([false, true])('a free is a write (joined: %s)', (isJoined) => {
  const bench = new Bench(4)
  // This thread keeps the detector running.
  bench.spawn(bench.main)
  const end = bench.runThread(() => bench.races({ start: 1, size: 1, isWrite: false, isAtomic: false }))
  if (isJoined) bench.join(bench.main, end)
  expect(isRace(() => bench.memory.destroy(bench.allocation))).toBe(!isJoined)
})

test("a thread that takes another's freed address comes after that free", () => {
  const bench = new Bench(4)
  const write = { start: 0, size: 4, isWrite: true, isAtomic: false }
  let freedBy: unknown
  bench.runThread(() => {
    bench.races(write)
    freedBy = bench.detector.freeing()
  })
  while (!bench.detector.reusing(freedBy)) expect(bench.races(write)).toBe(true)
  expect(bench.races(write)).toBe(false)
})
