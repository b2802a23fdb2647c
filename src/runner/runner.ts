import { availableParallelism } from 'node:os'
import { resolve } from 'node:path'
import type { Diagnostic, Entry, Outcome } from '../engine/index.ts'
import { defaultMemoryLimitMb } from '../launch/worker-thread.ts'
import { bundleVersion } from './bundle-file.ts'
import { Capture, capturedOutputLimit } from './capture.ts'
import { engineOptions, type Settings } from './flags.ts'
import { areUnchanged } from './host-reads.ts'
import { OtherModel } from './other-model.ts'
import type { TestPlan } from './plan.ts'
import { Pool } from './pool.ts'
import type { Job, JobEvent, JobResult, Stream } from './protocol.ts'
import { ResultCache, storedResult } from './result-cache.ts'
import type { RunResult } from './run-result.ts'
import { searchSeeds } from './seed-search.ts'
import { isClean, judge, stopsSeedSearch, type Verdict } from './verdict.ts'

export interface RunnerOptions {
  /** How many runs at once. By default, one for each core. */
  jobs?: number
  /** The JavaScript heap of each worker. A run that needs more ends as `limit`. */
  memoryLimitMb?: number
  /** Where the results of passed tests are kept. Without it, none are. */
  cacheFolder?: string
}

/** The surroundings of a run, and who listens to it. */
export interface RunContext {
  /** The host's variables; by default those of this process. */
  environment?: Readonly<Record<string, string | undefined>>
  /** Where the program starts when isolation is off. */
  cwd?: string
  /** Aborting rejects the run's promise with the signal's reason. */
  signal?: AbortSignal
  /** Streams the output in place of capturing it. In a search over seeds, each seed's comes when it ends. */
  onOutput?(stream: Stream, bytes: Uint8Array): void
  /** Streams the diagnostics, in order with the output. */
  onDiagnostic?(diagnostic: Diagnostic): void
  /** The run has left the queue. In a search over seeds, called for each. */
  onStart?(): void
  onTrace?(line: string): void
  /** Receives generated code. A warm worker does not emit a function twice. */
  onTranslated?(functionName: string, code: string): void
  /** In a search over seeds: one has ended. */
  onSeed?(seed: number, result: RunResult): void
}

export interface RunRequest {
  bundlePath: string
  /** `main` by default. */
  entry?: Entry
  settings?: Partial<Settings>
  /** For each seed; null for no limit. */
  timeoutMs?: number | null
}

export interface TestResult extends Verdict {
  name: string
  /** Absent if the test did not run: it was skipped, or has a wrong annotation. */
  run?: RunResult
  /** `run` is an earlier one, of the same code. */
  cached?: boolean
}

interface Listeners extends RunContext {
  /** A run has ended. In a search over seeds, called for each. */
  onEnd?(end: JobResult): void
  /** Is told of a finding before that is explained, unless seeds are searched. */
  otherModel?: OtherModel
}

/** Runs programs and tests on worker threads. Its methods reject only with `BundleError`, or when stopped. */
export class Runner {
  readonly #pool: Pool
  readonly #cache: ResultCache | undefined
  readonly #ownEnvironment = definedVariables(process.env)

  constructor({ jobs = availableParallelism(), memoryLimitMb, cacheFolder }: RunnerOptions = {}) {
    if (!Number.isInteger(jobs) || jobs < 1) throw new RangeError(`jobs must be 1 or more, not ${jobs}`)
    const limit = memoryLimitMb ?? defaultMemoryLimitMb
    this.#pool = new Pool(jobs, limit)
    this.#cache = cacheFolder === undefined ? undefined : new ResultCache(cacheFolder, limit)
  }

  /** Starts a worker now, so that it loads while the caller builds or reads a bundle. */
  warmUp(): void {
    this.#pool.warmUp()
  }

