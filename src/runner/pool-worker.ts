import { join } from 'node:path'
import type { Worker } from 'node:worker_threads'
import { BundleError } from '../bundle/error.ts'
import { packageFolder } from '../cargo/folders.ts'
import type { Outcome } from '../engine/outcome.ts'
import { startWorkerThread, type WorkerThread } from '../launch/worker-thread.ts'
import {
  controlSlots,
  type Job,
  type JobEvent,
  type JobResult,
  maxEventsInFlight,
  type WarmUp,
  type WorkerMessage,
  warmEngineCount,
} from './protocol.ts'

/** How long an engine that was told to stop may take to do so, before its thread is ended. */
const graceMs = 5000
/** `setTimeout` fires at once when given more. */
const longestTimerMs = 2 ** 31 - 1

/** It names the engine's script by its content, and so changes whenever that does. */
export function workerScript(): string {
  return join(packageFolder(), 'dist', 'worker.cjs')
}

let spare: WorkerThread | undefined

/** Offers a thread that has been started already to the next worker that it suits. */
export function offerThread(started: WorkerThread): void {
  spare = started
  const withdraw = (): void => {
    if (spare === started) spare = undefined
  }
  started.thread.once('error', withdraw).once('exit', withdraw)
}

export interface Task {
  job: Job
  onEvent(event: JobEvent): void
  onStart?(): void
  resolve(result: JobResult): void
  reject(error: unknown): void
}

/** One worker thread, seen from outside. Whatever happens to the thread, its task gets an answer. */
export class PoolWorker {
  task: Task | null = null
  isAlive = true
  readonly #thread: Worker
  readonly #control: Int32Array
  readonly #onFree: () => void
  #warmBundles: string[] = []
  #watchdog: NodeJS.Timeout | undefined
  #startedAt = 0

  constructor(memoryLimitMb: number, onFree: () => void) {
    this.#onFree = onFree
    const started =
      spare?.memoryLimitMb === memoryLimitMb ? spare : startWorkerThread(workerScript(), memoryLimitMb)
    if (started === spare) spare = undefined
    this.#thread = started.thread
    this.#control = started.control
    this.#thread.on('message', (message: WorkerMessage) => this.#receive(message))
    this.#thread.on('error', (error: NodeJS.ErrnoException) => this.#die(crashOutcome(error, memoryLimitMb)))
    this.#thread.on('exit', (code) => this.#die(crashOutcome(new Error(`exit code ${code}`), memoryLimitMb)))
    this.#thread.unref()
  }

  hasWarm(job: Job): boolean {
    return this.#warmBundles.includes(job.bundlePath)
  }

  warmUp(request: WarmUp): void {
    this.#thread.postMessage(request)
  }

  start(task: Task): void {
    const { job } = task
    this.task = task
    this.#startedAt = performance.now()
    const others = this.#warmBundles.filter((path) => path !== job.bundlePath)
    this.#warmBundles = [...others, job.bundlePath].slice(-warmEngineCount)
    Atomics.store(this.#control, controlSlots.cancelled, 0)
    if (job.timeoutMs !== null) this.#stopAfter(job.timeoutMs + graceMs)
    this.#thread.ref()
    this.#thread.postMessage(job)
    task.onStart?.()
  }

  /** Asks the engine to end its run. The worker stays warm if it obeys. */
  cancel(): void {
    Atomics.store(this.#control, controlSlots.cancelled, 1)
    this.#stopAfter(graceMs)
  }

  async terminate(): Promise<void> {
    this.isAlive = false
    clearTimeout(this.#watchdog)
    this.task = null
    await this.#thread.terminate()
  }

  #stopAfter(delayMs: number): void {
    clearTimeout(this.#watchdog)
    const outcome: Outcome = { outcome: 'limit', message: 'the run did not end in time', frames: [] }
    this.#watchdog = setTimeout(() => this.#die(outcome, true), Math.min(delayMs, longestTimerMs))
  }

  #receive(message: WorkerMessage): void {
    if (message.kind === 'done') {
      this.#release((task) => task.resolve(message.result))
    } else if (message.kind === 'bad-bundle') {
      this.#release((task) => task.reject(new BundleError(message.message)))
    } else {
      const slot = controlSlots.eventsInFlight
      if (Atomics.sub(this.#control, slot, 1) >= maxEventsInFlight) Atomics.notify(this.#control, slot)
      this.task?.onEvent(message)
    }
  }

  #die(outcome: Outcome, timedOut = false): void {
    if (!this.isAlive) return
    this.isAlive = false
    void this.#thread.terminate()
    const durationMs = performance.now() - this.#startedAt
    this.#release((task) => task.resolve({ outcome, durationMs, droppedBytes: 0, timedOut }))
  }

  #release(answer: (task: Task) => void): void {
    const { task } = this
    clearTimeout(this.#watchdog)
    this.task = null
    this.#thread.unref()
    if (task) answer(task)
    this.#onFree()
  }
}

function crashOutcome(error: NodeJS.ErrnoException, memoryLimitMb: number): Outcome {
  if (error.code === 'ERR_WORKER_OUT_OF_MEMORY') {
    return { outcome: 'limit', message: `the run needed more than ${memoryLimitMb} MB of memory`, frames: [] }
  }
  return {
    outcome: 'internal',
    message: `the worker thread stopped: ${error.message}`,
    frames: [],
    details: error.stack?.split('\n').slice(1, 9),
  }
}
