import { join } from 'node:path'
import { expect, test } from 'vitest'
import { engineOptions } from '../../src/runner/flags.ts'
import { listTests, planTest, readBundleFile, type TestPlan } from '../../src/runner/index.ts'
import { repository } from '../support/project.ts'
import { Repeater } from '../support/repeats.ts'

/** Each program runs in one of these, in turn. With no hot loop to speak of, the margins have to be tiny. */
const tiers = [
  { margin: 4, options: { optimizeAfter: 0, aliasing: 'stacked' } },
  { margin: 40, options: { optimizeAfter: 3, aliasing: 'tree' } },
  { margin: 40, options: { optimizeAfter: 3, aliasing: 'stacked' } },
] as const

function endsInFinding({ test, expectation, skip, settings }: TestPlan): boolean {
  if (skip || settings.isolation === false) return false
  return expectation ? expectation.outcome !== 'limit' : test.name.startsWith('findings::')
}

test.each(['aliasing', 'failing', 'language', 'shortcuts', 'system', 'threads'])(
  'a repeat with small windows gives the report of the interpreter alone: %s',
  (crate) => {
    const path = join(repository, `fixtures/bundles/${crate}.mirb`)
    const bundle = readBundleFile(path)
    const whole = new Repeater(bundle)
    const windowed = tiers.map(({ margin }) => new Repeater(bundle, margin))
    const plans = listTests(path, bundle).map((each) => planTest(each))
    const ends = { windowed: 0, whole: 0 }
    for (const [position, plan] of plans.filter(endsInFinding).entries()) {
      const { entry, name } = plan.test
      const tier = position % tiers.length
      const options = { stepLimit: 5e6, ...tiers[tier].options, ...engineOptions(plan.settings) }
      const { outcome, repeats } = windowed[tier].run(entry, options)
      const last = repeats.at(-1)
      if (last === undefined) continue
      ends[last.windows ? 'windowed' : 'whole']++
      expect.soft(outcome, name).toEqual(whole.run(entry, { ...options, optimize: false }).outcome)
    }
    // To fall back is always right, and so must not be all that is tested.
    expect(ends.windowed).toBeGreaterThan(ends.whole)
  },
  300_000,
)
