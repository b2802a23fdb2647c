/**
 * What each seed gives under each scheduler, in the form of `recorded/schedules.json`. The release recorded that
 * with `-Ztsmiri-disable-optimizations`, which is what each tier has to match.
 */
import { listTests, outputText, Runner } from '../../src/runner/index.ts'

const schedulers = ['random', 'pct', 'fixed'] as const
const seeds = [0, 1, 2, 3, 2 ** 40 + 7]

export async function runSchedules(bundlePath: string): Promise<Record<string, string>> {
  const runner = new Runner({ jobs: 1 })
  const seen: Record<string, string> = {}
  try {
    for (const { name, entry } of listTests(bundlePath)) {
      for (const scheduler of schedulers) {
        for (const seed of seeds) {
          // The loops are also run wholly optimised. That doubles the translation, so the rest are not.
          const tier = name === 'hot_loops' && seed === 0 && { optimizeAfter: 0 }
          const settings = { scheduler, seed, ...tier }
          const run = await runner.run({ bundlePath, entry, settings }, { environment: {} })
          const { outcome, kind = outcome } = run.outcome
          seen[`${name} ${scheduler} ${seed}`] = `${kind} ${outputText(run)}`.trim()
        }
      }
    }
  } finally {
    await runner.close()
  }
  return seen
}
