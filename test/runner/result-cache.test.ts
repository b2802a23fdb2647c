import { readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import {
  listTests,
  planTest,
  type RunContext,
  Runner,
  type RunResult,
  type RustTest,
  type TestPlan,
} from '../../src/runner/index.ts'
import { ResultCache } from '../../src/runner/result-cache.ts'
import { inFormat, original, withOtherSource, withRecord } from '../bundle/support.ts'
import { temporaryFolder } from '../support/command.ts'
import { failingBundle } from '../support/project.ts'

function testOf(bundlePath: string, name: string): RustTest {
  const found = listTests(bundlePath).find((each) => each.name === name)
  if (!found) throw new Error(`the fixture has no test ${name}`)
  return found
}

describe('a stored result', () => {
  const run: RunResult = {
    outcome: { outcome: 'pass', message: '', frames: [] },
    output: [],
    diagnostics: [],
    durationMs: 100,
  }
  const adds = { ...testOf(failingBundle, 'passing::adds'), fingerprint: 'code' }
  const plan = planTest(adds, { settings: { seed: 1, envForward: ['MODE'] } })
  const job = { bundlePath: failingBundle, bundleVersion: '', environment: { MODE: 'a', OTHER: 'a' } }

  interface Change {
    test?: Partial<RustTest>
    plan?: Partial<TestPlan>
    environment?: Record<string, string>
    memoryLimitMb?: number
    engine?: string
    process?: Record<string, string>
  }

  function isFound(change: Change, bases = ['code'], stored = plan): boolean {
    const folder = temporaryFolder({ before: 'engine', after: change.engine ?? 'engine' })
    new ResultCache(folder, 1, join(folder, 'before')).write(stored, job, { run, bases, reads: [] })
    vi.stubGlobal('process', { ...process, ...change.process })
    try {
      const cache = new ResultCache(folder, change.memoryLimitMb ?? 1, join(folder, 'after'))
      const environment = change.environment ?? job.environment
      const test = { ...stored.test, ...change.test }
      return cache.read({ ...stored, ...change.plan, test }, { ...job, environment }) !== undefined
    } finally {
      vi.unstubAllGlobals()
    }
  }

  test.each<[string, Change]>([
    ['nothing', {}],
    ['the order of the options', { plan: { settings: { envForward: ['MODE'], seed: 1 } } }],
    ['a variable that is not forwarded', { environment: { MODE: 'a', OTHER: 'b' } }],
    ["the test's line", { test: { location: adds.location && { ...adds.location, line: 1000 } } }],
    ['the time limit, which the run kept to', { plan: { timeoutMs: 100 } }],
  ])('is found after a change of %s', (_, change) => {
    expect(isFound(change)).toBe(true)
  })

  test.each<[string, Change]>([
    ['the fingerprint', { test: { fingerprint: 'edited' } }],
    ['the name', { test: { name: 'other' } }],
    ['the crate', { test: { crate: 'other' } }],
    ['the file', { test: { location: { file: 'other.rs', line: 1, column: 1 } } }],
    ['the target', { test: { target: 'i686-unknown-linux-gnu' } }],
    ['`should_panic`', { test: { shouldPanic: { expected: null } } }],
    ['the expectation', { plan: { expectation: { outcome: 'leak' } } }],
    ['an option', { plan: { settings: { seed: 2, envForward: ['MODE'] } } }],
    ['a forwarded variable', { environment: { MODE: 'b' } }],
    ['whether a forwarded variable is set', { environment: {} }],
    ['the time limit, which the run took longer than', { plan: { timeoutMs: 99 } }],
    ['the memory limit', { memoryLimitMb: 2 }],
    ['the engine', { engine: 'another engine' }],
    ['Node', { process: { version: 'v1.0.0' } }],
    ["the host's system", { process: { platform: 'other' } }],
    ["the host's processor", { process: { arch: 'other' } }],
  ])('is not found after a change of %s', (_, change) => {
    expect(isFound(change)).toBe(false)
  })

  test('must hold for each of its seeds, and say for what', () => {
    expect(isFound({}, ['code', 'another bundle'])).toBe(false)
    expect(isFound({}, [])).toBe(false)
  })

  test('is not kept for a target with no harness', () => {
    expect(isFound({}, ['code'], { ...plan, test: { ...adds, entry: { kind: 'main' } } })).toBe(false)
  })

  test.each<TestPlan['settings']>([
    { coverage: true },
    { profile: true },
    { profileFolder: 'profiles' },
    { trace: true },
  ])('is not kept with %j', (settings) => {
    expect(isFound({}, ['code'], { ...plan, settings })).toBe(false)
  })
})

describe('a runner', () => {
  function cachingRunner() {
    const [cacheFolder, bundlePath] = [temporaryFolder(), join(temporaryFolder(), 'tests.mirb')]
    const runner = new Runner({ jobs: 1, cacheFolder })
    onTestFinished(() => runner.close())
    const isCached = async (plan: TestPlan, context?: RunContext) =>
      (await runner.runTest(plan, context)).cached ?? false
    const planIn = (bytes: Uint8Array, name = 'passing::adds') => {
      writeFileSync(bundlePath, bytes)
      return planTest(testOf(bundlePath, name))
    }
    return { runner, cacheFolder, isCached, planIn }
  }

  test('keeps a pass with its output, and no failure', async () => {
    const { runner, cacheFolder, isCached, planIn } = cachingRunner()
    const twice = async (plan: TestPlan) => [await isCached(plan), await isCached(plan)]
    const prints = planIn(original, 'passing::prints')
    expect(await twice(prints)).toEqual([false, true])
    expect((await runner.runTest(prints)).run?.output).toHaveLength(2)
    for (const listener of ['onOutput', 'onDiagnostic', 'onTranslated'])
      expect(await isCached(prints, { [listener]() {} }), listener).toBe(false)
    for (const file of readdirSync(cacheFolder)) writeFileSync(join(cacheFolder, file), 'damaged\n{}')
    expect(await twice(prints)).toEqual([false, true])
    expect(await twice(planIn(original, 'failing::compares'))).toEqual([false, false])
  })

  test('keeps no skip, and no run that reached a limit', async () => {
    const { isCached, planIn } = cachingRunner()
    const skipped = { ...planIn(original, 'findings::unsupported'), skipsUnsupported: true }
    const limited: TestPlan = {
      ...planIn(original),
      settings: { stepLimit: 1 },
      expectation: { outcome: 'limit' },
    }
    for (const plan of [skipped, limited])
      expect([await isCached(plan), await isCached(plan)]).toEqual([false, false])
  })

  test('does not take the results of one with more memory', async () => {
    const { cacheFolder, isCached, planIn } = cachingRunner()
    const plan = planIn(original)
    await isCached(plan)
    const smaller = new Runner({ jobs: 1, cacheFolder, memoryLimitMb: 1000 })
    onTestFinished(() => smaller.close())
    expect(await smaller.runTest(plan)).not.toHaveProperty('cached')
  })

  test.each([
    [1, false],
    [2, true],
  ])('trusts the fingerprint in another bundle of format %d: %s', async (version, isTrusted) => {
    const { isCached, planIn } = cachingRunner()
    const first = planIn(inFormat(version, original))
    expect([await isCached(first), await isCached(first)]).toEqual([false, true])
    expect(await isCached(planIn(inFormat(version, withOtherSource())))).toBe(isTrusted)
  })

  test('keeps a result for the code that ran, if the bundle was replaced after it was listed', async () => {
    const { isCached, planIn } = cachingRunner()
    const edited = withRecord('program', 1, (values) => {
      for (const [at, value] of values.entries())
        if (/^[0-9a-f]{32}$/.test(`${value}`)) values[at] = '0'.repeat(32)
    })
    const listed = planIn(inFormat(2, original))
    planIn(inFormat(2, edited))
    await isCached(listed)
    expect(await isCached(planIn(inFormat(2, original)))).toBe(false)
  })
})
