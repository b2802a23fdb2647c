// biome-ignore-all lint/correctness/useYield: sending never blocks, but shares an interface with what does
/** UDP over the loopback network. A datagram is lost only if no socket takes it, or that socket is full. */
import type { Routine } from '../../threads/routine.ts'
import type { ByteSource } from '../descriptors/description.ts'
import { SystemError } from '../system-error.ts'
import { isSameAddress, type SocketAddress, seenBy, unmapped } from './address.ts'
import { DatagramSocket } from './datagram-socket.ts'
import { destination, origin, Ports } from './ports.ts'
import type { SendOptions } from './socket.ts'

/** What a length of 16 bits leaves after the headers. */
const LARGEST_OVER_IPV4 = 65507
const LARGEST_OVER_IPV6 = 65527

const udpPorts = () => new Ports<UdpSocket>()

export class UdpSocket extends DatagramSocket {
  private readonly ports = this.machine.state(udpPorts)

  bind(address: SocketAddress): void {
    this.checkFamily(address)
    this.ports.bind(this, address)
  }

  /** From now on the socket sends there by default, and takes nothing from elsewhere. */
  connect(to: SocketAddress): void {
    const address = this.route(to)
    this.local = origin(this, address)
    this.remote = address
  }

  private route(to: SocketAddress): SocketAddress {
    // Linux lets an IPv6 socket name an IPv4 address without mapping it.
    if (!(this.isLinux && this.family === 'AF_INET6' && to.family === 'AF_INET')) this.checkFamily(to)
    this.ports.bindIfUnbound(this)
    return destination(this, to)
  }

  *send(size: number, source: ByteSource, { to }: SendOptions): Routine<number> {
    if (to && this.remote && this.machine.target.os === 'macos') throw new SystemError('EISCONN')
    const address = to ? this.route(to) : this.remote
    if (!address) throw new SystemError('EDESTADDRREQ')
    if (address.port === 0) throw new SystemError('EINVAL')
    const largest = unmapped(address).family === 'AF_INET' ? LARGEST_OVER_IPV4 : LARGEST_OVER_IPV6
    if (size > largest) throw new SystemError('EMSGSIZE')
    if (this.machine.target.os !== 'windows') this.throwError()
    if (this.isOutputShut) throw new SystemError('EPIPE')
    const bytes = source(size)
    const from = origin(this, address)
    const receiver = this.receiverOf(from, address)
    if (!receiver) this.noteRefusal(address)
    else if (!receiver.isFull) receiver.enqueue(bytes, seenBy(receiver.family, from))
    return size
  }

  private receiverOf(from: SocketAddress, to: SocketAddress): UdpSocket | undefined {
    const connected = this.ports.receivers(to, ({ remote }) => remote !== null && isSameAddress(remote, from))
    const found = connected.length > 0 ? connected : this.ports.receivers(to, ({ remote }) => !remote)
    // `SO_REUSEPORT` spreads senders over the sockets. With `SO_REUSEADDR` the newest gets all.
    const isSpread = found.at(-1)?.settings.isOn('SO_REUSEPORT')
    return found.at(isSpread ? from.port % found.length : -1)
  }

  /** A later call learns that the port was closed: on Windows always, and elsewhere if connected to it. */
  private noteRefusal(address: SocketAddress): void {
    if (this.machine.target.os === 'windows') this.error = 'ECONNRESET'
    else if (this.remote && isSameAddress(this.remote, address)) this.error = 'ECONNREFUSED'
    else return
    this.notify(true)
  }

  /** Linux shuts a socket that is not connected, and still reports the error. */
  shutDown(input: boolean, output: boolean): void {
    if (this.remote || this.isLinux) this.markShut(input, output)
    this.notify()
    if (!this.remote) throw new SystemError('ENOTCONN')
  }

  protected override close(): void {
    this.ports.release(this)
  }
}
