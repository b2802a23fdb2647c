import { copyFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, describe, expect, onTestFinished, test } from 'vitest'
import { undefinedBehaviorKinds } from '../../src/engine/outcome.ts'
import { renderReport, renderSnapshot } from '../../src/report/index.ts'
import {
  listTests,
  outputText,
  planTest,
  type RunContext,
  Runner,
  type TestPlan,
  type TestPolicy,
} from '../../src/runner/index.ts'
import { failingBundle } from '../support/project.ts'

const tests = listTests(failingBundle)
const runner = new Runner({ jobs: 2 })
afterAll(() => runner.close())

function plan(name: string, policy?: TestPolicy): TestPlan {
  const found = tests.find((each) => each.name === name)
  if (!found) throw new Error(`the fixture has no test ${name}`)
  return planTest(found, policy)
}

const run = (name: string, policy?: TestPolicy, context?: RunContext) =>
  runner.runTest(plan(name, policy), context)

function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'tsmiri-runner-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  return folder
}

describe('verdicts', () => {
  test.each(tests.map(({ name }) => name).filter((name) => name.startsWith('passing::')))(
    '%s passes',
    async (name) => {
      expect(await run(name)).toMatchObject({ status: 'passed' })
    },
  )

  test.each([
    ['compares', 'panic', undefined],
    ['returns_err', 'panic', undefined],
    ['does_not_panic', 'pass', 'test did not panic as expected'],
    ['panics_otherwise', 'panic', 'the panic\'s message does not contain "this"'],
    ['panics_after_undefined_behavior', 'ub', undefined],
    ['finds_nothing', 'pass', 'expected `leak`, but nothing was found'],
    ['finds_something_else', 'ub', 'expected `ub` (aliasing), but the test ended with `ub` (use-after-free)'],
    ['exits_with_a_status', 'pass', 'the test exited with status 3'],
    ['misspells_a_kind', undefined, expect.stringContaining('`use_after_free` is not a kind')],
    ['misspells_a_flag', undefined, expect.stringContaining('the nearest is `-Zmiri-tree-borrows`')],
  ])('%s fails', async (name, outcome, reason) => {
    const result = await run(`failing::${name}`)
    expect([result.status, result.run?.outcome.outcome, result.reason]).toEqual(['failed', outcome, reason])
  })

  test('ignored tests are skipped, unless they are asked for', async () => {
    expect(await run('ignored::with_a_reason')).toEqual({
      name: 'ignored::with_a_reason',
      status: 'skipped',
      reason: 'calls C',
    })
    expect(await run('ignored::without_one', { ignored: 'include' })).toMatchObject({ status: 'passed' })
    expect(await run('ignored::without_one', { ignored: 'only' })).toMatchObject({ status: 'passed' })
    expect(await run('passing::adds', { ignored: 'only' })).toMatchObject({ status: 'skipped' })
  })

  test('what is unsupported can be a skip, and nothing else can', async () => {
    const skipped = await run('findings::unsupported', { unsupported: 'skip' })
    expect(skipped).toMatchObject({ status: 'skipped', reason: expect.stringContaining('written_in_c') })
    expect(await run('findings::abort', { unsupported: 'skip' })).toMatchObject({ status: 'failed' })
  })

  test.each(['-Zmiri-disable-isolation', '-Zmiri-env-forward=HOME', '-Zmiri-measureme=profiles'])(
    'where isolation is required, a test that asks for %s fails without a run',
    async (flag) => {
      const annotations = [{ name: 'flags', args: [{ key: null, value: flag }] }]
      const asking = { ...plan('passing::adds').test, annotations }
      expect(planTest(asking).mistake).toBeNull()
      expect(await runner.runTest(planTest(asking, { requireIsolation: true }))).toEqual({
        name: 'passing::adds',
        status: 'failed',
        reason: `isolation is required, but the test asks for \`${flag}\``,
      })
    },
  )

  test('where isolation is required, other flags still apply', async () => {
    expect(await run('passing::leaks_with_permission', { requireIsolation: true })).toMatchObject({
      status: 'passed',
    })
  })

  test('overrides apply by name, crate and target', async () => {
    const overrides = [
      { test: 'findings::l*k', flags: ['-Zmiri-ignore-leaks'] },
      { test: /abort$/, expect: { outcome: 'abort' } },
      { test: '*::panic', ignore: 'known' },
      { test: '*', crate: 'another', ignore: true },
      { test: '*', target: 'mips64-unknown-linux-gnuabi64', ignore: true },
    ] as const
    const results = await Promise.all(
      ['leak', 'abort', 'panic', 'intrinsic'].map((name) => run(`findings::${name}`, { overrides })),
    )
    expect(results.map(({ status }) => status)).toEqual(['passed', 'passed', 'skipped', 'failed'])
  })
})

