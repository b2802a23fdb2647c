/** A workspace that uses tokio, proptest and insta, with the settings of docs/projects.md. */
import { cpSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { temporaryFolder, testLines, tsmiri } from '../../support/command.ts'

test('passes under isolation, leaves its files alone, and fails when a fixture changes', async () => {
  const cwd = temporaryFolder()
  cpSync(join(import.meta.dirname, 'project'), cwd, { recursive: true })
  const fixture = join(cwd, 'ledger/tests/data/march.txt')
  const text = readFileSync(fixture, 'utf8')
  const run = () => tsmiri(['test', '--workspace', '--locked', '--no-fail-fast'], { cwd })

  const first = await run()
  expect(first.exitCode, first.stdout + first.stderr).toBe(0)
  expect(testLines(first.stdout)).toHaveLength(6)
  expect(readFileSync(fixture, 'utf8')).toBe(text)

  writeFileSync(fixture, text.replace('700', '800'))
  expect(testLines((await run()).stdout).filter((line) => line.includes('FAILED'))).toEqual([
    'tests::matches_its_snapshot ... FAILED',
    'tests::reads_the_fixture_of_another_member ... FAILED',
  ])
})
