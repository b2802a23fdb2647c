/** The supervisor's thread, as the engine's thread sees it: each call blocks until it is answered. */
import { join } from 'node:path'
import { MessageChannel, receiveMessageOnPort, Worker } from 'node:worker_threads'
import { packageFolder } from '../../cargo/folders.ts'
import type { ChildEnd } from '../../engine/host-processes.ts'
import { toSystemError } from './failures.ts'
import type { Calls, Channels, Reply } from './protocol.ts'

/** No call waits for a child's work, so only a thread that has died takes this long. */
const PATIENCE_MS = 120_000

export class SupervisorThread {
  readonly #calls = new MessageChannel()
  readonly #ends = new MessageChannel()
  readonly #replied = new Int32Array(new SharedArrayBuffer(4))

  constructor() {
    const workerData: Channels = { calls: this.#calls.port2, ends: this.#ends.port2, replied: this.#replied }
    new Worker(join(packageFolder(), 'dist', 'supervisor.cjs'), {
      workerData,
      transferList: [workerData.calls, workerData.ends],
      execArgv: [],
    }).unref()
  }

  call<Name extends keyof Calls>(name: Name, ...args: Parameters<Calls[Name]>): ReturnType<Calls[Name]> {
    Atomics.store(this.#replied, 0, 0)
    this.#calls.port1.postMessage({ name, args })
    // The notice of the last reply may still be on its way.
    while (Atomics.load(this.#replied, 0) === 0) {
      const hasDied = Atomics.wait(this.#replied, 0, 0, PATIENCE_MS) === 'timed-out'
      if (hasDied) throw new Error('the thread that watches child processes does not answer')
    }
    const reply = receiveMessageOnPort(this.#calls.port1)?.message as Reply
    if ('failure' in reply) throw toSystemError(reply.failure)
    return reply.value as ReturnType<Calls[Name]>
  }

  takeEnds(): ChildEnd[] {
    const ends: ChildEnd[] = []
    for (;;) {
      const received = receiveMessageOnPort(this.#ends.port1)
      if (received === undefined) return ends
      ends.push(received.message)
    }
  }

  stop(): void {
    this.call('stop')
    this.#ends.port1.close()
  }
}
