/** Starts the thread of a worker. The command starts its first one at once, so that it loads while the command does. */
import { Worker } from 'node:worker_threads'

export const defaultMemoryLimitMb = 4096
/** Room for well over 100,000 Rust frames. The system commits only the pages that are touched. */
const stackSizeMb = 1000
/** The engine makes many short-lived objects. */
const youngGenerationMb = 192

export interface WorkerThread {
  readonly thread: Worker
  /** Shared with the thread. See `controlSlots`. */
  readonly control: Int32Array
  readonly memoryLimitMb: number
}

/** An idle one does not keep the process alive. */
export function startWorkerThread(script: string, memoryLimitMb: number): WorkerThread {
  const control = new Int32Array(new SharedArrayBuffer(8))
  const thread = new Worker(script, {
    workerData: control,
    execArgv: [],
    resourceLimits: {
      stackSizeMb,
      maxYoungGenerationSizeMb: youngGenerationMb,
      maxOldGenerationSizeMb: memoryLimitMb,
    },
  })
  thread.unref()
  return { thread, control, memoryLimitMb }
}
