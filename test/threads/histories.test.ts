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

test('a write races with any one of many readers that it does not come after', () => {
  const count = 40
  const whole = { start: 0, size: 4, isAtomic: false }
  const outcomes = Array.from({ length: count + 1 }, (_, unjoined) => {
    const bench = new Bench(4)
    const ends = Array.from({ length: count }, () =>
      bench.runThread(() => bench.races({ ...whole, isWrite: false })),
    )
    for (const end of ends.filter((_, at) => at !== unjoined)) bench.join(bench.main, end)
    return bench.races({ ...whole, isWrite: true })
  })
  expect(outcomes).toEqual([...new Array(count).fill(true), false])
})
