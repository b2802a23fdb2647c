/** TCP over the loopback network, where each segment arrives within the call that sends it. */
import { unsupported } from '../../finding.ts'
import { type ByteSource, HUNG_UP, WRITABLE } from '../descriptors/description.ts'
import { SystemError } from '../system-error.ts'
import { type SocketAddress, seenBy } from './address.ts'
import { destination, origin, Ports } from './ports.ts'
import { StreamSocket } from './stream-socket.ts'

const tcpPorts = () => new Ports<TcpSocket>()

export class TcpSocket extends StreamSocket {
  /** `ended` follows a reset, or both sides' last byte. `refused` follows a `connect` that did not wait. */
  private state: 'idle' | 'connected' | 'ended' | 'refused' = 'idle'
  /** A `connect` said that it was in progress, and no later one has said how it went. */
  private owesConnectResult = false
  private hasSentEnd = false
  private hasReceivedEnd = false
  private readonly ports = this.machine.state(tcpPorts)

  get isConnected(): boolean {
    return this.state === 'connected'
  }

  get wasRefused(): boolean {
    return this.state === 'refused'
  }

  get wasReset(): boolean {
    return this.state === 'ended' && !(this.hasSentEnd && this.hasReceivedEnd)
  }

  bind(address: SocketAddress): void {
    this.checkFamily(address)
    this.ports.bind(this, address)
  }

  listen(): void {
    if (this.state !== 'idle') throw new SystemError('EINVAL')
    this.ports.bindIfUnbound(this)
    // Sockets may share an address until one of them listens.
    if (!this.backlog) this.ports.checkFree(this, this.local)
    this.startAfresh()
    this.backlog ??= []
    this.notify()
  }

  /** The connection is made or refused at once. A socket that does not block has to ask which. */
  connect(to: SocketAddress): void {
    if (this.state !== 'idle' || this.backlog) {
      this.connectAgain()
      return
    }
    this.checkFamily(to)
    const address = destination(this, to)
    const listeners = this.ports.receivers(address, (holder) => holder.isListening)
    if (listeners.length === 0 && !this.nonblocking) throw new SystemError('ECONNREFUSED')
    this.ports.bindIfUnbound(this)
    if (listeners.length > 0) {
      this.reach(listeners[this.local.port % listeners.length], address)
    } else {
      this.finish('refused')
      this.error = 'ECONNREFUSED'
      this.markShut(true, true)
    }
    this.notify(true)
    this.owesConnectResult = this.nonblocking
    if (this.nonblocking) throw new SystemError('EINPROGRESS')
  }

  private reach(listener: TcpSocket, address: SocketAddress): void {
    this.local = origin(this, address)
    this.remote = address
    const accepted = new TcpSocket(this.machine, listener.family)
    accepted.local = seenBy(listener.family, address)
    accepted.remote = seenBy(listener.family, this.local)
    accepted.settings = listener.settings.copy()
    this.ports.hold(accepted, 'lent')
    accepted.join(this)
    accepted.state = 'connected'
    this.state = 'connected'
    listener.admit(accepted)
  }

  /** Linux tells a second `connect` how the first one went. */
  private connectAgain(): void {
    const isOwed = this.owesConnectResult
    this.owesConnectResult = false
    if (isOwed && this.state === 'refused' && this.error) this.startAfresh()
    if (isOwed && this.state !== 'connected') this.throwError()
    if (this.state === 'refused') {
      throw unsupported('`connect` on a socket whose connection was refused is not emulated', {
        help: ['POSIX leaves the state of such a socket open; close it, and make another'],
      })
    }
    if (!isOwed || !this.isLinux) throw new SystemError('EISCONN')
  }

  private startAfresh(): void {
    this.state = 'idle'
    this.isInputShut = false
    this.isOutputShut = false
  }

  override peerAddress(): SocketAddress {
    if (this.state !== 'connected') throw new SystemError('ENOTCONN')
    return super.peerAddress()
  }

  protected get isOutputOver(): boolean {
    return this.state !== 'connected' || this.isOutputShut || this.isPeerDeaf
  }

  /** A peer that has only shut its input still queues bytes. One that has shut both sides answers with a reset. */
  private get isPeerDeaf(): boolean {
    return this.hasReceivedEnd && Boolean(this.peer?.isInputShut)
  }

  protected sendNow(size: number, source: ByteSource, isFirstPart: boolean): number {
    const { peer } = this
    if (!peer || this.isOutputShut) {
      if (isFirstPart) this.throwError()
      throw new SystemError(peer || this.isLinux ? 'EPIPE' : 'ENOTCONN')
    }
    if (size === 0) return 0
    if (!this.isPeerDeaf) return this.deliver(peer, size, source)
    const lost = source(size)
    peer.reset()
    this.reset()
    return lost.length
  }

  protected checkCanReceive(): void {
    const isUnconnected = this.state === 'idle' && !this.isInputShut
    if (this.backlog || isUnconnected) throw new SystemError('ENOTCONN')
  }

  protected checkEndOfInput(): void {
    if (!this.hasReceivedEnd) this.throwError()
  }

  protected sender(): null {
    return null
  }

  shutDown(input: boolean, output: boolean): void {
    if (this.backlog && this.isLinux) {
      if (input) this.stopListening()
      return
    }
    const { isConnected } = this
    // Linux shuts a socket that is not connected, and still reports the error.
    if (isConnected || this.isLinux) this.markShut(input, output)
    const sendsEnd = isConnected && output && !this.hasSentEnd
    if (sendsEnd) this.sendEnd()
    this.owesConnectResult = false
    this.notify()
    if (!isConnected) throw new SystemError('ENOTCONN')
    this.peer?.notify(sendsEnd)
  }

  private stopListening(): void {
    const waiting = this.backlog ?? []
    this.backlog = null
    this.finish('idle')
    for (const connection of waiting) {
      connection.abort()
      connection.closeNow()
    }
    this.notify()
  }

  private sendEnd(): void {
    const { peer } = this
    if (!peer) return
    this.hasSentEnd = true
    peer.hasReceivedEnd = true
    peer.isInputShut = true
    peer.arrivals.release(this.machine)
    if (!this.hasReceivedEnd) return
    this.finish('ended')
    peer.finish('ended')
  }

  /** A port that the system chose is free again, though the socket is still open. */
  private finish(state: 'idle' | 'ended' | 'refused'): void {
    this.state = state
    if (this.portClaim === 'lent') this.ports.release(this)
  }

  /** Ends the connection from this side, with a reset. */
  private abort(): void {
    if (this.state !== 'connected') return
    this.finish('ended')
    this.peer?.reset()
  }

  private reset(): void {
    if (this.state !== 'connected') return
    this.finish('ended')
    this.error = this.hasReceivedEnd ? 'EPIPE' : 'ECONNRESET'
    this.markShut(true, true)
    this.arrivals.release(this.machine)
    this.notify(true)
  }

  override readiness(): number {
    if (this.backlog) return this.inputReadiness()
    return (
      this.inputReadiness() |
      this.endings() |
      (this.room() > 0 || this.isOutputOver ? WRITABLE : 0) |
      (this.state === 'connected' ? 0 : HUNG_UP)
    )
  }

  protected override close(): void {
    const { isOn, seconds } = this.settings.linger
    if (this.backlog) this.stopListening()
    if (this.received.size > 0 || (isOn && seconds === 0)) this.abort()
    if (this.state === 'connected') this.shutDown(true, true)
    this.markShut(true, true)
    this.ports.release(this)
  }
}
