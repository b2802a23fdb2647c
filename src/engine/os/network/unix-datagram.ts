/** Unix-domain datagrams. None is lost: a sender waits for room, and is told if the receiver has gone. */
import type { Routine } from '../../threads/routine.ts'
import { CHANNEL_CAPACITY } from '../descriptors/byte-queue.ts'
import type { ByteSource } from '../descriptors/description.ts'
import { SystemError } from '../system-error.ts'
import type { SocketAddress } from './address.ts'
import { DatagramSocket } from './datagram-socket.ts'
import { hasName, Names } from './names.ts'
import type { SendOptions } from './socket.ts'

/** unix(7): the size of the sender's buffer, less 32 bytes. */
const LARGEST_MESSAGE = CHANNEL_CAPACITY - 32

const datagramNames = () => new Names<UnixDatagramSocket>()

export class UnixDatagramSocket extends DatagramSocket {
  private peer: UnixDatagramSocket | null = null
  /** The senders that have found this socket full, and are to be told when that changes. */
  private readonly heldUp = new Set<UnixDatagramSocket>()
  private readonly names = this.machine.state(datagramNames)

  join(other: UnixDatagramSocket): void {
    this.peer = other
    other.peer = this
  }

  bind(address: SocketAddress): void {
    this.checkFamily(address)
    this.names.bind(this, address)
  }

  connect(to: SocketAddress): void {
    const receiver = this.find(to)
    receiver.checkAccepts(this)
    if (receiver !== this.peer) this.leavePeer()
    this.peer = receiver
    this.notify()
  }

  override peerAddress(): SocketAddress {
    return this.peer?.local ?? super.peerAddress()
  }

  private find(address: SocketAddress): UnixDatagramSocket {
    this.checkFamily(address)
    return this.names.find(this, address)
  }

  private checkAccepts(sender: UnixDatagramSocket): void {
    if (this.peer && this.peer !== sender) throw new SystemError('EPERM')
  }

  /** What the old peer sent is thrown away. If it is connected to this socket, it learns of that. */
  private leavePeer(): void {
    const { peer } = this
    this.peer = null
    if (!peer || !this.dropMessages()) return
    this.madeRoom()
    if (peer.peer !== this) return
    peer.error = 'ECONNRESET'
    peer.notify(true)
  }

  *send(size: number, source: ByteSource, { to, dontWait }: SendOptions): Routine<number> {
    if (size > LARGEST_MESSAGE) throw new SystemError('EMSGSIZE')
    this.throwError()
    if (this.isOutputShut) throw new SystemError('EPIPE')
    const receiver = to ? this.find(to) : this.peer
    if (!receiver) throw new SystemError(this.isLinux ? 'ENOTCONN' : 'EDESTADDRREQ')
    receiver.checkAccepts(this)
    const canGoOn = () => receiver.hasRoomFor(this) || this.isOutputShut
    yield* this.await(canGoOn, `room in ${this.name}`, this.patience('sendTimeout', dontWait))
    if (receiver.isClosed) {
      if (receiver === this.peer) this.leavePeer()
      this.notify()
      throw new SystemError(this.isLinux ? 'ECONNREFUSED' : 'ECONNRESET')
    }
    if (receiver.isInputShut || this.isOutputShut) throw new SystemError('EPIPE')
    receiver.enqueue(source(size), hasName(this.local) ? this.local : null)
    this.notify()
    return size
  }

  /** Also true if the sender would fail, and so need not wait. */
  private hasRoomFor(sender: UnixDatagramSocket): boolean {
    if (!this.isFull || this.isInputShut) return true
    this.heldUp.add(sender)
    return false
  }

  protected override madeRoom(): void {
    const senders = [...this.heldUp]
    this.heldUp.clear()
    for (const sender of senders) sender.notify(true)
  }

  override room(): number {
    return !this.peer || this.peer.hasRoomFor(this) ? LARGEST_MESSAGE : 0
  }

  shutDown(input: boolean, output: boolean): void {
    if (!this.peer && !this.isLinux) throw new SystemError('ENOTCONN')
    this.markShut(input, output)
    this.madeRoom()
    this.notify()
  }

  protected override close(): void {
    this.peer = null
    this.dropMessages()
    this.madeRoom()
    this.names.release(this)
  }
}
