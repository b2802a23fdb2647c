/** What a program can and cannot do to the host, with isolation on and off. */
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, describe, expect, test } from 'vitest'
import type { RunOptions } from '../../src/engine/index.ts'
import { listTests, outputText, Runner } from '../../src/runner/index.ts'
import { temporaryFolder } from './support.ts'

const bundlePath = join(import.meta.dirname, '../../fixtures/bundles/system.mirb')
const runner = new Runner({ jobs: 1 })
afterAll(() => runner.close())

/** Runs one of the fixture's tests beside a file and a variable that hold secrets. */
async function attempt(name: string, settings: Partial<RunOptions> = {}) {
  const folder = temporaryFolder()
  const file = join(folder, 'secret')
  writeFileSync(file, 'hidden')
  const run = await runner.run(
    {
      bundlePath,
      entry: { kind: 'test', name: `host::${name}` },
      settings: { envSet: { FILE: file }, ...settings },
    },
    { cwd: folder, environment: { SECRET: 'hidden' } },
  )
  const left = readdirSync(folder).map((entry) => readFileSync(join(folder, entry), 'utf8'))
  return { ...run.outcome, printed: outputText(run, 'stdout'), left, diagnostics: run.diagnostics }
}

const untouched = { printed: '', left: ['hidden'] }
const open = { isolation: false }

describe.each([
  ['prints_a_file', { printed: 'hidden' }],
  ['overwrites_a_file', { left: ['changed'] }],
  ['removes_a_file', { left: [] }],
])('a program that %s', (name, effect) => {
  test('succeeds with isolation off', async () => {
    expect(await attempt(name, open)).toMatchObject({ outcome: 'pass', ...effect })
  })

  test('is stopped by isolation, which names the flag that allows it', async () => {
    const result = await attempt(name)
    expect(result).toMatchObject({ outcome: 'unsupported', ...untouched })
    expect(JSON.stringify(result)).toContain('-Zmiri-disable-isolation')
  })

  test.each([
    ['hide', 0],
    ['warn', 1],
    ['warn-nobacktrace', 1],
  ] as const)('gets an error under %s', async (isolationError, warnings) => {
    const result = await attempt(name, { isolationError })
    expect(result).toMatchObject({ outcome: 'panic', ...untouched })
    expect(result.diagnostics).toHaveLength(warnings)
  })

  test.each([true, false])('finds no such file in memory (isolation: %s)', async (isolation) => {
    expect(await attempt(name, { isolation, memoryFileSystem: true })).toMatchObject({
      outcome: 'panic',
      ...untouched,
    })
  })
})

test.each([
  [{}, 'None'],
  [{ envForward: ['SECRET'] }, 'Some("hidden")'],
  [open, 'Some("hidden")'],
  [{ ...open, envExclude: ['SECRET'] }, 'None'],
])("with %j the host's variable reads as %s", async (settings, printed) => {
  expect(await attempt('prints_a_variable', settings)).toMatchObject({ printed })
})

test("the date is refused, virtual or the host's", async () => {
  expect(await attempt('prints_the_date')).toMatchObject({ outcome: 'unsupported' })
  const dateWith = async (settings: Partial<RunOptions>) =>
    Number((await attempt('prints_the_date', settings)).printed)
  expect(new Date(await dateWith({ memoryFileSystem: true })).toISOString()).toMatch(/^2025-01-01T00:00/)
  expect(Math.abs((await dateWith(open)) - Date.now())).toBeLessThan(600_000)
})

test('randomness follows the seed under isolation, and only there', async () => {
  const draw = async (settings: Partial<RunOptions>) =>
    (await attempt('prints_a_random_number', settings)).printed
  expect(await draw({ seed: 1 })).toBe(await draw({ seed: 1 }))
  expect(await draw({ seed: 1 })).not.toBe(await draw({ seed: 2 }))
  expect(await draw(open)).not.toBe(await draw(open))
})

test('standard input is refused under isolation, and empty where output is captured', async () => {
  expect(await attempt('prints_its_input')).toMatchObject({ outcome: 'unsupported' })
  expect(await attempt('prints_its_input', open)).toMatchObject({ outcome: 'pass', printed: '' })
})

test('the run that explains a finding does not touch the host again', async () => {
  const result = await attempt('appends_to_a_file_and_then_uses_freed_memory', open)
  expect(result).toMatchObject({ kind: 'use-after-free', left: ['hidden+'] })
  expect(JSON.stringify(result.notes)).toContain('freed')
})

test.each(listTests(bundlePath).flatMap(({ name }) => (name.startsWith('files::') ? name : [])))(
  "%s holds on the host's files too",
  async (name) => {
    const folder = temporaryFolder()
    const request = { bundlePath, entry: { kind: 'test', name }, settings: open } as const
    const run = await runner.run(request, { cwd: folder, environment: { TMPDIR: folder } })
    expect(run.outcome).toMatchObject({ outcome: 'pass' })
    expect(readdirSync(folder)).not.toEqual([])
  },
)
