/** Stream sockets. Each run has a loopback network of its own, and no socket of the host is ever opened. */
import { unsupported } from '../../finding.ts'
import type { Machine } from '../../runtime/machine.ts'
import type { Routine } from '../../threads/routine.ts'
import {
  type ByteSource,
  FAILED,
  HUNG_UP,
  INPUT_ENDED,
  READABLE,
  WRITABLE,
} from '../descriptors/description.ts'
import { Channel, StreamEnd, type TransferOptions } from '../descriptors/stream.ts'
import { Handover } from '../descriptors/waiting.ts'
import { SystemError } from '../system-error.ts'
import {
  type Family,
  hasSameHost,
  isLocal,
  isWildcard,
  loopback,
  type SocketAddress,
  wildcard,
} from './address.ts'

/** Linux's range of ports for a socket that asks for none. */
const FIRST_FREE_PORT = 32768
const FREE_PORTS = 28232

/** The sockets that hold each port. */
const network = () => ({ ports: new Map<number, Set<Socket>>(), portsGiven: 0 })

export class Socket extends StreamEnd {
  readonly name = 'a socket'
  local: SocketAddress
  remote: SocketAddress | null = null
  /** In nanoseconds. */
  receiveTimeout: bigint | null = null
  sendTimeout: bigint | null = null
  /** The options that are kept, but have no effect on a loopback network. */
  options = new Map<string, Uint8Array>()
  protected override kind = 'socket' as const
  /** The connections not yet accepted; null unless it listens. */
  private backlog: Socket[] | null = null
  private readonly arrivals = new Handover()

  constructor(machine: Machine, family: Family) {
    super(machine)
    this.local = wildcard(family)
    this.allowsShortTransfers = family !== 'AF_UNIX'
  }

  bind(address: SocketAddress): void {
    if (this.local.port !== 0) throw new SystemError('EINVAL')
    if (!isLocal(address)) throw new SystemError('EADDRNOTAVAIL')
    const { ports } = this.machine.state(network)
    const port = address.port || this.freePort()
    const holders = ports.get(port) ?? new Set()
    for (const { local } of holders) {
      const overlaps = isWildcard(local) || isWildcard(address) || hasSameHost(local, address)
      if (local.family === address.family && overlaps) throw new SystemError('EADDRINUSE')
    }
    ports.set(port, holders.add(this))
    this.local = { ...address, port }
  }

  listen(): void {
    if (this.remote) throw new SystemError('EINVAL')
    if (this.local.port === 0) this.bind(this.local)
    this.backlog ??= []
    this.notify()
  }

  /** A connection is made or refused at once, whether or not the socket blocks. */
  connect(to: SocketAddress): void {
    if (this.remote || this.backlog) throw new SystemError('EISCONN')
    if (!isLocal(to)) throw unsupported('connecting to another machine is not emulated')
    const address = isWildcard(to) ? loopback(to.family, to.port) : to
    const listener = [...(this.machine.state(network).ports.get(to.port) ?? [])].find(
      ({ backlog, local }) =>
        backlog && local.family === to.family && (isWildcard(local) || hasSameHost(local, address)),
    )
    if (!listener?.backlog) throw new SystemError('ECONNREFUSED')
    if (this.local.port === 0) this.bind(this.local)
    if (isWildcard(this.local)) this.local = loopback(to.family, this.local.port)
    const accepted = new Socket(this.machine, to.family)
    accepted.local = address
    accepted.options = new Map(listener.options)
    this.join(accepted)
    listener.backlog.push(accepted)
    listener.arrivals.release(this.machine)
    listener.notify(true)
    this.notify(true)
  }

  join(other: Socket): void {
    new Channel(this, other)
    new Channel(other, this)
    this.remote = other.local
    other.remote = this.local
  }

  *accept(): Routine<Socket> {
    const { backlog } = this
    if (!backlog) throw new SystemError('EINVAL')
    yield* this.await(() => backlog.length > 0, 'a connection', this.nonblocking ? 0n : this.receiveTimeout)
    this.arrivals.acquire(this.machine)
    const accepted = backlog.shift() as Socket
    this.notify()
    return accepted
  }

  override read(size: number, options: TransferOptions = {}): Routine<Uint8Array> {
    if (!this.remote) throw new SystemError('ENOTCONN')
    return super.read(size, { timeout: this.nonblocking ? 0n : this.receiveTimeout, ...options })
  }

  override write(size: number, source: ByteSource, options: TransferOptions = {}): Routine<number> {
    if (!this.remote) throw new SystemError('ENOTCONN')
    return super.write(size, source, { timeout: this.nonblocking ? 0n : this.sendTimeout, ...options })
  }

  override readiness(): number {
    const { backlog, incoming, outgoing } = this
    if (backlog) return backlog.length > 0 ? READABLE : 0
    if (!incoming || !outgoing) return WRITABLE | HUNG_UP
    const isPair = this.local.family === 'AF_UNIX'
    const inputEnded = !incoming.writer || !incoming.reader
    // TCP does not tell a sender that the other side has stopped reading.
    const outputEnded = !outgoing.writer || (isPair && !outgoing.reader)
    const lostData = isPair && inputEnded && !outgoing.reader && outgoing.size > 0
    return (
      (incoming.canRead ? READABLE : 0) |
      (outgoing.canWrite ? WRITABLE : 0) |
      (inputEnded ? INPUT_ENDED : 0) |
      (inputEnded && outputEnded ? HUNG_UP : 0) |
      (lostData ? FAILED : 0)
    )
  }

  protected override close(): void {
    super.close()
    for (const waiting of this.backlog?.splice(0) ?? []) waiting.close()
    this.machine.state(network).ports.get(this.local.port)?.delete(this)
  }

  private freePort(): number {
    const state = this.machine.state(network)
    for (let attempt = 0; attempt < FREE_PORTS; attempt++) {
      const port = FIRST_FREE_PORT + (state.portsGiven++ % FREE_PORTS)
      if (!state.ports.get(port)?.size) return port
    }
    throw new SystemError('EADDRINUSE')
  }
}
