/**
 * Runs a target's tests while cargo still builds the others. Cargo tells a test's variables and folder only at its
 * end, so this is for tests that can see neither. Such a run follows from its bundle and its plan, and is used only
 * if the same plan comes again. Nothing is shown before its turn, or at all if the build fails.
 */
import {
  hasOwnHarness,
  listTests,
  type Runner,
  type RustTest,
  type TestPlan,
  type TestResult,
} from '../../runner/index.ts'
import type { Invocation } from '../invocation.ts'
import type { LibtestOptions } from './libtest-options.ts'
import { selectTests } from './selection.ts'

export interface EarlyRun {
  result: Promise<TestResult>
  /** Resolves when the run has left the queue. */
  started: Promise<void>
}

function canRunEarly({ test, settings }: TestPlan): boolean {
  const { isolation, envForward = [], trace, profileFolder } = settings
  return isolation !== false && envForward.length === 0 && !trace && !profileFolder && !hasOwnHarness(test)
}

export class HeadStart {
  readonly #runner: Runner
  readonly #tests = new Map<string, RustTest[]>()
  readonly #runs = new Map<string, EarlyRun>()

  constructor(runner: Runner) {
    this.#runner = runner
  }

  /** A built bundle's path is named for its content, so one listing will do. */
  testsOf(bundlePath: string): RustTest[] {
    const tests = this.#tests.get(bundlePath) ?? listTests(bundlePath)
    this.#tests.set(bundlePath, tests)
    return tests
  }

  begin(bundlePath: string, invocation: Invocation, libtest: LibtestOptions): void {
    // A partition is dealt out across all targets.
    if (libtest.nocapture || invocation.options.dumpJs || invocation.options.partition) return
    const found = { runnable: { bundlePath, invocation }, tests: this.testsOf(bundlePath) }
    for (const plan of selectTests([found], invocation, libtest)[0].plans.filter(canRunEarly)) {
      let onStart = () => {}
      const started = new Promise<void>((resolve) => {
        onStart = resolve
      })
      const result = this.#runner.runTest(plan, { onStart })
      // A rejection is reported when its test's turn comes.
      result.catch(() => {})
      this.#runs.set(JSON.stringify(plan), { result, started })
    }
  }

  find(plan: TestPlan): EarlyRun | undefined {
    return this.#runs.get(JSON.stringify(plan))
  }
}
