/** Byte streams between the program's own threads: pipes, and what sockets are built on. */
import type { Machine } from '../../runtime/machine.ts'
import type { Routine } from '../../threads/routine.ts'
import { SystemError } from '../system-error.ts'
import { joinBytes } from '../text.ts'
import { type ByteSource, Description, FAILED, HUNG_UP, READABLE, WRITABLE } from './description.ts'
import { Handover } from './waiting.ts'

/** Linux's default size of a socket's buffer. */
export const CHANNEL_CAPACITY = 212992

/** One direction of a stream. Reading from it comes after every earlier write to it. */
export class Channel {
  size = 0
  /** Null once that end has closed or shut down. */
  reader: StreamEnd | null
  writer: StreamEnd | null
  readonly handover = new Handover()
  private readonly chunks: Uint8Array[] = []

  constructor(writer: StreamEnd, reader: StreamEnd) {
    this.writer = writer
    this.reader = reader
    writer.outgoing = this
    reader.incoming = this
  }

  get canRead(): boolean {
    return this.size > 0 || !this.writer || !this.reader
  }

  get canWrite(): boolean {
    return this.size < CHANNEL_CAPACITY || !this.writer || !this.reader
  }

  push(bytes: Uint8Array): void {
    this.chunks.push(bytes)
    this.size += bytes.length
  }

  take(most: number, keep: boolean): Uint8Array {
    const parts: Uint8Array[] = []
    let wanted = Math.min(most, this.size)
    while (wanted > 0) {
      const part = this.chunks[parts.length].subarray(0, wanted)
      parts.push(part)
      wanted -= part.length
    }
    const taken = joinBytes(parts)
    if (keep || parts.length === 0) return taken
    const last = parts.length - 1
    const rest = this.chunks[last].subarray(parts[last].length)
    this.chunks.splice(0, parts.length, ...(rest.length > 0 ? [rest] : []))
    this.size -= taken.length
    return taken
  }
}

export interface TransferOptions {
  /** In nanoseconds; null waits for ever. The default follows the description's mode. */
  timeout?: bigint | null
  peek?: boolean
}

export abstract class StreamEnd extends Description {
  incoming: Channel | null = null
  outgoing: Channel | null = null

  override *read(size: number, { timeout, peek = false }: TransferOptions = {}): Routine<Uint8Array> {
    const channel = this.incoming
    if (!channel) throw new SystemError('EBADF')
    yield* this.await(() => channel.canRead, `data from ${this.name}`, timeout)
    channel.handover.acquire(this.machine)
    const bytes = channel.take(size, peek)
    if (bytes.length > 0 && !peek) {
      channel.writer?.notify(channel.size === 0)
      this.notify()
    }
    return bytes
  }

  override *write(size: number, source: ByteSource, { timeout }: TransferOptions = {}): Routine<number> {
    const channel = this.outgoing
    if (!channel) throw new SystemError('EBADF')
    yield* this.await(() => channel.canWrite, `room in ${this.name}`, timeout)
    if (!channel.reader || !channel.writer) throw new SystemError('EPIPE')
    const bytes = source(Math.min(size, CHANNEL_CAPACITY - channel.size))
    channel.push(bytes)
    channel.handover.release(this.machine)
    this.notify()
    channel.reader.notify(true)
    return bytes.length
  }

  shutDown(input: boolean, output: boolean): void {
    const { incoming, outgoing } = this
    const peer = incoming?.writer ?? outgoing?.reader
    if (input && incoming) incoming.reader = null
    if (output && outgoing?.writer) {
      outgoing.writer = null
      outgoing.handover.release(this.machine)
    }
    this.notify()
    peer?.notify()
  }

  protected override close(): void {
    this.shutDown(true, true)
  }
}

class PipeEnd extends StreamEnd {
  readonly name = 'a pipe'
  protected override kind = 'fifo' as const

  override readiness(): number {
    const { incoming, outgoing } = this
    if (incoming) return (incoming.size > 0 ? READABLE : 0) | (incoming.writer ? 0 : HUNG_UP)
    return (outgoing?.canWrite ? WRITABLE : 0) | (outgoing?.reader ? 0 : FAILED)
  }
}

export function createPipe(machine: Machine): [reader: StreamEnd, writer: StreamEnd] {
  const [reader, writer] = [new PipeEnd(machine), new PipeEnd(machine)]
  reader.access = 'O_RDONLY'
  writer.access = 'O_WRONLY'
  new Channel(writer, reader)
  return [reader, writer]
}
