/** Unix-domain streams. Unlike over TCP, each side knows at once what the other has shut. */
import type { Routine } from '../../threads/routine.ts'
import { type ByteSource, HUNG_UP, WRITABLE } from '../descriptors/description.ts'
import { SystemError } from '../system-error.ts'
import type { SocketAddress } from './address.ts'
import { hasName, Names } from './names.ts'
import type { SendOptions } from './socket.ts'
import { StreamSocket } from './stream-socket.ts'

const streamNames = () => new Names<UnixStreamSocket>()

export class UnixStreamSocket extends StreamSocket {
  private readonly names = this.machine.state(streamNames)

  bind(address: SocketAddress): void {
    this.checkFamily(address)
    this.names.bind(this, address)
  }

  listen(): void {
    if (this.peer || !hasName(this.local)) throw new SystemError('EINVAL')
    this.backlog ??= []
    this.notify()
  }

  connect(to: SocketAddress): void {
    this.checkFamily(to)
    const listener = this.names.find(this, to)
    if (!listener.backlog || listener.isInputShut) throw new SystemError('ECONNREFUSED')
    if (this.peer || this.backlog) throw new SystemError(this.peer ? 'EISCONN' : 'EINVAL')
    const accepted = new UnixStreamSocket(this.machine, this.family)
    accepted.local = listener.local
    accepted.join(this)
    listener.admit(accepted)
    this.notify(true)
  }

  /** A peer may take a name after it has connected. */
  override peerAddress(): SocketAddress {
    return this.peer?.local ?? super.peerAddress()
  }

  override send(size: number, source: ByteSource, options: SendOptions): Routine<number> {
    if (options.to) throw new SystemError(this.peer ? 'EISCONN' : 'EOPNOTSUPP')
    return super.send(size, source, options)
  }

  protected get isOutputOver(): boolean {
    return this.isOutputShut || Boolean(this.peer?.isInputShut)
  }

  protected sendNow(size: number, source: ByteSource): number {
    if (!this.peer) throw new SystemError('ENOTCONN')
    if (this.isOutputShut || (size > 0 && this.isOutputOver)) throw new SystemError('EPIPE')
    return size === 0 ? 0 : this.deliver(this.peer, size, source)
  }

  protected checkCanReceive(): void {
    if (!this.peer) throw new SystemError(this.isLinux ? 'EINVAL' : 'ENOTCONN')
  }

  protected checkEndOfInput(): void {
    this.throwError()
  }

  protected sender(): SocketAddress | null {
    return this.peer && hasName(this.peer.local) ? this.peer.local : null
  }

  shutDown(input: boolean, output: boolean): void {
    const { peer } = this
    if (!peer && !this.isLinux) throw new SystemError('ENOTCONN')
    const sendsEnd = output && !this.isOutputShut
    if (sendsEnd) peer?.arrivals.release(this.machine)
    this.markShut(input, output)
    peer?.markShut(output, input)
    this.notify()
    peer?.notify(sendsEnd || this.isClosed)
  }

  override readiness(): number {
    const own = this.inputReadiness() | this.endings()
    if (this.backlog) return own
    return own | (this.room() > 0 || this.isOutputOver ? WRITABLE : 0) | (this.peer ? 0 : HUNG_UP)
  }

  protected override close(): void {
    for (const waiting of this.backlog?.splice(0) ?? []) {
      waiting.resetPeer()
      waiting.closeNow()
    }
    if (this.received.size > 0) this.resetPeer()
    if (this.peer) this.shutDown(true, true)
    this.names.release(this)
  }

  /** Linux tells a sender that its bytes were never read. */
  private resetPeer(): void {
    if (this.peer && this.isLinux) this.peer.error = 'ECONNRESET'
  }
}
