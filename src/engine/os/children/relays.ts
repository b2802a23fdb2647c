/**
 * The program's pipes exist only in the engine. A child is given a pipe of the host's, and a relay carries bytes
 * between the two. It holds the description open, as the child's own descriptor would.
 */
import { unsupported } from '../../finding.ts'
import type { HostProcesses, PipeHandle } from '../../host-processes.ts'
import type { Routine } from '../../threads/routine.ts'
import { type Description, FAILED } from '../descriptors/description.ts'
import { StreamEnd } from '../descriptors/stream.ts'
import { OpenFile } from '../files/open-file.ts'
import { SystemError } from '../system-error.ts'
import { joinBytes } from '../text.ts'

const NO_BYTES: Uint8Array = new Uint8Array(0)
const CHUNK_BYTES = 65536

export abstract class Relay {
  readonly pipe: PipeHandle
  readonly description: Description
  isOpen = true
  protected readonly host: HostProcesses
  /** Taken from one side, and not yet given to the other. */
  protected held = NO_BYTES

  constructor(host: HostProcesses, description: Description, direction: 'to-child' | 'from-child') {
    this.host = host
    try {
      this.pipe = host.openPipe(direction)
    } catch (error) {
      if (!(error instanceof SystemError)) throw error
      throw unsupported(`the host could not make a pipe for a child process: \`${error.code}\``, {
        help: ['it needs `/bin/sh`, `mkfifo` and a temporary folder'],
      })
    }
    this.description = description.retain()
  }

  /** Carries what it can without waiting. False if nothing changed. */
  abstract carry(): boolean

  /** Whether a thread waits on the program's own end. */
  get isAwaited(): boolean {
    if (!(this.description instanceof StreamEnd)) return false
    const { incoming, outgoing } = this.description
    return [incoming?.writer, outgoing?.reader].some((end) => end && end.watchers.size > 0)
  }

  close(): void {
    this.isOpen = false
    this.giveBack(joinBytes([this.host.closePipe(this.pipe), this.held]))
    this.description.release()
  }

  protected giveBack(_unread: Uint8Array): void {}

  /** Null if it would have to wait. */
  protected attempt<Result>(transfer: () => Routine<Result>): Result | null | SystemError {
    const { description } = this
    const { nonblocking } = description
    description.nonblocking = true
    try {
      const step = transfer().next()
      if (!step.done) throw new Error(`${description.name} blocked, though it was told not to`)
      return step.value
    } catch (error) {
      if (!(error instanceof SystemError)) throw error
      return error.code === 'EAGAIN' ? null : error
    } finally {
      description.nonblocking = nonblocking
    }
  }
}

/** It lasts until no process has the host's pipe open, or the program stops listening. */
export class OutputRelay extends Relay {
  constructor(host: HostProcesses, description: Description) {
    super(host, description, 'from-child')
  }

  carry(): boolean {
    const { description } = this
    if (description instanceof StreamEnd && description.readiness() & FAILED) return this.end()
    if (this.held.length === 0) {
      const bytes = this.host.readPipe(this.pipe)
      if (bytes === null) return false
      if (bytes.length === 0) return this.end()
      this.held = bytes
    }
    const { held } = this
    const source = (size: number, start = 0) => held.slice(start, start + size)
    const count = this.attempt(() => description.write(held.length, source))
    if (count instanceof SystemError) return this.end()
    this.held = held.subarray(count ?? 0)
    return count !== null
  }

  private end(): true {
    this.close()
    return true
  }
}

/** It reads ahead of the child, so it lasts until that ends, and then puts back what was not read. */
export class InputRelay extends Relay {
  private isAtEnd = false

  constructor(host: HostProcesses, description: Description) {
    super(host, description, 'to-child')
  }

  carry(): boolean {
    if (this.held.length === 0 && !this.isAtEnd) {
      const bytes = this.attempt(() => this.description.read(CHUNK_BYTES))
      if (bytes === null) return false
      this.held = bytes instanceof SystemError ? NO_BYTES : bytes
      this.isAtEnd = this.held.length === 0
    }
    if (this.isAtEnd) {
      this.host.endPipe(this.pipe)
      return false
    }
    const count = this.host.writePipe(this.pipe, this.held)
    this.held = this.held.subarray(count)
    return count > 0
  }

  protected override giveBack(unread: Uint8Array): void {
    const { description } = this
    if (unread.length === 0) return
    if (description instanceof OpenFile)
      description.position = Math.max(0, description.position - unread.length)
    if (!(description instanceof StreamEnd) || !description.incoming) return
    const channel = description.incoming
    channel.push(joinBytes([unread, channel.take(channel.size, false)]))
    description.notify(true)
  }
}
