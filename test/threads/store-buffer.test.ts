/** Weak memory beside a plain twin, which keeps every store and load, and the set of them before each thread. */

import { expect, test } from 'vitest'
import { SeededChoices, type Subject } from '../../src/engine/choices.ts'
import { store32 } from '../../src/engine/memory/scalars.ts'
import { Random } from '../../src/engine/random.ts'
import { ACQUIRE, type Ordering, RELAXED, RELEASE, SEQ_CST } from '../../src/engine/threads/ordering.ts'
import type { Thread } from '../../src/engine/threads/thread.ts'
import { Bench } from './bench.ts'

/** For each of two locations, the latest store that is known to have been made or read. */
type View = readonly [number, number]

const NOTHING: View = [0, 0]
const merged = (a: View, b: View): View => [Math.max(a[0], b[0]), Math.max(a[1], b[1])]

interface Actor {
  readonly thread: Thread
  view: View
  /** What an acquire fence would add, and what a relaxed store releases. */
  pending: View
  fenced: View
}

/** Notes how many stores a load was offered. */
class CountingChoices extends SeededChoices {
  offered = 1

  override among(subject: Subject, count: number): number {
    if (subject === 'store') this.offered = count
    return super.among(subject, count)
  }
}

/** Gives the most stores that a load could choose from. */
function compare(seed: number, steps: number, loading: number): number {
  const random = new Random(seed, 'test')
  const choices = new CountingChoices(seed)
  const bench = new Bench(8, false, choices)
  const { allocation, detector } = bench
  const { atomics } = detector
  const actors = [bench.main, ...[1, 2, 3].map(() => bench.spawn(bench.main))].map(
    (thread): Actor => ({ thread, view: NOTHING, pending: NOTHING, fenced: NOTHING }),
  )
  /** What each store released. A store's value is its position here. */
  const stores: View[][] = [[NOTHING], [NOTHING]]
  for (const at of [0, 4]) store32(allocation.base + allocation.storeDelta + at, 0)
  let widest = 0

  for (let step = 0; step < steps; step++) {
    // The main thread only loads, so it can fall far behind.
    const isLoad = random.chance(loading)
    const actor = actors[isLoad ? random.below(4) : 1 + random.below(3)]
    detector.switchTo(actor.thread)
    const place = random.below(2)
    const address = allocation.base + 4 * place
    const history = stores[place]
    const latest = history.length - 1
    const ordering = (random.chance(0.3) ? ACQUIRE : RELAXED) | (random.chance(0.3) ? RELEASE : RELAXED)
    const see = (position: number): void => {
      actor.view = merged(actor.view, place === 0 ? [position, 0] : [0, position])
    }
    const read = (position: number): void => {
      see(position)
      if (ordering & ACQUIRE) actor.view = merged(actor.view, history[position])
      else actor.pending = merged(actor.pending, history[position])
    }

    if (isLoad) {
      const oldest = Math.max(actor.view[place], latest - 127)
      choices.offered = 1
      const position = Number(atomics.load(allocation, address, 4, ordering & ACQUIRE, true)?.value ?? latest)
      expect([choices.offered, position >= oldest], `seed ${seed}, step ${step}`).toEqual([
        latest - oldest + 1,
        true,
      ])
      widest = Math.max(widest, choices.offered)
      read(position)
    } else if (random.chance(0.2)) {
      atomics.fence(ordering)
      if (ordering & ACQUIRE) actor.view = merged(actor.view, actor.pending)
      if (ordering & RELEASE) actor.fenced = actor.view
    } else {
      const isUpdate = random.chance(0.3)
      if (isUpdate) read(latest)
      atomics[isUpdate ? 'update' : 'store'](allocation, address, 4, ordering)
      store32(address + allocation.storeDelta, latest + 1)
      see(latest + 1)
      history.push(
        merged(isUpdate ? history[latest] : NOTHING, ordering & RELEASE ? actor.view : actor.fenced),
      )
    }
  }
  return widest
}

test('a load chooses among exactly the stores that coherence allows', () => {
  const widths = Array.from({ length: 150 }, (_, seed) => compare(seed, 80, 0.5))
  expect(Math.max(...widths)).toBeGreaterThan(5)
})

test('a load reaches back over the last 128 stores, however many there were', () => {
  const widths = Array.from({ length: 5 }, (_, seed) => compare(seed, 3000, 0.01))
  expect(Math.max(...widths)).toBe(128)
})

test.for([
  ['has', true, [2]],
  ['has not', false, [1, 2]],
] as const)(
  'a `SeqCst` store hides an older one from `SeqCst` loads if its thread %s read that',
  ([, reads, expected]) => {
    const seen = new Set<number>()
    for (let seed = 0; seed < 40; seed++) {
      const bench = new Bench(4, false, new SeededChoices(seed))
      const { allocation, detector } = bench
      const { atomics } = detector
      const [first, second, reader] = [1, 2, 3].map(() => bench.spawn(bench.main))
      const load = (ordering: Ordering) =>
        Number(atomics.load(allocation, allocation.base, 4, ordering, true)?.value ?? latest)
      let latest = 0
      const store = (ordering: Ordering) => {
        atomics.store(allocation, allocation.base, 4, ordering)
        store32(allocation.base + allocation.storeDelta, ++latest)
      }
      store32(allocation.base + allocation.storeDelta, 0)
      detector.switchTo(first)
      store(RELAXED)
      detector.switchTo(second)
      while (reads && load(RELAXED) !== 1);
      store(SEQ_CST)
      detector.switchTo(reader)
      seen.add(load(SEQ_CST))
    }
    expect([...seen].sort()).toEqual(expected)
  },
)
