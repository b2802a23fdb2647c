/** A worker thread: runs one job at a time, and keeps its engines between them. */
import { parentPort, workerData } from 'node:worker_threads'
import { BundleError } from '../bundle/error.ts'
import { JobHost } from './job-host.ts'
import { type Job, type WorkerMessage, warmBundleCount } from './protocol.ts'
import { WarmEngine } from './warm-engine.ts'

/** By path, the least recently used first. */
const engines = new Map<string, { version: string; engine: WarmEngine }>()

function engineFor({ bundlePath, bundleVersion }: Job, build: string): WarmEngine {
  let warm = engines.get(bundlePath)
  engines.delete(bundlePath)
  if (warm?.version !== bundleVersion) {
    warm = { version: bundleVersion, engine: new WarmEngine(bundlePath, build) }
  }
  engines.set(bundlePath, warm)
  for (const path of [...engines.keys()].slice(0, -warmBundleCount)) engines.delete(path)
  return warm.engine
}

/** `build` names this code. `afterRun` comes before the answer, upon which the thread may be ended. */
export function serve(build: string, afterRun: () => void): void {
  if (!parentPort) throw new Error('this script runs only as a worker thread')
  const port = parentPort

  function run(job: Job): WorkerMessage {
    try {
      const engine = engineFor(job, build)
      const host = new JobHost(job, engine.bundle, port, workerData as Int32Array)
      const result = host.finish(engine.run(job, host), engine.digest)
      afterRun()
      return { kind: 'done', result }
    } catch (error) {
      if (error instanceof BundleError) return { kind: 'bad-bundle', message: error.message }
      throw error
    }
  }

  port.on('message', (job: Job) => port.postMessage(run(job)))
}
