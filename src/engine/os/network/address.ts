/** The addresses of sockets, apart from their form in memory. */

export type InternetFamily = 'AF_INET' | 'AF_INET6'
export type Family = InternetFamily | 'AF_UNIX'

export interface SocketAddress {
  readonly family: Family
  /** In network order. For a Unix-domain socket it is the name, and empty if there is none. */
  readonly host: Uint8Array
  readonly port: number
}

export const hostSizes = { AF_INET: 4, AF_INET6: 16, AF_UNIX: 0 }

/** An IPv6 socket sees an IPv4 address behind these bytes, as `::ffff:a.b.c.d`. */
const MAPPED_PREFIX = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff]

export function wildcard(family: Family): SocketAddress {
  return { family, host: new Uint8Array(hostSizes[family]), port: 0 }
}

export function loopback(family: Family, port: number): SocketAddress {
  const { host } = wildcard(family)
  if (family === 'AF_INET') host[0] = 127
  host[host.length - 1] = 1
  return { family, host, port }
}

/** The address as it is on the network, where a mapped one is IPv4. */
export function unmapped(address: SocketAddress): SocketAddress {
  const { family, host, port } = address
  const isMapped = family === 'AF_INET6' && MAPPED_PREFIX.every((byte, index) => host[index] === byte)
  return isMapped ? { family: 'AF_INET', host: host.subarray(MAPPED_PREFIX.length), port } : address
}

/** The address as a socket of that family sees it. */
export function seenBy(family: Family, address: SocketAddress): SocketAddress {
  const plain = unmapped(address)
  if (plain.family === family) return plain
  return { family, host: Uint8Array.of(...MAPPED_PREFIX, ...plain.host), port: plain.port }
}

export function isWildcard(address: SocketAddress): boolean {
  return unmapped(address).host.every((byte) => byte === 0)
}

export function hasSameHost(left: SocketAddress, right: SocketAddress): boolean {
  return unmapped(left).host.join() === unmapped(right).host.join()
}

export function isSameAddress(left: SocketAddress, right: SocketAddress): boolean {
  return left.port === right.port && hasSameHost(left, right)
}

/** Whether it names the emulated machine itself. */
export function isLocal(address: SocketAddress): boolean {
  if (isWildcard(address)) return true
  const { family, host } = unmapped(address)
  return family === 'AF_INET' ? host[0] === 127 : hasSameHost(address, loopback('AF_INET6', 0))
}
