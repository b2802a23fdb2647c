/** Runs a program that broke one aliasing model under the other, so that the report can say whether that accepts it. */
import type { Outcome } from '../engine/index.ts'
import type { Pool } from './pool.ts'
import type { Job } from './protocol.ts'
import type { RunResult } from './run-result.ts'

type Answer = RunResult['otherModel']

/** What the user may wait, from the end of the run that found the fault, for its repeats and for this. */
const patienceMs = (runMs: number) => 1000 + 3 * runMs
/** However long the repeats took: a short run's time is mostly lowering, which the other model needs afresh. */
const LEAST_MS = 2000
/** After a shorter run, a second worker would take longer to warm up than the first to become free. */
const LONG_RUN_MS = 1500

export class OtherModel {
  readonly #pool: Pick<Pool, 'run'>
  readonly #job: Job
  readonly #signal: AbortSignal | undefined
  readonly #stop = new AbortController()
  #found: { runMs: number; at: number } | undefined
  #early: Promise<Answer> | undefined

  constructor(pool: Pick<Pool, 'run'>, job: Job, signal?: AbortSignal) {
    this.#pool = pool
    this.#job = job
    this.#signal = signal
  }

  /** The job's own run has ended, and is about to be repeated. A worker that is free can start meanwhile. */
  found(outcome: Outcome, runMs: number): void {
    this.#found = { runMs, at: performance.now() }
    if (runMs < LONG_RUN_MS || !this.#isWanted(outcome)) return
    this.#early = this.#ask(outcome, this.#found)
    // Nothing waits for it if the finding was expected.
    this.#early.catch(() => {})
  }

  async addTo(result: RunResult): Promise<RunResult> {
    const { outcome, durationMs, seeds } = result
    if (!this.#isWanted(outcome)) return result
    const found = this.#found ?? { runMs: durationMs / (seeds?.tried ?? 1), at: performance.now() }
    const otherModel = await (this.#early ?? this.#ask(outcome, found))
    return otherModel ? { ...result, otherModel } : result
  }

  /** Ends a run that turns out not to be needed. */
  stop(): void {
    if (this.#early) this.#stop.abort()
  }

  /** Without isolation, a second run would repeat the program's effects on the host. */
  #isWanted({ kind }: Outcome): boolean {
    const { isolation, explain } = this.#job.options
    return kind === 'aliasing' && isolation !== false && explain !== false
  }

  async #ask({ seed }: Outcome, found: { runMs: number; at: number }): Promise<Answer> {
    const { options } = this.#job
    const model = options.aliasing === 'tree' ? 'stacked' : 'tree'
    const silent = { explain: false, coverage: false, profile: false, trace: false, reportProgress: null }
    const job: Job = {
      ...this.#job,
      options: { ...options, ...silent, aliasing: model, seed: seed ?? options.seed ?? 0 },
      timeoutMs: LEAST_MS + patienceMs(found.runMs),
      outputLimit: 0,
      dumpJs: false,
    }
    const stop = () => this.#stop.abort()
    let timer: NodeJS.Timeout | undefined
    const onStart = () => {
      const leftMs = found.at + patienceMs(found.runMs) - performance.now()
      // A short run's repeats are no measure of what is left, on a busy machine least of all.
      if (found.runMs >= LONG_RUN_MS) timer = setTimeout(stop, Math.max(LEAST_MS, leftMs))
    }
    this.#signal?.throwIfAborted()
    this.#signal?.addEventListener('abort', stop)
    try {
      const { signal } = this.#stop
      const { outcome } = await this.#pool.run(job, { onEvent() {}, onStart, signal, urgent: true })
      // A run that was cut short by something else says nothing about the rest of the program.
      const accepts = ['pass', 'panic', 'leak'].includes(outcome.outcome)
      return accepts || outcome.kind === 'aliasing' ? { model, accepts } : undefined
    } catch (error) {
      this.#signal?.throwIfAborted()
      if (this.#stop.signal.aborted) return undefined
      throw error
    } finally {
      clearTimeout(timer)
      this.#signal?.removeEventListener('abort', stop)
    }
  }
}
