import { join } from 'node:path'
import { expect, test } from 'vitest'
import { testLines, tsmiri } from '../support/command.ts'

const file = join(import.meta.dirname, 'growth.rs')

test.each([
  ['Stacked Borrows', []],
  ['Tree Borrows', ['-Zmiri-tree-borrows']],
])('each test of growth.rs ends as it says under %s', async (_, flags) => {
  const { stdout } = await tsmiri(['test', file, '--edition=2021', ...flags])
  expect(testLines(stdout).filter((line) => !line.includes(' ... ok'))).toEqual([])
  expect(stdout).toContain('6 passed')
})
