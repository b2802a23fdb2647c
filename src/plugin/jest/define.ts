/** Defines Rust tests inside Jest's sandbox. */
import { execFileSync } from 'node:child_process'
import { relative } from 'node:path'
import { registerMatchers } from '../../matchers/index.ts'
import { sanitizeLine } from '../../report/index.ts'
import type { Catalog, TestCase } from '../catalog.ts'
import { portable, type ResolvedOptions } from '../options.ts'
import { distFile } from '../package-files.ts'
import { expectedRun, failureError, loadError, shownOutput } from '../presentation.ts'
import { sessionBackend, sessionRoot } from '../session.ts'
import { defineTree, suiteTree } from '../suite-tree.ts'
import type { CatalogRequest } from './catalog-process.ts'

type Define = (title: string, body: () => unknown, timeoutMs?: number) => void

interface JestApi {
  describe: Define
  test: Define & { skip: Define; concurrent: Define }
  afterAll(body: () => unknown): void
  expect(value: unknown): { toMatchSnapshot(): void }
}

/** An entry of jest-circus's tree of tests. */
interface CircusEntry {
  fn?: unknown
  status?: string | null
  children?: CircusEntry[]
}

/** The time limit is the runner's, which knows when a test begins. */
const neverMs = 2 ** 31 - 1

/** Jest wants the tests defined at once, so another process does the building while this one waits. */
function loadCatalogsNow(request: CatalogRequest): Catalog[] {
  const json = execFileSync(process.execPath, [distFile('jest-catalog.js')], {
    input: JSON.stringify(request),
    encoding: 'utf8',
    maxBuffer: Number.POSITIVE_INFINITY,
    env: process.env,
  })
  return JSON.parse(json)
}

/** Jest has no call that skips a test which has begun, but it reads each status only when the file is done. */
function markSkipped(bodies: ReadonlySet<unknown>): void {
  if (bodies.size === 0) return
  const key = Object.getOwnPropertySymbols(globalThis).find(
    (each) => each.description === 'JEST_STATE_SYMBOL',
  )
  if (!key) throw new Error("`unsupported: 'skip'` needs Jest's default test runner")
  const state = (globalThis as Record<symbol, { rootDescribeBlock: CircusEntry }>)[key]
  function visit(entry: CircusEntry): void {
    if (bodies.has(entry.fn)) entry.status = 'skip'
    entry.children?.forEach(visit)
  }
  visit(state.rootDescribeBlock)
}

export function defineInJest(sources: readonly string[], options: ResolvedOptions): void {
  const { describe, test, afterAll, expect } = globalThis as unknown as JestApi
  if (!describe)
    throw new Error('describeRust works only in a test file of Vitest, or of Jest with its globals')
  const skipped = new Set<unknown>()
  registerMatchers()

  function define(title: string, testCase: TestCase): void {
    const { skip, expectation } = testCase.plan
    const name = sanitizeLine(testCase.plan.test.name)
    async function body(): Promise<void> {
      const result = await sessionBackend().runTest(testCase)
      const output = shownOutput(testCase, result)
        .map(({ text }) => text)
        .join('\n')
      if (result.status === 'failed')
        throw failureError(testCase, result, output && `\n\nThe test's output:\n${output}`)
      if (output) console.log(`${name}:\n${output}`)
      if (result.status === 'skipped') {
        skipped.add(body)
        console.warn(`${name} is skipped: ${sanitizeLine(result.reason ?? 'ignored')}`)
      }
      const run = expectedRun(testCase, result)
      if (run && options.showExpected) console.log(`This finding was expected:\n\n${run.report}`)
      if (run && expectation?.snapshot) expect(run).toMatchSnapshot()
    }
    if (skip) test.skip(skip.reason ? `${title} (${sanitizeLine(skip.reason)})` : title, body)
    else test.concurrent(title, body, neverMs)
  }

  for (const { source, cases, failure } of loadCatalogsNow({ sources, options: portable(options) })) {
    const name = relative(sessionRoot(), source)
    if (failure) test(name, () => Promise.reject(loadError(failure)))
    else if (cases.length === 0) test.skip(`${name} (it has no tests)`, () => {})
    else defineTree(suiteTree(cases, 'always'), describe, define)
  }
  afterAll(() => markSkipped(skipped))
}
