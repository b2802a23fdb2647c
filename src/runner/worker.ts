/** A worker thread: runs one job at a time, and keeps its engines between them. */
import { parentPort, workerData } from 'node:worker_threads'
import { BundleError } from '../bundle/error.ts'
import { areUnchanged } from './host-reads.ts'
import { JobHost } from './job-host.ts'
import type { Job, WarmUp, WorkerMessage } from './protocol.ts'
import { WarmBundles } from './warm-bundles.ts'
import { warmingSteps } from './warming.ts'

const unchanged: WorkerMessage = {
  kind: 'done',
  result: {
    outcome: { outcome: 'pass', message: '', frames: [] },
    durationMs: 0,
    droppedBytes: 0,
    isUnchanged: true,
  },
}

/** `build` names this code. `afterRun` comes before the answer, upon which the thread may be ended. */
export function serve(build: string, afterRun: () => void): void {
  if (!parentPort) throw new Error('this script runs only as a worker thread')
  const port = parentPort
  const bundles = new WarmBundles(build)
  let warming: Iterator<void> | null = null

  function run(job: Job): WorkerMessage {
    if (job.storedReads && areUnchanged(job.storedReads, job)) return unchanged
    try {
      const warm = bundles.get(job.bundlePath, job.bundleVersion)
      const host = new JobHost(job, warm.engine.select(warm), port, workerData as Int32Array)
      const result = host.finish(warm.engine.run(job, host), warm.digest)
      afterRun()
      return { kind: 'done', result }
    } catch (error) {
      if (error instanceof BundleError) return { kind: 'bad-bundle', message: error.message }
      throw error
    }
  }

  /** One step at a time, so that a job need not wait. */
  function warmFurther(): void {
    if (warming?.next().done === false) setImmediate(warmFurther)
  }

  port.on('message', (message: Job | WarmUp) => {
    warming = 'likelyBundles' in message ? warmingSteps(bundles, message) : null
    if ('likelyBundles' in message) setImmediate(warmFurther)
    else port.postMessage(run(message))
  })
}
