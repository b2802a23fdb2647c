/** The bodies of Rust tests, in Vitest's test process. Generated modules import this. */
import { setMaxListeners } from 'node:events'
import type { Task, TestContext, TestOptions } from '@vitest/runner'
import { registerMatchers } from '../../matchers/index.ts'
import { sanitizeLine } from '../../report/index.ts'
import type { TestResult } from '../../runner/index.ts'
import type { TestCase } from '../catalog.ts'
import { expectedRun, failureError, shownOutput } from '../presentation.ts'
import { sessionBackend } from '../session.ts'

export { loadError } from '../presentation.ts'

/** `task.meta.rust`, for reporters. */
export interface RustMeta {
  /** As libtest prints it. */
  name: string
  crate: string
  target: string
  /** Tells tests of one name apart. */
  id: number
  outcome?: string
  kind?: string
  cached?: boolean
}

const metaOf = (task: Pick<Task, 'meta'>) => (task.meta as { rust?: RustMeta }).rust

let nextId = 0

/**
 * Tests that were defined together. Vitest runs a file's tests in turn, so the first of them to start also hands
 * the others that were selected to the workers, and each then only waits for its result.
 */
export class Batch {
  readonly #cases = new Map<number, TestCase>()
  readonly #started = new Map<number, Promise<TestResult>>()
  readonly #stop = new AbortController()
  readonly #showsExpected: boolean
  #hasBegun = false

  constructor(showsExpected = false) {
    this.#showsExpected = showsExpected
    setMaxListeners(0, this.#stop.signal)
    registerMatchers()
  }

  /** The arguments of `test`, after its name. The time limit is the runner's, which knows when a test begins. */
  add(testCase: TestCase): [TestOptions, (context: TestContext) => Promise<void>] {
    const { name, crate, target } = testCase.plan.test
    const rust: RustMeta = { name, crate, target, id: nextId++ }
    this.#cases.set(rust.id, testCase)
    const options = { timeout: 0, meta: { rust } } as TestOptions
    return [options, (context) => this.#runBody(context, rust.id, testCase)]
  }

  #startSelected(task: Task): void {
    if (task.mode !== 'run' && task.mode !== 'queued') return
    if ('tasks' in task) for (const child of task.tasks) this.#startSelected(child)
    const id = metaOf(task)?.id ?? -1
    const testCase = task.type === 'test' && this.#cases.get(id)
    if (!testCase) return
    const result = sessionBackend().runTest(testCase, this.#stop.signal)
    // After `--bail`, no test is left to wait for it.
    result.catch(() => {})
    this.#started.set(id, result)
  }

  async #runBody(context: TestContext, id: number, testCase: TestCase): Promise<void> {
    if (!this.#hasBegun) this.#startSelected(context.task.file)
    this.#hasBegun = true
    context.signal.addEventListener('abort', () => this.#stop.abort())
    // A retry finds nothing started, and runs the test anew.
    const pending = this.#started.get(id) ?? sessionBackend().runTest(testCase, this.#stop.signal)
    this.#started.delete(id)
    const result = await pending

    await record(context, result)
    for (const { stream, text } of shownOutput(testCase, result))
      console[stream === 'stdout' ? 'log' : 'error'](text)
    if (result.status === 'skipped') context.skip(sanitizeLine(result.reason ?? 'ignored'))
    if (result.status === 'failed') throw failureError(testCase, result)
    const run = expectedRun(testCase, result)
    if (run && this.#showsExpected) console.log(`This finding was expected:\n\n${run.report}`)
    if (run && testCase.plan.expectation?.snapshot) context.expect(run).toMatchSnapshot()
  }
}

async function record({ task, annotate }: TestContext, { run, cached }: TestResult): Promise<void> {
  if (!run) return
  const { outcome, kind } = run.outcome
  Object.assign(metaOf(task) ?? {}, { outcome, kind, cached: cached ?? false })
  // Vitest would report how long the test waited, which says nothing about a run that began earlier.
  const duration = cached ? 0 : run.durationMs
  if (task.result)
    Object.defineProperty(task.result, 'duration', {
      get: () => duration,
      set() {},
      enumerable: true,
      configurable: true,
    })
  // GitHub would pin every one of these to the pull request.
  if (cached && !process.env.GITHUB_ACTIONS) await annotate('cached', 'cache')
}
