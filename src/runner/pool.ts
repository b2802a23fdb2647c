import { availableParallelism } from 'node:os'
import { PoolWorker, type Task } from './pool-worker.ts'
import type { Job, JobEvent, JobResult, WarmUp } from './protocol.ts'

const mostWarmedUp = 4

export interface Submission {
  onEvent(event: JobEvent): void
  onStart?(): void
  signal?: AbortSignal
  /** Goes to the head of the queue: it finishes a test that has already waited its turn. */
  urgent?: boolean
}

/** Worker threads, started on demand. An idle one does not keep the process alive. */
export class Pool {
  readonly size: number
  readonly #memoryLimitMb: number
  #workers: PoolWorker[] = []
  #queue: Task[] = []
  #isClosed = false

  constructor(size: number, memoryLimitMb: number) {
    this.size = size
    this.#memoryLimitMb = memoryLimitMb
  }

  /** Starts a worker ahead of the first job. With a request, starts those that the cores have room for. */
  warmUp(request?: WarmUp): void {
    // The build has the first claim to the cores, and most runs after an edit need few workers.
    const wanted = request ? Math.min(this.size, availableParallelism() - 1, mostWarmedUp) : 1
    while (!this.#isClosed && this.#workers.length < Math.max(1, wanted)) this.#spawn()
    for (const worker of this.#workers) if (request && worker.isAlive && !worker.task) worker.warmUp(request)
  }

  /** Rejects with `BundleError`, or with the signal's reason. */
  run(job: Job, { onEvent, onStart, signal, urgent }: Submission): Promise<JobResult> {
    let abort = () => {}
    return new Promise<JobResult>((resolve, reject) => {
      signal?.throwIfAborted()
      if (this.#isClosed) throw new Error('the runner is closed')
      const task: Task = { job, onEvent, onStart, resolve, reject }
      abort = () => {
        this.#queue = this.#queue.filter((queued) => queued !== task)
        this.#workers.find((worker) => worker.task === task)?.cancel()
        reject(signal?.reason)
      }
      signal?.addEventListener('abort', abort)
      if (urgent) this.#queue.unshift(task)
      else this.#queue.push(task)
      this.#dispatch()
    }).finally(() => signal?.removeEventListener('abort', abort))
  }

  async close(): Promise<void> {
    this.#isClosed = true
    const workers = this.#workers.splice(0)
    const unfinished = [...this.#queue.splice(0), ...workers.map((worker) => worker.task)]
    for (const task of unfinished) task?.reject(new Error('the runner is closed'))
    await Promise.all(workers.map((worker) => worker.terminate()))
  }

  #spawn(): PoolWorker {
    const worker = new PoolWorker(this.#memoryLimitMb, () => this.#dispatch())
    this.#workers.push(worker)
    return worker
  }

  /** Lowering is most of a short test's cost, so a worker first takes jobs of the bundles that it has warm. */
  #dispatch(): void {
    this.#workers = this.#workers.filter((worker) => worker.isAlive)
    for (const worker of this.#workers.filter((each) => !each.task)) {
      const index = this.#queue.findIndex((task) => worker.hasWarm(task.job))
      if (index >= 0) this.#assign(worker, index)
    }
    while (this.#queue.length > 0) {
      const idle = this.#workers.find((worker) => !worker.task)
      if (!idle && this.#workers.length >= this.size) return
      this.#assign(idle ?? this.#spawn(), 0)
    }
  }

  #assign(worker: PoolWorker, index: number): void {
    for (const task of this.#queue.splice(index, 1)) worker.start(task)
  }
}
