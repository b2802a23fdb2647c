/** What UDP and Unix-domain datagrams share: a queue of whole messages, in the order that they were sent. */
import type { Routine } from '../../threads/routine.ts'
import { CHANNEL_CAPACITY } from '../descriptors/byte-queue.ts'
import { READABLE, WRITABLE } from '../descriptors/description.ts'
import { Handover } from '../descriptors/waiting.ts'
import { SystemError } from '../system-error.ts'
import type { SocketAddress } from './address.ts'
import { NOTHING, type Received, type ReceiveOptions, Socket } from './socket.ts'

/** About what Linux counts for each message beside its bytes, so that empty ones fill a queue too. */
const MESSAGE_OVERHEAD = 768

interface Message {
  readonly bytes: Uint8Array
  readonly from: SocketAddress | null
  /** Taking a message comes after its sending, and not after that of later ones. */
  readonly handover: Handover
}

export abstract class DatagramSocket extends Socket {
  readonly type = 'SOCK_DGRAM'
  private readonly messages: Message[] = []
  private load = 0

  get isListening(): boolean {
    return false
  }

  listen(): never {
    throw new SystemError('EOPNOTSUPP')
  }

  accept(): never {
    throw new SystemError('EOPNOTSUPP')
  }

  /** One more message fits, whatever its size, until the queue is over its capacity. */
  protected get isFull(): boolean {
    return this.load >= CHANNEL_CAPACITY
  }

  protected enqueue(bytes: Uint8Array, from: SocketAddress | null): void {
    const handover = new Handover()
    handover.release(this.machine)
    this.messages.push({ bytes, from, handover })
    this.load += bytes.length + MESSAGE_OVERHEAD
    this.notify(true)
  }

  /** Gives whether there were any. */
  protected dropMessages(): boolean {
    this.load = 0
    return this.messages.splice(0).length > 0
  }

  /** Runs when a message has left the queue. */
  protected madeRoom(): void {}

  *receive(size: number, { peek, dontWait }: ReceiveOptions): Routine<Received> {
    const timeout = this.patience('receiveTimeout', dontWait)
    // After a shutdown only a call that would wait is told of the end.
    const canGoOn = () =>
      this.messages.length > 0 || this.error !== null || (this.isInputShut && timeout !== 0n)
    yield* this.await(canGoOn, `a datagram from ${this.name}`, timeout)
    this.throwError()
    if (this.messages.length === 0) return NOTHING
    const [{ bytes, from, handover }] = this.messages
    handover.acquire(this.machine)
    if (!peek) {
      this.messages.shift()
      this.load -= bytes.length + MESSAGE_OVERHEAD
      this.madeRoom()
      this.notify()
    }
    return { bytes: bytes.subarray(0, size), from, wholeSize: bytes.length }
  }

  override readiness(): number {
    return this.endings() | (this.messages.length > 0 ? READABLE : 0) | (this.room() > 0 ? WRITABLE : 0)
  }

  /** Linux counts the next message, and the others all of them. */
  override unread(): number {
    const counted = this.isLinux ? this.messages.slice(0, 1) : this.messages
    return counted.reduce((sum, { bytes }) => sum + bytes.length, 0)
  }

  override room(): number {
    return CHANNEL_CAPACITY
  }
}
