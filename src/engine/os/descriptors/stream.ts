/** Pipes: byte streams with one direction, between the program's own threads. */
import type { Machine } from '../../runtime/machine.ts'
import type { Routine } from '../../threads/routine.ts'
import { optionalConstant } from '../abi.ts'
import { SystemError } from '../system-error.ts'
import { ByteQueue } from './byte-queue.ts'
import { type ByteSource, Description, FAILED, HUNG_UP, READABLE, WRITABLE } from './description.ts'
import { inParts } from './transfer.ts'
import { Handover } from './waiting.ts'

/** What POSIX promises, for a target that names no `PIPE_BUF`. */
const LEAST_PIPE_BUF = 512

/** The inside of a pipe. Reading from it comes after every earlier write to it. */
export class Channel extends ByteQueue {
  /** Null once that end has closed. */
  reader: StreamEnd | null
  writer: StreamEnd | null
  readonly handover = new Handover()

  constructor(writer: StreamEnd, reader: StreamEnd) {
    super()
    this.writer = writer
    this.reader = reader
    writer.outgoing = this
    reader.incoming = this
  }

  get canRead(): boolean {
    return this.size > 0 || !this.writer
  }
}

/** One end of a pipe. It has either `incoming` or `outgoing`. */
export class StreamEnd extends Description {
  readonly name = 'a pipe'
  incoming: Channel | null = null
  outgoing: Channel | null = null
  protected override kind = 'fifo' as const
  /** A write of up to this many bytes is never split. */
  private readonly atomicSize = optionalConstant(this.machine, 'PIPE_BUF') ?? LEAST_PIPE_BUF

  override *read(size: number): Routine<Uint8Array> {
    const channel = this.incoming
    if (!channel) throw new SystemError('EBADF')
    yield* this.await(() => channel.canRead, `data from ${this.name}`)
    channel.handover.acquire(this.machine)
    const bytes = channel.take(size, false)
    if (bytes.length > 0) {
      channel.writer?.notify(channel.size === 0)
      this.notify()
    }
    return bytes
  }

  override write(size: number, source: ByteSource): Routine<number> {
    const timeout = this.nonblocking ? 0n : null
    const least = size <= this.atomicSize ? size : 1
    return inParts(size, (done) =>
      this.writePart(least, size - done, (count) => source(count, done), timeout),
    )
  }

  private *writePart(
    least: number,
    most: number,
    source: ByteSource,
    timeout: bigint | null,
  ): Routine<number> {
    const channel = this.outgoing
    if (!channel) throw new SystemError('EBADF')
    yield* this.await(() => channel.room >= least || !channel.reader, `room in ${this.name}`, timeout)
    if (!channel.reader) throw new SystemError('EPIPE')
    const bytes = source(Math.min(most, channel.room))
    channel.push(bytes)
    channel.handover.release(this.machine)
    this.notify()
    channel.reader.notify(true)
    return bytes.length
  }

  override readiness(): number {
    const { incoming, outgoing } = this
    if (incoming) return (incoming.size > 0 ? READABLE : 0) | (incoming.writer ? 0 : HUNG_UP)
    // Writable means that no write is refused, so that an edge follows each `EAGAIN`.
    return (this.room() >= this.atomicSize ? WRITABLE : 0) | (outgoing?.reader ? 0 : FAILED)
  }

  override unread(): number {
    return (this.incoming ?? this.outgoing)?.size ?? 0
  }

  override room(): number {
    return this.outgoing?.room ?? 0
  }

  protected override close(): void {
    const { incoming, outgoing } = this
    if (incoming) incoming.reader = null
    if (outgoing) {
      outgoing.writer = null
      outgoing.handover.release(this.machine)
    }
    this.notify()
    const peer = incoming?.writer ?? outgoing?.reader
    peer?.notify()
  }
}

export function createPipe(machine: Machine): [reader: StreamEnd, writer: StreamEnd] {
  const [reader, writer] = [new StreamEnd(machine), new StreamEnd(machine)]
  reader.access = 'O_RDONLY'
  writer.access = 'O_WRONLY'
  new Channel(writer, reader)
  return [reader, writer]
}
