import { join } from 'node:path'
import { expect, test } from 'vitest'
import { Tiers } from './tiers.ts'

const tiers = new Tiers(join(import.meta.dirname, '../../fixtures/bundles/shortcuts.mirb'))

test.each(tiers.tests.map((each) => [each.name, each] as const))('%s ends alike in each tier', (_, each) => {
  expect(tiers.differences(each, tiers.runPlainly(each))).toEqual([])
})
