/** Clocks beside a plain twin: a map from slots to times. */
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { joined, NO_CLOCK, timeAt, withTime } from '../../src/engine/threads/vector-clock.ts'

// On both sides of each bound between parts and levels.
const slots = [0, 1, 2, 15, 16, 17, 31, 32, 255, 256, 257, 272, 4095, 4096, 70_000]
const step = fc.oneof(
  fc.record({ from: fc.nat(), slot: fc.constantFrom(...slots), time: fc.integer({ min: 1, max: 4 }) }),
  fc.record({ from: fc.nat(), other: fc.nat() }),
)

test('each clock has the times of its twin, whatever is made from it later', () => {
  const property = fc.property(fc.array(step, { minLength: 10, maxLength: 60 }), (steps) => {
    const made = [{ clock: NO_CLOCK, plain: new Map<number, number>() }]
    const recent = (choice: number) => made[made.length - 1 - (choice % Math.min(made.length, 6))]
    for (const next of steps) {
      const { clock, plain } = recent(next.from)
      if ('slot' in next) {
        const { slot, time } = next
        made.push({ clock: withTime(clock, slot, time), plain: new Map(plain).set(slot, time) })
      } else {
        const other = recent(next.other)
        const latest = (slot: number) => Math.max(plain.get(slot) ?? 0, other.plain.get(slot) ?? 0)
        made.push({ clock: joined(clock, other.clock), plain: new Map(slots.map((at) => [at, latest(at)])) })
      }
    }
    expect(made.map(({ clock }) => slots.map((slot) => timeAt(clock, slot)))).toEqual(
      made.map(({ plain }) => slots.map((slot) => plain.get(slot) ?? 0)),
    )
  })
  fc.assert(property, { seed: 1, numRuns: 300 })
})
