/** Addresses in the form of a `sockaddr`. */
import { unsupported } from '../../finding.ts'
import { readBytes, readInt, writeBytes, writeInt } from '../../memory/data.ts'
import { isNull, NULL, offsetBy, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { allocateZeroed, CStruct, constant, nameOf, release, systemType } from '../abi.ts'
import { stringLength } from '../c-strings.ts'
import { hostSizes, type SocketAddress } from '../network/address.ts'
import { SystemError } from '../system-error.ts'

const forms = {
  AF_INET: { type: 'sockaddr_in', prefix: 'sin' },
  AF_INET6: { type: 'sockaddr_in6', prefix: 'sin6' },
  AF_UNIX: { type: 'sockaddr_un', prefix: 'sun' },
}

function pathOffset(machine: Machine): number {
  return Number(new CStruct(machine, 'sockaddr_un', NULL).field('sun_path').at.address)
}

export function readAddress(machine: Machine, at: Pointer, size: number): SocketAddress {
  const { memory } = machine
  const start = pathOffset(machine)
  if (size < start) throw new SystemError('EINVAL')
  const code = new CStruct(machine, 'sockaddr', at).int('sa_family')
  const family = nameOf(machine, code, ['AF_INET', 'AF_INET6', 'AF_UNIX', 'AF_UNSPEC'])
  if (!family) throw new SystemError('EAFNOSUPPORT')
  if (family === 'AF_UNSPEC') throw unsupported('an address of the family `AF_UNSPEC` is not emulated')
  const { type, prefix } = forms[family]
  const address = new CStruct(machine, type, at)
  if (family === 'AF_UNIX') {
    if (size > address.type.size) throw new SystemError('EINVAL')
    return { family, host: readName(machine, offsetBy(at, start), size - start), port: 0 }
  }
  // Linux lets the size be too large, but POSIX and macOS do not. A whole `sockaddr_storage` is the usual case.
  const isStorage = machine.target.os === 'linux' && size === systemType(machine, 'sockaddr_storage').size
  if (size !== address.type.size && !isStorage) throw new SystemError('EINVAL')
  const [high, low] = readBytes(memory, address.field(`${prefix}_port`).at, 2)
  const host = readBytes(memory, address.field(`${prefix}_addr`).at, hostSizes[family])
  return { family, host, port: high * 256 + low }
}

/** An abstract name fills its size. A path ends at a zero, and what follows need not be initialised. */
function readName(machine: Machine, at: Pointer, size: number): Uint8Array {
  return readBytes(machine.memory, at, stringLength(machine, at, size) || size)
}

/** The bytes of the `sockaddr` of its family. */
export function encodeAddress(machine: Machine, { family, host, port }: SocketAddress): Uint8Array {
  const { memory } = machine
  const { type, prefix } = forms[family]
  const { size, align } = systemType(machine, type)
  const used = family === 'AF_UNIX' ? pathOffset(machine) + host.length : size
  const address = new CStruct(machine, type, allocateZeroed(machine, size, align))
  address.set({ [`${prefix}_family`]: constant(machine, family) }).setPresent({ [`${prefix}_len`]: used })
  if (family === 'AF_UNIX') {
    writeBytes(memory, address.field('sun_path').at, host)
  } else {
    writeBytes(memory, address.field(`${prefix}_port`).at, Uint8Array.of(port >> 8, port))
    writeBytes(memory, address.field(`${prefix}_addr`).at, host)
  }
  const bytes = readBytes(memory, address.at, used)
  release(machine, address.at)
  return bytes
}

/** Writes as much as there is room for, and then the whole size in place of the room. */
export function writeAddress(
  machine: Machine,
  address: SocketAddress | null,
  at: Pointer,
  sizeAt: Pointer,
): void {
  if (isNull(at)) return
  const bytes = address ? encodeAddress(machine, address) : new Uint8Array()
  writeBytes(machine.memory, at, bytes.subarray(0, Number(readInt(machine.memory, sizeAt, 4, false))))
  writeInt(machine.memory, sizeAt, 4, bytes.length)
}
