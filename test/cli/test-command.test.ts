import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { type CommandOptions, temporaryFolder, testLines, tsmiri } from '../support/command.ts'
import { failingBundle } from '../support/project.ts'

const run = (line: string, options?: CommandOptions) =>
  tsmiri(['test', failingBundle, '--no-cache', ...line.split(' ')], options)
const listed = async (line: string) =>
  (await run(`${line} --list --format terse`)).stdout.split('\n').filter(Boolean)

test('prints as libtest does, and writes the outcomes and a JUnit report', async () => {
  const cwd = temporaryFolder()
  const filters = 'passing::prints passing::panics ignored:: failing::compares findings::use_after_free'
  const { stdout, exitCode } = await run(
    `--outcome-file out/tests.json --junit out/junit.xml -- ${filters}`,
    { cwd },
  )
  expect(exitCode).toBe(1)
  expect(stdout).toMatch(/^\nrunning 6 tests\n/)
  expect(testLines(stdout)).toEqual([
    'failing::compares ... FAILED',
    'findings::use_after_free ... FAILED',
    'ignored::with_a_reason ... ignored, calls C',
    'ignored::without_one ... ignored',
    'passing::panics_as_it_should - should panic ... ok',
    'passing::prints ... ok',
  ])
  expect(stdout).toMatch(/\nfailures:\n {4}failing::compares\n {4}findings::use_after_free\n/)
  expect(stdout).toMatch(
    /test result: FAILED\. 2 passed; 2 failed; 2 ignored; 0 measured; \d+ filtered out; finished in/,
  )
  expect(stdout).not.toContain('to stdout')

  const { tests } = JSON.parse(readFileSync(join(cwd, 'out/tests.json'), 'utf8'))
  expect(tests[1]).toMatchObject({
    name: 'findings::use_after_free',
    status: 'failed',
    outcome: 'ub',
    kind: 'use-after-free',
  })
  expect(tests[2]).toEqual({ name: 'ignored::with_a_reason', status: 'skipped' })

  const junit = readFileSync(join(cwd, 'out/junit.xml'), 'utf8')
  expect(junit).toContain('<testsuite name="failing" tests="6" failures="2" errors="0" skipped="2"')
  expect(junit).toContain('<skipped message="calls C"/>')
  expect(junit).toContain('type="use-after-free"')
  expect(junit).toContain('--&#62;')
  expect(junit).toContain('café \\u{1b}[31mred')
})

test('selects tests as libtest does', async () => {
  expect(await listed('findings::aliasing --')).toEqual([
    'findings::aliasing: test',
    'findings::aliasing_by_one_model: test',
  ])
  expect(await listed('findings::aliasing -- --exact')).toEqual(['findings::aliasing: test'])
  expect(await listed('-- --ignored --skip endless --skip reason')).toEqual(['ignored::without_one: test'])
  expect(testLines((await run('ignored::without -- --include-ignored')).stdout)).toEqual([
    'ignored::without_one ... ok',
  ])
})

test('--skip-unsupported ignores such a test, with the reason', async () => {
  const { stdout, exitCode } = await run('findings::unsupported --skip-unsupported')
  expect(testLines(stdout)).toEqual([expect.stringMatching(/ignored, unsupported: .*written_in_c/)])
  expect(exitCode).toBe(0)
})

test('partitions hold every test once', async () => {
  const [all, ...parts] = await Promise.all(
    ['--', ...[1, 2, 3].map((index) => `--partition ${index}/3 --`)].map(listed),
  )
  expect(parts.flat().sort()).toEqual(all.sort())
  for (const part of parts) expect(Math.abs(part.length - all.length / 3)).toBeLessThan(1)
})

test('--nocapture passes the bytes on, and --show-output shows them as text', async () => {
  const live = await run('passing::prints -- --nocapture')
  expect(live.stdout).toContain('to stdout café \x1b[31mred')
  expect(live.stderr).toContain('to stderr')
  expect((await run('passing::prints -- --show-output')).stdout).toContain('café \\u{1b}[31mred')
})

test('a test that hangs is named as slow, and fails alone', async () => {
  const { stdout } = await run(
    '--timeout 3 --slow-after 1 -- endless::spins ignored::without --include-ignored',
  )
  expect(stdout).toContain('test endless::spins has been running for over 1 second')
  expect(testLines(stdout)).toEqual(['endless::spins ... FAILED', 'ignored::without_one ... ok'])
  expect(stdout).toContain('the time limit of 3 s was reached')
})

test('the printed command fails again on its seed, even while MIRIFLAGS asks for many', async () => {
  const env = { MIRIFLAGS: '-Zmiri-many-seeds=0..64' }
  const search = await run('failing::depends_on_the_seed', { env })
  const [, seed] =
    /repeat: tsmiri test .* failing::depends_on_the_seed (-Zmiri-seed=\d+) -- --exact/.exec(search.stdout) ??
    []
  const again = await run(`failing::depends_on_the_seed ${seed} -- --exact`, { env })
  expect(again.stdout).toContain('an unlucky seed')
  expect(again.stdout).not.toContain('tried')
})

test('a test that passed is cached, until --no-cache', async () => {
  const env = { TSMIRI_CACHE_DIR: temporaryFolder() }
  const lines = async (...more: string[]) =>
    testLines((await tsmiri(['test', failingBundle, 'passing::adds', ...more], { env })).stdout)
  expect(await lines()).toEqual(['passing::adds ... ok'])
  expect(await lines()).toEqual(['passing::adds ... ok (cached)'])
  expect(await lines('--no-cache')).toEqual(['passing::adds ... ok'])
})

test('NO_COLOR wins over the environment, and --color over both', async () => {
  const env = { NO_COLOR: '1', CARGO_TERM_COLOR: 'always' }
  expect((await run('passing::adds', { env })).stdout).not.toContain('\x1b[')
  expect((await run('passing::adds --color always', { env })).stdout).toContain('\x1b[32mok')
})

test('--dump-js shows a function at its first call, and again once it is optimised', async () => {
  const shown = async (flags: string) =>
    (await run(`passing::adds --dump-js ${flags}`.trim())).stderr.match(/^\/\/ .*\nfunction\*? f\d+\(/gm) ??
    []
  const repeats = (heads: string[]) => heads.length - new Set(heads).size
  const cold = await shown('')
  expect(cold).toContainEqual(expect.stringMatching(/^\/\/ passing::adds$/m))
  expect(repeats(cold)).toBe(0)
  expect(repeats(await shown('-Ztsmiri-optimize-after=2'))).toBeGreaterThan(0)
})

test('--dump-js, MIRI_LOG and -Zmiri-measureme show what ran', async () => {
  const cwd = temporaryFolder()
  const { stderr } = await run('passing::adds --dump-js -Zmiri-measureme=profiles', {
    cwd,
    env: { MIRI_LOG: 'info' },
  })
  expect(stderr).toMatch(/^\/\/ .*passing::adds$/m)
  expect(stderr).toMatch(/^(?!\/\/).*call.*passing::adds$/m)
  const [file] = readdirSync(join(cwd, 'profiles'))
  expect(file).toBe('passing.adds-failing.cpuprofile')
  const profile = JSON.parse(readFileSync(join(cwd, 'profiles', file), 'utf8'))
  expect(profile.nodes.length).toBeGreaterThan(1)
  expect(profile.timeDeltas).toHaveLength(profile.samples.length)
})
