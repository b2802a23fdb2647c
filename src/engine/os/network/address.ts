/** Internet addresses, and their form in a `sockaddr`. */

import { readBytes, readInt, writeBytes, writeInt } from '../../memory/data.ts'
import { isNull, NULL, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { allocateZeroed, CStruct, constant, release, systemType } from '../abi.ts'
import { SystemError } from '../system-error.ts'

export type InternetFamily = 'AF_INET' | 'AF_INET6'
export type Family = InternetFamily | 'AF_UNIX'

export interface SocketAddress {
  readonly family: Family
  /** In network order. A socket of a pair has no bytes here. */
  readonly host: Uint8Array
  readonly port: number
}

const forms = {
  AF_INET: { type: 'sockaddr_in', prefix: 'sin', hostBytes: 4 },
  AF_INET6: { type: 'sockaddr_in6', prefix: 'sin6', hostBytes: 16 },
}

export function wildcard(family: Family): SocketAddress {
  return { family, host: new Uint8Array(family === 'AF_UNIX' ? 0 : forms[family].hostBytes), port: 0 }
}

export function loopback(family: Family, port: number): SocketAddress {
  const { host } = wildcard(family)
  if (family === 'AF_INET') host[0] = 127
  host[host.length - 1] = 1
  return { family, host, port }
}

export function isWildcard({ host }: SocketAddress): boolean {
  return host.every((byte) => byte === 0)
}

export function hasSameHost(left: SocketAddress, right: SocketAddress): boolean {
  return left.host.join() === right.host.join()
}

/** Whether it names the emulated machine itself. */
export function isLocal(address: SocketAddress): boolean {
  if (isWildcard(address)) return true
  return address.family === 'AF_INET'
    ? address.host[0] === 127
    : hasSameHost(address, loopback('AF_INET6', 0))
}

export function readAddress(
  machine: Machine,
  family: InternetFamily,
  at: Pointer,
  size: number,
): SocketAddress {
  const { type, prefix, hostBytes } = forms[family]
  const address = new CStruct(machine, type, at)
  // Linux lets the size be too large, but POSIX and macOS do not.
  if (size !== address.type.size) throw new SystemError('EINVAL')
  if (address.int(`${prefix}_family`) !== constant(machine, family)) throw new SystemError('EAFNOSUPPORT')
  const [high, low] = readBytes(machine.memory, address.field(`${prefix}_port`).at, 2)
  const host = readBytes(machine.memory, address.field(`${prefix}_addr`).at, hostBytes)
  return { family, host, port: high * 256 + low }
}

/** The bytes of the `sockaddr` of its family. */
export function encodeAddress(machine: Machine, { family, host, port }: SocketAddress): Uint8Array {
  const { type, prefix } = family === 'AF_UNIX' ? { type: 'sockaddr_un', prefix: 'sun' } : forms[family]
  const { size, align } = systemType(machine, type)
  // An unnamed socket's address ends before the path.
  const used = family === 'AF_UNIX' ? new CStruct(machine, type, NULL).field('sun_path').at.address : size
  const address = new CStruct(machine, type, allocateZeroed(machine, size, align))
  address.set({ [`${prefix}_family`]: constant(machine, family) }).setPresent({ [`${prefix}_len`]: used })
  if (family !== 'AF_UNIX') {
    writeBytes(machine.memory, address.field(`${prefix}_port`).at, Uint8Array.of(port >> 8, port))
    writeBytes(machine.memory, address.field(`${prefix}_addr`).at, host)
  }
  const bytes = readBytes(machine.memory, address.at, used)
  release(machine, address.at)
  return bytes
}

/** Writes as much as there is room for, and then the whole size in place of the room. */
export function writeAddress(machine: Machine, address: SocketAddress, at: Pointer, sizeAt: Pointer): void {
  if (isNull(at)) return
  const bytes = encodeAddress(machine, address)
  writeBytes(machine.memory, at, bytes.subarray(0, Number(readInt(machine.memory, sizeAt, 4, false))))
  writeInt(machine.memory, sizeAt, 4, bytes.length)
}
