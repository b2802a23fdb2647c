/** A pipe between the engine and a child. The engine's end never blocks, and the child's does. */
import fs from 'node:fs'
import { isSystemError } from '../../engine/os/system-error.ts'
import { attempt } from './failures.ts'

const { O_RDONLY, O_WRONLY, O_NONBLOCK } = fs.constants
const CHUNK_BYTES = 65536

function unlessBlocked(transfer: () => number): number | null {
  try {
    return attempt(transfer)
  } catch (error) {
    if (isSystemError(error, 'EAGAIN')) return null
    throw error
  }
}

export class NamedPipe {
  /** For the caller to close, once the child has its copy. */
  readonly childEnd: number
  readonly #path: string
  readonly #isToChild: boolean
  /** A pipe to a child has one too, for taking back what the child did not read. */
  readonly #reader: number
  #writer: number | null

  /** Each end is opened after one of the other kind, or else without blocking. */
  constructor(path: string, isToChild: boolean) {
    this.#path = path
    this.#isToChild = isToChild
    this.#reader = this.#open(O_RDONLY | O_NONBLOCK)
    this.#writer = isToChild ? this.#open(O_WRONLY | O_NONBLOCK) : null
    this.childEnd = this.#open(isToChild ? O_RDONLY : O_WRONLY)
  }

  read(): Uint8Array | null {
    const buffer = Buffer.allocUnsafeSlow(CHUNK_BYTES)
    const count = unlessBlocked(() => fs.readSync(this.#reader, buffer, 0, CHUNK_BYTES, null))
    return count === null ? null : new Uint8Array(buffer.subarray(0, count))
  }

  write(bytes: Uint8Array): number {
    return unlessBlocked(() => fs.writeSync(this.#writer as number, bytes)) ?? 0
  }

  /** A child that opens `/dev/stdin` afresh waits for a writer, as the pipe has a name. One that comes and goes will do. */
  end(): void {
    fs.closeSync(this.#writer ?? this.#open(O_WRONLY | O_NONBLOCK))
    this.#writer = null
  }

  /** Gives what the child did not read. */
  close(): Uint8Array {
    const unread: Uint8Array[] = []
    if (this.#writer !== null) fs.closeSync(this.#writer)
    for (let bytes = this.#isToChild ? this.read() : null; bytes?.length; bytes = this.read())
      unread.push(bytes)
    fs.closeSync(this.#reader)
    return new Uint8Array(Buffer.concat(unread))
  }

  #open(flags: number): number {
    return attempt(() => fs.openSync(this.#path, flags))
  }
}