  /** While the caller builds, has workers lower the start of a run like those of these bundles. */
  expect(likelyBundles: readonly string[], settings: Partial<Settings> = {}): void {
    // Where the build can fill the cores, warming up would delay it for tests that are mostly cached.
    if (this.#cache !== undefined && likelyBundles.length > Math.max(1, availableParallelism() - 1)) return
    this.#pool.warmUp({ likelyBundles, options: engineOptions(settings) })
  }

  /** Runs an entry point, with no regard to a test's attributes. */
  async run(request: RunRequest, context: RunContext = {}): Promise<RunResult> {
    const job = this.#job(request, context)
    const { settings = {} } = request
    const otherModel = new OtherModel(this.#pool, job, context.signal)
    const result = await this.#runSeeds(job, settings, { ...context, otherModel }, (end) => !isClean(end))
    await saveProfile(job, settings, result)
    return otherModel.addTo(result).finally(() => otherModel.stop())
  }

  /** Runs a test and judges it. Submit all the tests at once: the runner queues them. */
  async runTest(plan: TestPlan, context: RunContext = {}): Promise<TestResult> {
    const { test, settings, timeoutMs, skip, mistake } = plan
    const { name, bundlePath, entry } = test
    if (skip) return { name, status: 'skipped', ...(skip.reason !== null && { reason: skip.reason }) }
    if (mistake) return { name, status: 'failed', reason: mistake }

    const job = this.#job({ bundlePath, entry, settings, timeoutMs }, context)
    const cache = context.onOutput || context.onDiagnostic || context.onTranslated ? undefined : this.#cache
    const stored = cache?.read(plan, job)
    const cached: TestResult = { name, status: 'passed', run: stored?.run, cached: true }
    // An earlier test may change what this one reads, so that is checked in its turn. Seeds keep no turns.
    if (stored?.reads.length && !settings.seeds) job.storedReads = stored.reads
    else if (stored && areUnchanged(stored.reads, job)) return cached
    job.recordsReads = cache !== undefined

    const ends: JobResult[] = []
    const otherModel = new OtherModel(this.#pool, job, context.signal)
    const listeners: Listeners = { ...context, otherModel, onEnd: (end) => ends.push(end) }
    const run = await this.#runSeeds(job, settings, listeners, (outcome) => stopsSeedSearch(plan, outcome))
    if (ends[0]?.isUnchanged) return cached
    await saveProfile(job, settings, run)
    const verdict = judge(plan, run.outcome)
    if (verdict.status === 'failed')
      return { name, ...verdict, run: await otherModel.addTo(run).finally(() => otherModel.stop()) }
    otherModel.stop()
    // Whether a limit is reached depends on the machine.
    const kept = verdict.status === 'passed' && run.outcome.outcome !== 'limit' && storedResult(run, ends)
    if (kept) cache?.write(plan, job, kept)
    return { name, ...verdict, run }
  }

  /** Ends the workers. A process may also just exit: idle workers do not hold it. */
  close(): Promise<void> {
    return this.#pool.close()
  }

  #job({ bundlePath, entry, settings = {}, timeoutMs }: RunRequest, context: RunContext): Job {
    return {
      bundlePath: resolve(bundlePath),
      bundleVersion: bundleVersion(bundlePath),
      entry: entry ?? { kind: 'main' },
      options: engineOptions(settings),
      environment: context.environment ? definedVariables(context.environment) : this.#ownEnvironment,
      cwd: context.cwd ?? process.cwd(),
      attached: context.onOutput !== undefined,
      timeoutMs: timeoutMs || null,
      outputLimit: context.onOutput ? Number.POSITIVE_INFINITY : capturedOutputLimit,
      dumpJs: context.onTranslated !== undefined,
    }
  }

  #runSeeds(
    job: Job,
    settings: Partial<Settings>,
    context: Listeners,
    isFailure: (outcome: Outcome) => boolean,
  ): Promise<RunResult> {
    const range = settings.seeds
    if (!range) return this.#runOnce(job, context)
    const { onOutput, onDiagnostic, onSeed, otherModel, ...quiet } = context
    return searchSeeds({
      range,
      keepGoing: settings.keepGoing ?? false,
      width: this.#pool.size,
      signal: context.signal,
      isFailure: (result) => isFailure(result.outcome),
      run: (seed, signal) => {
        const seeded = { ...job, options: { ...job.options, seed }, outputLimit: capturedOutputLimit }
        return this.#runOnce(seeded, { ...quiet, signal }, seed !== range.from)
      },
      onSeed: (seed, result) => {
        if (onOutput)
          for (const { stream, text } of result.output.splice(0)) onOutput(stream, Buffer.from(text))
        if (onDiagnostic) for (const diagnostic of result.diagnostics.splice(0)) onDiagnostic(diagnostic)
        onSeed?.(seed, result)
      },
    })
  }

  async #runOnce(job: Job, context: Listeners, urgent = false): Promise<RunResult> {
    const capture = new Capture()
    const onEvent = (event: JobEvent) => deliver(event, context, capture)
    const ended = await this.#pool.run(job, {
      onEvent,
      onStart: context.onStart,
      signal: context.signal,
      urgent,
    })
    const { droppedBytes, timedOut, basis, reads, ...result } = ended
    context.onEnd?.(ended)
    if (timedOut && job.timeoutMs !== null) {
      result.outcome = {
        ...result.outcome,
        message: `the time limit of ${job.timeoutMs / 1000} s was reached`,
      }
    }
    return { ...result, output: capture.finish(droppedBytes), diagnostics: capture.diagnostics }
  }
}

async function saveProfile(
  job: Job,
  { profileFolder }: Partial<Settings>,
  { profile }: RunResult,
): Promise<void> {
  if (profileFolder && profile) (await import('./profile-file.ts')).writeProfile(profileFolder, job, profile)
}

function deliver(event: JobEvent, context: Listeners, capture: Capture): void {
  switch (event.kind) {
    case 'output':
      if (context.onOutput) context.onOutput(event.stream, event.bytes)
      else capture.write(event.stream, event.bytes)
      break
    case 'diagnostic':
      if (context.onDiagnostic) context.onDiagnostic(event.diagnostic)
      else capture.diagnostic(event.diagnostic)
      break
    case 'found':
      context.otherModel?.found(event.outcome, event.runMs)
      break
    case 'trace':
      context.onTrace?.(event.line)
      break
    case 'translated':
      context.onTranslated?.(event.functionName, event.code)
      break
  }
}

function definedVariables(variables: Readonly<Record<string, string | undefined>>): Record<string, string> {
  return Object.fromEntries(
    Object.entries(variables).filter((entry): entry is [string, string] => entry[1] !== undefined),
  )
}
