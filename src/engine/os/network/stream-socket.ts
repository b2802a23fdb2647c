/** What TCP and Unix-domain streams share: listening, and moving bytes to a peer. */
import type { Routine } from '../../threads/routine.ts'
import { ByteQueue } from '../descriptors/byte-queue.ts'
import { type ByteSource, READABLE } from '../descriptors/description.ts'
import { inParts } from '../descriptors/transfer.ts'
import { Handover } from '../descriptors/waiting.ts'
import { SystemError } from '../system-error.ts'
import { joinBytes } from '../text.ts'
import type { SocketAddress } from './address.ts'
import { NOTHING, type Received, type ReceiveOptions, type SendOptions, Socket } from './socket.ts'

export abstract class StreamSocket extends Socket {
  readonly type = 'SOCK_STREAM'
  /** It stays when either side has closed. */
  protected peer: this | null = null
  protected readonly received = new ByteQueue()
  /** The connections not yet accepted; null unless it listens. */
  protected backlog: this[] | null = null
  /** Taking bytes, the end of input or a connection comes after the thread that sent them. */
  protected readonly arrivals = new Handover()

  /** Whether a send would fail or be thrown away, and so need not wait for room. */
  protected abstract get isOutputOver(): boolean
  /** Sends what fits of `size` bytes, once there is room or output is over. */
  protected abstract sendNow(size: number, source: ByteSource, isFirstPart: boolean): number
  protected abstract checkCanReceive(): void
  /** Throws what a receive gives when no bytes are left, unless that is the end of input. */
  protected abstract checkEndOfInput(): void
  protected abstract sender(): SocketAddress | null

  get isListening(): boolean {
    return this.backlog !== null
  }

  get waitingConnections(): number {
    return this.backlog?.length ?? 0
  }

  join(other: this): void {
    this.peer = other
    other.peer = this
    this.remote ??= other.local
    other.remote ??= this.local
  }

  /** Lets a connection wait for `accept`. There is no limit to how many do. */
  protected admit(accepted: this): void {
    this.backlog?.push(accepted)
    this.arrivals.release(this.machine)
    this.notify(true)
  }

  *accept(): Routine<Socket> {
    const canGoOn = () => !this.backlog || this.backlog.length > 0 || this.isInputShut
    yield* this.await(canGoOn, 'a connection', this.patience('receiveTimeout'))
    const accepted = this.backlog?.shift()
    if (!accepted) throw new SystemError(this.backlog && this.nonblocking ? 'EAGAIN' : 'EINVAL')
    this.arrivals.acquire(this.machine)
    this.notify()
    // The BSDs pass the listener's mode on, and Linux does not.
    accepted.nonblocking = this.nonblocking && !this.isLinux
    return accepted
  }

  send(size: number, source: ByteSource, { dontWait }: SendOptions): Routine<number> {
    const timeout = this.patience('sendTimeout', dontWait)
    return inParts(size, (done) => this.sendPart(size - done, source, done, timeout))
  }

  private *sendPart(size: number, source: ByteSource, done: number, timeout: bigint | null): Routine<number> {
    yield* this.await(
      () => size === 0 || this.room() > 0 || this.isOutputOver,
      `room in ${this.name}`,
      timeout,
    )
    return this.sendNow(size, (count) => source(count, done), done === 0)
  }

  protected deliver(peer: this, size: number, source: ByteSource): number {
    const bytes = source(Math.min(size, peer.received.room))
    peer.received.push(bytes)
    peer.arrivals.release(this.machine)
    this.notify()
    peer.notify(true)
    return bytes.length
  }

  *receive(size: number, options: ReceiveOptions): Routine<Received> {
    const { waitForAll, dontWait } = options
    this.checkCanReceive()
    // Only Linux waits for bytes that there is no room for.
    if (size === 0 && !this.isLinux) return NOTHING
    const timeout = this.patience('receiveTimeout', dontWait)
    const parts: Uint8Array[] = []
    const socket = this
    yield* inParts(waitForAll ? size : 0, function* (done) {
      const part = yield* socket.receivePart(size - done, options, timeout)
      if (part) parts.push(part)
      else if (done === 0) socket.checkEndOfInput()
      return part?.length ?? 0
    })
    const bytes = joinBytes(parts)
    return { bytes, from: parts.length > 0 ? this.sender() : null, wholeSize: bytes.length }
  }

  /** Null if input is over. */
  private *receivePart(
    size: number,
    options: ReceiveOptions,
    timeout: bigint | null,
  ): Routine<Uint8Array | null> {
    const { peek = false, waitForAll } = options
    const { received } = this
    let last: Uint8Array | null = null
    const canGoOn = () => {
      // A socket that only this call keeps open closes as the bytes arrive, not when its thread next runs.
      if (this.isHeldByOneCallAlone && !this.isClosed && !peek && received.size >= (waitForAll ? size : 1)) {
        last = received.take(size, false)
        this.closeNow()
      }
      return received.size > 0 || this.isInputShut || this.isClosed
    }
    yield* this.await(canGoOn, `data from ${this.name}`, timeout)
    this.arrivals.acquire(this.machine)
    if (last || received.size === 0) return last
    const bytes = received.take(size, peek)
    if (bytes.length > 0 && !peek) {
      this.peer?.notify(received.size === 0)
      this.notify()
    }
    return bytes
  }

  protected inputReadiness(): number {
    return this.received.size > 0 || this.waitingConnections > 0 ? READABLE : 0
  }

  override unread(): number {
    if (this.backlog) throw new SystemError('EINVAL')
    return this.received.size
  }

  override room(): number {
    return (this.peer ?? this).received.room
  }
}
