/** The detector beside a plain twin, which keeps every access and the set of events before each. */
import { expect, test } from 'vitest'
import { Random } from '../../src/engine/random.ts'
import { ACQUIRE, RELEASE } from '../../src/engine/threads/ordering.ts'
import type { Thread } from '../../src/engine/threads/thread.ts'
import { NO_CLOCK, type VectorClock } from '../../src/engine/threads/vector-clock.ts'
import { countReachable } from '../support/reachable.ts'
import { Bench, type Event } from './bench.ts'

const SIZE = 16

function conflicts(one: Event, other: Event): boolean {
  const overlaps = one.start < other.start + other.size && other.start < one.start + one.size
  const isOneAtomic = one.isAtomic && other.isAtomic && one.start === other.start && one.size === other.size
  return overlaps && (one.isWrite || other.isWrite) && !isOneAtomic
}

function randomEvent(random: Random): Event {
  const isWrite = random.chance(0.3)
  if (random.chance(0.3)) {
    const size = 1 << random.below(5)
    return { start: random.below(SIZE / size) * size, size, isWrite, isAtomic: true }
  }
  if (random.chance(0.15)) return { start: 0, size: SIZE, isWrite, isAtomic: false }
  const start = random.below(SIZE)
  const size = 1 + random.below(Math.min(6, SIZE - start))
  return { start, size, isWrite, isAtomic: false, isRetag: random.chance(0.2) }
}

/** A set of events: bit `n` is for the `n`th. */
type Known = bigint

interface Actor {
  readonly thread: Thread
  known: Known
}

interface Shape {
  readonly steps: number
  /** The chance that a step spawns a thread, and that it ends one. */
  readonly turnover: number
  readonly mostLive: number
  /** The chance that a thread is joined as it ends. */
  readonly joining: number
  /** The chance that a step releases, and that it acquires. */
  readonly ordering: number
  /** No race is tried before this step. */
  readonly racesFrom: number
  readonly isWatched?: boolean
}

/** Runs until the first race that it lets through. Gives whether there was one. */
function compare(seed: number, shape: Shape): boolean {
  const random = new Random(seed, 'test')
  const bench = new Bench(SIZE, shape.isWatched)
  const { detector } = bench
  const live: Actor[] = [{ thread: bench.main, known: 0n }]
  const released: { clock: VectorClock; known: Known }[] = []
  const events: Event[] = []

  for (let step = 1; step < shape.steps; step++) {
    const position = random.below(live.length)
    const actor = live[position]
    const action = random.fraction()
    if (detector.running !== actor.thread.clocks) detector.switchTo(actor.thread)
    if (random.chance(shape.turnover) && live.length < shape.mostLive) {
      live.push({ thread: bench.spawn(actor.thread), known: actor.known })
    } else if (random.chance(shape.turnover) && position > 0) {
      const clock = detector.end()
      live.splice(position, 1)
      if (!random.chance(shape.joining)) continue
      const joiner = live[random.below(live.length)]
      bench.join(joiner.thread, clock)
      joiner.known |= actor.known
    } else if (action < shape.ordering) {
      released.push({ clock: detector.release(NO_CLOCK), known: actor.known })
    } else if (action < 2 * shape.ordering && released.length > 0) {
      const acquired = released[Math.max(0, released.length - 1 - random.below(4))]
      detector.acquire(acquired.clock)
      actor.known |= acquired.known
    } else {
      const event = randomEvent(random)
      const races = events.some((other, at) => conflicts(event, other) && !((actor.known >> BigInt(at)) & 1n))
      // Most races are passed over, so that long histories build up before one is tried.
      if (races && (step < shape.racesFrom || !random.chance(0.02))) continue
      expect(bench.races(event), `seed ${seed}, step ${step}`).toBe(races)
      if (races) return true
      actor.known |= 1n << BigInt(events.push(event) - 1)
    }
  }
  return false
}

const few: Shape = { steps: 600, turnover: 0.05, mostLive: 6, joining: 0.5, ordering: 0.2, racesFrom: 0 }
const shapes: [string, number, Shape][] = [
  ['a few threads', 400, few],
  ['watched memory', 200, { ...few, isWatched: true }],
  ['one thread that is often alone', 200, { ...few, turnover: 0.2, mostLive: 3, joining: 0.98 }],
  ['many readers at once', 60, { ...few, turnover: 0.2, mostLive: 40, ordering: 0.3, racesFrom: 520 }],
  [
    'hundreds of threads that are never joined',
    30,
    { steps: 1600, turnover: 0.4, mostLive: 4, joining: 0.05, ordering: 0.05, racesFrom: 1500 },
  ],
]

test.each(shapes)('reports exactly the races of the definition, with %s', (_, runs, shape) => {
  const count = runs * Number(process.env.TSMIRI_PROPERTY_SCALE ?? 1)
  const outcomes = Array.from({ length: count }, (_, seed) => compare(seed, shape))
  expect(new Set(outcomes)).toEqual(new Set([true, false]))
})

test('a thread races with each of 300 that ended before it, unless it has joined that one', () => {
  const count = 300
  const writeOf = (start: number): Event => ({ start, size: 1, isWrite: true, isAtomic: false })
  const bench = new Bench(count)
  const ends = Array.from({ length: count }, (_, at) => bench.runThread(() => bench.races(writeOf(at))))
  for (let at = 0; at < count; at += 2) bench.join(bench.main, ends[at])
  const found: boolean[] = []
  for (let at = 0; at < count; at++) bench.runThread(() => found.push(bench.races(writeOf(at))))
  expect(found).toEqual(ends.map((_, at) => at % 2 === 1))
})

/** Runs threads in turn, and gives how many objects and times their last clocks hold between them. */
function sizeOfClocks(count: number, isJoined: boolean): number {
  const bench = new Bench(SIZE)
  const { atomics } = bench.detector
  const { allocation } = bench
  const ends = Array.from({ length: count }, () => {
    const end = bench.runThread(() => atomics.update(allocation, allocation.base, 4, RELEASE))
    // The end of a scope knows of the thread's last release, but not of its end.
    if (isJoined) bench.join(bench.main, end)
    else atomics.load(allocation, allocation.base, 4, ACQUIRE, false)
    return end
  })
  return countReachable([ends], { withElements: true })
}

test('threads that are joined in turn share one slot', () => {
  expect(sizeOfClocks(4000, true)).toBeLessThan(6 * 4000)
})

test('the clocks of threads that are never joined grow about in proportion to their number', () => {
  expect(sizeOfClocks(4000, false)).toBeLessThan(6 * sizeOfClocks(1000, false))
})