describe('reports', () => {
  const findings = [...undefinedBehaviorKinds, 'leak', 'deadlock', 'abort', 'panic', 'unsupported']

  test.each(findings)('of %s are the same on another seed', async (finding) => {
    const name = `findings::${finding.replaceAll('-', '_')}`
    const results = await Promise.all([0, 1].map((seed) => run(name, { settings: { seed } })))
    const [first, second] = results.map((result) => result.run && renderSnapshot(result.run.outcome))
    expect(first).toContain(`error[${finding}]`)
    expect(second).toBe(first)
    await expect(`${first}\n`).toMatchFileSnapshot(`../report/kinds/${finding}.txt`)
  })

  test('of aliasing say what the other model makes of it', async () => {
    const [both, one] = await Promise.all([run('findings::aliasing'), run('findings::aliasing_by_one_model')])
    expect(both.run && renderReport(both.run)).toContain(
      'Tree Borrows (`-Zmiri-tree-borrows`) rejects this program too',
    )
    expect(one.run && renderReport(one.run)).toContain(
      'Tree Borrows (`-Zmiri-tree-borrows`) accepts this program',
    )
    const unisolated = await run('findings::aliasing', { settings: { isolation: false } })
    expect(unisolated.run?.otherModel).toBeUndefined()
  })
})

describe('output', () => {
  test('is captured in order', async () => {
    expect((await run('passing::prints')).run?.output).toEqual([
      { stream: 'stderr', text: 'to stderr\n' },
      { stream: 'stdout', text: 'to stdout café \x1b[31mred\n' },
    ])
  })

  test('is cut when it is captured, but not when it is streamed', async () => {
    const captured = await run('endless::floods', { ignored: 'include' })
    expect(captured.run && outputText(captured.run, 'stdout')).toHaveLength(4 << 20)
    expect(captured.run && outputText(captured.run, 'stderr')).toContain(`${1 << 20} more bytes`)
    let streamed = 0
    await run(
      'endless::floods',
      { ignored: 'include' },
      { onOutput: (_stream, bytes) => (streamed += bytes.length) },
    )
    expect(streamed).toBe(5 << 20)
  })
})

describe('a test fails alone', () => {
  test('when it hangs, and shows where', async () => {
    const [hung, other] = await Promise.all([
      run('endless::spins', { ignored: 'include', timeoutMs: 2500 }),
      run('passing::adds'),
    ])
    expect(hung.run?.outcome).toMatchObject({
      outcome: 'limit',
      message: 'the time limit of 2.5 s was reached',
    })
    expect(hung.run?.outcome.frames.map((frame) => frame.function).join()).toContain('endless::spins')
    expect(other.status).toBe('passed')
  })

  test('when it runs out of memory', async () => {
    const small = new Runner({ jobs: 1, memoryLimitMb: 64 })
    onTestFinished(() => small.close())
    const plans = [plan('endless::allocates', { ignored: 'include' }), plan('passing::adds')]
    const [greedy, next] = await Promise.all(plans.map((each) => small.runTest(each)))
    expect(greedy.run?.outcome).toMatchObject({
      outcome: 'limit',
      message: expect.stringContaining('memory'),
    })
    expect(next.status).toBe('passed')
  })

  test('when it is stopped', async () => {
    const stop = new AbortController()
    const context = { signal: stop.signal, onOutput: () => stop.abort(new Error('enough')) }
    await expect(run('endless::spins', { ignored: 'include' }, context)).rejects.toThrow('enough')
    expect(await run('passing::adds')).toMatchObject({ status: 'passed' })
  })

  test('when its bundle has been damaged', async () => {
    const bundlePath = join(temporaryFolder(), 'copy.mirb')
    const request = { bundlePath, entry: { kind: 'test', name: 'passing::adds' } } as const
    copyFileSync(failingBundle, bundlePath)
    expect((await runner.run(request)).outcome.outcome).toBe('pass')
    writeFileSync(bundlePath, 'not a bundle')
    await expect(runner.run(request)).rejects.toMatchObject({
      name: 'BundleError',
      message: expect.stringContaining('copy.mirb'),
    })
  })
})

test('a search names the lowest failing seed, which then fails by itself', async () => {
  const name = 'failing::depends_on_the_seed'
  const { run: all } = await run(name, { settings: { seeds: { from: 0, to: 48 }, keepGoing: true } })
  const [lowest = -1, ...others] = all?.seeds?.failed ?? []
  expect(others.length).toBeGreaterThan(0)
  expect(others.length).toBeLessThan(24)
  expect(all?.outcome.seed).toBe(lowest)
  const { run: first } = await run(name, { settings: { seeds: { from: 0, to: 48 } } })
  expect(first?.seeds).toEqual({ tried: lowest + 1, failed: [lowest] })
  expect(await run(name, { settings: { seed: lowest } })).toMatchObject({ status: 'failed' })
})
