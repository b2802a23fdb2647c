import { parse } from 'smol-toml'
import { test } from 'vitest'
import { expectGenerated, markdownTable } from '../support/generated-docs.ts'
import { readText } from './examples.ts'

type Reasons = Record<string, string>
type Crate = { version: string; passed: number; flags?: string[]; fails?: Reasons; skip?: Reasons }

/** Tests with one reason are counted together. */
function summarize(reasons: Reasons = {}): string {
  const all = Object.values(reasons)
  const counted = [...new Set(all)].map((text) => `${all.filter((each) => each === text).length}: ${text}`)
  return counted.join('; ')
}

test('the manual lists the published crates as they are on record', async () => {
  const crates = parse(readText('scripts/real-code/crates.toml')) as unknown as Record<string, Crate>
  const rows = Object.entries(crates).map(([name, { version, passed, flags = [], fails, skip = {} }]) => [
    `${name} ${version}${flags.includes('-Zmiri-tree-borrows') ? ', under Tree Borrows' : ''}`,
    passed.toLocaleString('en-US'),
    summarize(fails),
    Object.entries(skip)
      .map(([filter, reason]) => `\`${filter}\` (${reason})`)
      .join('; '),
  ])
  await expectGenerated('docs/real-code.md', markdownTable(['Crate', 'Passed', 'Failed', 'Not run'], rows))
})
