import { createRequire } from 'node:module'
import { homedir } from 'node:os'
import type { HostSystem } from '../engine/host.ts'
import { isSystemError } from '../engine/os/system-error.ts'
import { NodeProcesses } from './children/node-processes.ts'
import { NodeFileSystem, toEnginePath } from './node-system-files.ts'

const streamNumbers = { stdin: 0, stdout: 1, stderr: 2 }
/** The most that `getRandomValues` fills at once. */
const RANDOM_CHUNK_BYTES = 65536
const INPUT_RETRY_NANOSECONDS = 5_000_000n

export interface NodeSystemOptions {
  directory: string
  /** Whether the program has the process's own standard streams. Otherwise its input is empty. */
  isAttached: boolean
}

/** Node's own system, for a run with isolation off. It blocks, so it belongs on a worker thread. */
export class NodeSystem implements HostSystem {
  readonly files: NodeFileSystem
  readonly processes: NodeProcesses
  readonly #isAttached: boolean

  constructor({ directory, isAttached }: NodeSystemOptions) {
    this.files = new NodeFileSystem(directory)
    this.processes = new NodeProcesses(isAttached)
    this.#isAttached = isAttached
  }

  processId(): number {
    return process.pid
  }

  homeDirectory(): string {
    return toEnginePath(homedir())
  }

  startTimes(): { monotonic: bigint; real: bigint } {
    return { monotonic: this.monotonicTime(), real: this.realTime() }
  }

  realTime(): bigint {
    return BigInt(Math.round((performance.timeOrigin + performance.now()) * 1000)) * 1000n
  }

  monotonicTime(): bigint {
    return process.hrtime.bigint()
  }

  sleep(nanoseconds: bigint): void {
    const end = this.monotonicTime() + nanoseconds
    const neverSignalled = new Int32Array(new SharedArrayBuffer(4))
    for (let left = nanoseconds; left > 0n; left = end - this.monotonicTime()) {
      Atomics.wait(neverSignalled, 0, 0, Number(left) / 1e6)
    }
  }

  randomBytes(count: number): Uint8Array {
    const bytes = new Uint8Array(count)
    for (let at = 0; at < count; at += RANDOM_CHUNK_BYTES) {
      crypto.getRandomValues(bytes.subarray(at, at + RANDOM_CHUNK_BYTES))
    }
    return bytes
  }

  readInput(most: number): Uint8Array {
    while (this.#isAttached) {
      try {
        return this.files.read(streamNumbers.stdin, most, null)
      } catch (error) {
        // Whoever shares the terminal or pipe may have made it non-blocking.
        if (!isSystemError(error, 'EAGAIN')) throw error
        this.sleep(INPUT_RETRY_NANOSECONDS)
      }
    }
    return new Uint8Array(0)
  }

  isTerminal(stream: keyof typeof streamNumbers): boolean {
    // Loaded here, since it brings in all of `node:net` and few runs ask.
    const { isatty }: typeof import('node:tty') = createRequire(import.meta.url)('node:tty')
    return this.#isAttached && isatty(streamNumbers[stream])
  }
}
