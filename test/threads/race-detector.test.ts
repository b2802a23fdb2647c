/** The detector beside a plain twin, which keeps every access and the set of events before each. */
import { expect, test } from 'vitest'
import type { BorrowContext } from '../../src/engine/borrows/model.ts'
import { unchecked } from '../../src/engine/borrows/unchecked.ts'
import { Finding } from '../../src/engine/finding.ts'
import { Memory } from '../../src/engine/memory/memory.ts'
import { defaultRunOptions } from '../../src/engine/options.ts'
import { Random } from '../../src/engine/random.ts'
import { ShadowStack } from '../../src/engine/shadow-stack.ts'
import { RELAXED } from '../../src/engine/threads/ordering.ts'
import { RaceDetector } from '../../src/engine/threads/races/detector.ts'
import { Thread } from '../../src/engine/threads/thread.ts'
import { NO_CLOCK, type VectorClock } from '../../src/engine/threads/vector-clock.ts'

const SIZE = 16

interface Event {
  start: number
  size: number
  isWrite: boolean
  isAtomic: boolean
}

function conflicts(one: Event, other: Event): boolean {
  const overlaps = one.start < other.start + other.size && other.start < one.start + one.size
  const isOneAtomic = one.isAtomic && other.isAtomic && one.start === other.start && one.size === other.size
  return overlaps && (one.isWrite || other.isWrite) && !isOneAtomic
}

function randomEvent(random: Random): Event {
  const isWrite = random.chance(0.3)
  if (random.chance(0.3)) {
    const size = 1 << random.below(3)
    return { start: random.below(SIZE / size) * size, size, isWrite, isAtomic: true }
  }
  if (random.chance(0.15)) return { start: 0, size: SIZE, isWrite, isAtomic: false }
  const start = random.below(SIZE)
  return { start, size: 1 + random.below(Math.min(6, SIZE - start)), isWrite, isAtomic: false }
}

/** Runs until the first race that it lets through. Gives whether there was one. */
function compare(seed: number, isWatched: boolean): boolean {
  const random = new Random(seed, 'test')
  const captureStack = (): number[] => [1]
  const memory = new Memory({
    target: { littleEndian: true, pointerSize: 8 },
    options: defaultRunOptions,
    model: unchecked,
    watched: isWatched ? new Set([1]) : null,
    captureStack,
  })
  const allocation = memory.allocate(SIZE, 8, 'static')
  const detector = new RaceDetector({
    options: defaultRunOptions,
    memory,
    borrowContext: { onRetag: null } as BorrowContext,
    random: (stream) => new Random(seed, stream),
    captureStack,
    diagnose() {},
  })
  const live = [{ thread: new Thread(0, new ShadowStack()), known: new Set<Event>() }]
  const released: { clock: VectorClock; known: Set<Event> }[] = []
  const events: Event[] = []
  detector.start(live[0].thread)

  function access({ start, size, isWrite, isAtomic }: Event): boolean {
    const address = allocation.base + start
    try {
      if (!isAtomic) memory[isWrite ? 'write' : 'read'](address, allocation.root, size)
      else if (isWrite) detector.atomics.store(allocation, address, size, RELAXED)
      else detector.atomics.load(allocation, address, size, RELAXED, true)
      return false
    } catch (error) {
      if (error instanceof Finding && error.kind === 'data-race') return true
      throw error
    }
  }

  for (let step = 1; step < 600; step++) {
    const position = random.below(live.length)
    const { thread, known } = live[position]
    detector.switchTo(thread)
    const action = random.below(20)
    if (action === 0 && live.length < 6) {
      live.push({ thread: new Thread(step, new ShadowStack()), known: new Set(known) })
      detector.fork(live[live.length - 1].thread)
    } else if (action === 1 && position > 0) {
      released.push({ clock: detector.end(), known })
      live.splice(position, 1)
    } else if (action < 5) {
      released.push({ clock: detector.release(NO_CLOCK), known: new Set(known) })
    } else if (action < 9 && released.length > 0) {
      const acquired = released[Math.max(0, released.length - 1 - random.below(4))]
      detector.acquire(acquired.clock)
      for (const event of acquired.known) known.add(event)
    } else {
      const event = randomEvent(random)
      const races = events.some((other) => !known.has(other) && conflicts(event, other))
      // Most races are passed over, so that long histories build up before one is tried.
      if (races && !random.chance(0.02)) continue
      expect(access(event), `seed ${seed}, step ${step}`).toBe(races)
      if (races) return true
      events.push(event)
      known.add(event)
    }
  }
  return false
}

test.each([false, true])('reports exactly the races of the definition (watched: %s)', (isWatched) => {
  const outcomes = Array.from({ length: 400 }, (_, seed) => compare(seed, isWatched))
  expect(new Set(outcomes)).toEqual(new Set([true, false]))
})
