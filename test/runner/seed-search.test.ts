import { setImmediate } from 'node:timers/promises'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import type { RunResult } from '../../src/runner/index.ts'
import { searchSeeds } from '../../src/runner/seed-search.ts'

test('the search agrees with trying the seeds in turn, however the runs race', async () => {
  const seeds = fc.array(fc.record({ fails: fc.boolean(), delay: fc.nat(6) }), {
    minLength: 1,
    maxLength: 12,
  })
  const agrees = fc.asyncProperty(
    seeds,
    fc.integer({ min: 1, max: 5 }),
    fc.boolean(),
    async (table, width, keepGoing) => {
      const from = 10
      const found = await searchSeeds({
        range: { from, to: from + table.length },
        keepGoing,
        width,
        isFailure: ({ outcome }) => outcome.outcome !== 'pass',
        async run(seed, signal): Promise<RunResult> {
          const { fails, delay } = table[seed - from]
          for (let turn = 0; turn < delay; turn++) await setImmediate(undefined, { signal })
          const outcome = { outcome: fails ? 'panic' : 'pass', message: String(seed), frames: [] } as const
          return { outcome: { ...outcome, frames: [] }, output: [], diagnostics: [], durationMs: 1 }
        },
      })

      const failing = table.flatMap(({ fails }, index) => (fails ? [from + index] : []))
      const stopsEarly = !keepGoing && failing.length > 0
      expect(found.seeds).toEqual(
        stopsEarly
          ? { tried: failing[0] - from + 1, failed: [failing[0]] }
          : { tried: table.length, failed: failing },
      )
      expect(found.outcome).toMatchObject({ seed: failing[0] ?? from, message: String(failing[0] ?? from) })
    },
  )
  await fc.assert(agrees, { seed: 1 })
})
