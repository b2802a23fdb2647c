/** Which sockets hold each port of the loopback network. TCP and UDP have a table each. */
import { unsupported } from '../../finding.ts'
import { SystemError } from '../system-error.ts'
import {
  hasSameHost,
  isLocal,
  isWildcard,
  loopback,
  type SocketAddress,
  seenBy,
  unmapped,
} from './address.ts'
import type { Socket } from './socket.ts'

/** Linux's range of ports for a socket that asks for none. */
const FIRST_FREE_PORT = 32768
const FREE_PORTS = 28232

/** Whether a socket with the address `own` gets what is sent to `address`. `[::]` covers IPv4 too. */
function covers(socket: Socket, own: SocketAddress, address: SocketAddress): boolean {
  if (!isWildcard(own)) return hasSameHost(own, address)
  const { family } = unmapped(own)
  return (
    family === unmapped(address).family || (family === 'AF_INET6' && !socket.settings.isOn('IPV6_V6ONLY'))
  )
}

function mayShare(newcomer: Socket, holder: Socket): boolean {
  const both = (name: 'SO_REUSEADDR' | 'SO_REUSEPORT') =>
    newcomer.settings.isOn(name) && holder.settings.isOn(name)
  // On Windows a listener needs no option to bind beside the connections of an earlier one.
  if (newcomer.machine.target.os === 'windows' && holder.type === 'SOCK_STREAM' && holder.remote) return true
  return both('SO_REUSEPORT') || (both('SO_REUSEADDR') && !holder.isListening)
}

/** Lower for a socket that is bound more narrowly. */
function breadth({ local }: Socket): number {
  return !isWildcard(local) ? 0 : unmapped(local).family === 'AF_INET' ? 1 : 2
}

export class Ports<Holder extends Socket> {
  private readonly holders = new Map<number, Set<Holder>>()
  private given = 0

  bind(socket: Holder, address: SocketAddress): void {
    if (!isLocal(address)) throw new SystemError('EADDRNOTAVAIL')
    const isMapped = unmapped(address) !== address
    if (socket.portClaim !== 'none' || (isMapped && socket.settings.isOn('IPV6_V6ONLY')))
      throw new SystemError('EINVAL')
    const local = { ...address, port: address.port || this.freePort() }
    this.checkFree(socket, local)
    socket.local = local
    // Linux notes that a socket at one IPv6 address can get no IPv4 traffic.
    const isIpv6Alone = address.family === 'AF_INET6' && !isMapped && !isWildcard(address)
    if (isIpv6Alone && socket.machine.target.os === 'linux') socket.settings.integers.set('IPV6_V6ONLY', 1)
    this.hold(socket, address.port === 0 ? 'lent' : 'named')
  }

  bindIfUnbound(socket: Holder): void {
    if (socket.portClaim === 'none') this.bind(socket, { ...socket.local, port: 0 })
  }

  checkFree(socket: Holder, address: SocketAddress): void {
    for (const holder of this.holders.get(address.port) ?? []) {
      const overlaps = covers(holder, holder.local, address) || covers(socket, address, holder.local)
      if (holder !== socket && overlaps && !mayShare(socket, holder)) throw new SystemError('EADDRINUSE')
    }
  }

  hold(socket: Holder, claim: 'lent' | 'named'): void {
    socket.portClaim = claim
    const { port } = socket.local
    this.holders.set(port, (this.holders.get(port) ?? new Set<Holder>()).add(socket))
  }

  /** The socket still gives the port as its own. */
  release(socket: Holder): void {
    socket.portClaim = 'none'
    this.holders.get(socket.local.port)?.delete(socket)
  }

  /** Those that would take what is sent to the address and are bound most narrowly, the oldest first. */
  receivers(address: SocketAddress, isWilling: (holder: Holder) => boolean): Holder[] {
    const all = [...(this.holders.get(address.port) ?? [])].filter(
      (holder) => isWilling(holder) && covers(holder, holder.local, address),
    )
    const least = Math.min(...all.map(breadth))
    return all.filter((holder) => breadth(holder) === least)
  }

  private freePort(): number {
    for (let attempt = 0; attempt < FREE_PORTS; attempt++) {
      const port = FIRST_FREE_PORT + (this.given++ % FREE_PORTS)
      if (!this.holders.get(port)?.size) return port
    }
    throw new SystemError('EADDRINUSE')
  }
}

/** Where a socket's traffic for `to` goes, as that socket sees it. The wildcard means this machine. */
export function destination(socket: Socket, to: SocketAddress): SocketAddress {
  if (!isLocal(to)) throw unsupported('reaching another machine is not emulated')
  const { family } = unmapped(to)
  const isReachable = isWildcard(socket.local)
    ? covers(socket, socket.local, to)
    : unmapped(socket.local).family === family
  if (!isReachable) throw new SystemError('ENETUNREACH')
  return seenBy(socket.family, isWildcard(to) ? loopback(family, to.port) : to)
}

/** The address that a bound socket's traffic for `to` comes from. */
export function origin({ family, local }: Socket, to: SocketAddress): SocketAddress {
  return isWildcard(local) ? seenBy(family, loopback(unmapped(to).family, local.port)) : local
}
