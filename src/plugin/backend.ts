import { join } from 'node:path'
import { cacheFolder } from '../cargo/index.ts'
import { type RunContext, Runner, type RunRequest, type RunResult, type TestResult } from '../runner/index.ts'
import type { TestCase } from './catalog.ts'
import type { ResolvedOptions } from './options.ts'
import type { Target } from './targets.ts'

export interface ProgramRun {
  target: Target
  request: RunRequest
}

/** A test file, and the Rust files that it has loaded. */
export interface Dependence {
  testFile: string
  sourceFiles: string[]
}

/** Where Rust code runs: in this process, or in the plugin's. What it takes and gives is plain data. */
export interface Backend {
  runTest(testCase: TestCase, signal?: AbortSignal): Promise<TestResult>
  run(run: ProgramRun, signal?: AbortSignal): Promise<RunResult>
  /** For watch mode. */
  dependOn(dependence: Dependence): Promise<void>
  close(): Promise<void>
}

export class LocalBackend implements Backend {
  readonly runner: Runner
  /** `process.env` is slow to copy. */
  readonly #environment = { ...process.env }

  constructor({ jobs, memoryLimitMb, cache = true }: ResolvedOptions) {
    this.runner = new Runner({
      jobs,
      memoryLimitMb,
      cacheFolder: cache ? join(cacheFolder(), 'results') : undefined,
    })
  }

  runTest({ target, plan }: TestCase, signal?: AbortSignal): Promise<TestResult> {
    return this.runner.runTest(plan, this.#context(target, signal))
  }

  run({ target, request }: ProgramRun, signal?: AbortSignal): Promise<RunResult> {
    return this.runner.run(request, this.#context(target, signal))
  }

  /** Without the plugin there is no watcher to tell. */
  async dependOn(_dependence: Dependence): Promise<void> {}

  close(): Promise<void> {
    return this.runner.close()
  }

  #context({ environment, cwd, workspaceRoot }: Target, signal?: AbortSignal): RunContext {
    return { environment: { ...this.#environment, ...environment }, cwd, workspaceRoot, signal }
  }
}
