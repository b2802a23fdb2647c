/** A short, fixed slice of the differential search. TSMIRI_FUZZ_SEED chooses another. */
import { execa } from 'execa'
import { beforeAll, expect, test } from 'vitest'
import { allVerdicts, type Tally } from '../differential/tally.ts'
import { themeNames } from '../differential/unsafe-programs.ts'
import { repository } from '../support/project.ts'

const PROGRAMS = 256
const seed = process.env.TSMIRI_FUZZ_SEED ?? '1'

let tally: Tally

beforeAll(async () => {
  const options = [
    `--seed=${seed}`,
    `--programs=${PROGRAMS}`,
    `--native=${PROGRAMS}`,
    '--miri=0',
    '--jobs=1',
    '--quick',
    '--json',
  ]
  const { stdout, stderr } = await execa('node', ['scripts/search.mjs', ...options], {
    cwd: repository,
    reject: false,
  })
  expect(stdout, stderr).not.toBe('')
  tally = JSON.parse(stdout)
})

test('programs end alike in each tier, and those that pass print what they do natively', () => {
  const found = tally.disagreements.map(
    ({ program, between, how }) => `program ${program.number}, between ${between}\n${how}\n${program.body}`,
  )
  expect(found.slice(0, 5).join('\n\n')).toBe('')
  expect(tally.programs).toBe(PROGRAMS)
  expect(tally.withNative).toBeGreaterThan(PROGRAMS / 4)
  expect(tally.refused).toBeLessThan(PROGRAMS / 50)
})

test('about half of the programs pass, and the others end in many kinds of finding', () => {
  const verdicts = allVerdicts(tally)
  const shareOf = (verdict: string) => verdicts[verdict] / (2 * PROGRAMS)
  expect(shareOf('pass')).toBeGreaterThan(0.4)
  expect(shareOf('pass')).toBeLessThan(0.65)
  for (const kind of ['aliasing', 'use-after-free', 'data-race'])
    expect(shareOf(`ub ${kind}`), kind).toBeGreaterThan(0.01)
  expect(Object.keys(verdicts).length).toBeGreaterThan(8)
})

test.each(themeNames)('some programs with %s pass, and some have undefined behaviour', (theme) => {
  const { pass, ...findings } = tally.verdicts[theme]
  expect(pass).toBeGreaterThan(5)
  expect(Object.keys(findings).join()).toContain('ub')
})
