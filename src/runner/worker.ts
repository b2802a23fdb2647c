/** The entry point of a worker thread: runs one job at a time, and keeps its engines between them. */
import { parentPort, workerData } from 'node:worker_threads'
import { BundleError } from '../bundle/error.ts'
import { Engine } from '../engine/index.ts'
import { readBundleFile } from './bundle-file.ts'
import { JobHost } from './job-host.ts'
import { type Job, type WorkerMessage, warmBundleCount } from './protocol.ts'

if (!parentPort) throw new Error('worker.js runs only as a worker thread')
const port = parentPort
const control = workerData as Int32Array

/** By path, the least recently used first. */
const engines = new Map<string, { version: string; engine: Engine }>()

function engineFor({ bundlePath, bundleVersion }: Job): Engine {
  let warm = engines.get(bundlePath)
  engines.delete(bundlePath)
  if (warm?.version !== bundleVersion) {
    warm = { version: bundleVersion, engine: new Engine(readBundleFile(bundlePath)) }
  }
  engines.set(bundlePath, warm)
  for (const path of [...engines.keys()].slice(0, -warmBundleCount)) engines.delete(path)
  return warm.engine
}

function run(job: Job): WorkerMessage {
  try {
    const engine = engineFor(job)
    const host = new JobHost(job, engine.bundle, port, control)
    const outcome = engine.run(job.entry, job.options, host)
    return { kind: 'done', result: host.finish(outcome) }
  } catch (error) {
    if (error instanceof BundleError) return { kind: 'bad-bundle', message: error.message }
    throw error
  }
}

port.on('message', (job: Job) => port.postMessage(run(job)))
