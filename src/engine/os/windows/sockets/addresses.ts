/** `SOCKADDR_IN` and `SOCKADDR_IN6`. The standard library's bindings lack them; no Windows target differs. */
import { readBytes, readInt, writeBytes, writeInt } from '../../../memory/data.ts'
import { isNull, offsetBy, type Pointer } from '../../../memory/pointer.ts'
import type { Machine } from '../../../runtime/machine.ts'
import { constant } from '../../abi.ts'
import { hostSizes, type SocketAddress } from '../../network/address.ts'
import type { Socket } from '../../network/socket.ts'
import { SystemError } from '../../system-error.ts'

const PORT_OFFSET = 2

function formOf(family: SocketAddress['family']): { size: number; hostOffset: number } {
  return family === 'AF_INET' ? { size: 16, hostOffset: 4 } : { size: 28, hostOffset: 8 }
}

export function readAddress({ machine, family }: Socket, at: Pointer, given: number): SocketAddress {
  const { memory } = machine
  const { size, hostOffset } = formOf(family)
  if (isNull(at) || given < size) throw new SystemError('EFAULT')
  if (readInt(memory, at, 2, false) !== constant(machine, family)) throw new SystemError('EAFNOSUPPORT')
  const [high, low] = readBytes(memory, offsetBy(at, PORT_OFFSET), 2)
  return {
    family,
    host: readBytes(memory, offsetBy(at, hostOffset), hostSizes[family]),
    port: high * 256 + low,
  }
}

export function encodeAddress(machine: Machine, { family, host, port }: SocketAddress): Uint8Array {
  const { size, hostOffset } = formOf(family)
  const bytes = new Uint8Array(size)
  const view = new DataView(bytes.buffer)
  view.setUint16(0, constant(machine, family), true)
  view.setUint16(PORT_OFFSET, port, false)
  bytes.set(host, hostOffset)
  return bytes
}

/** Winsock does not cut an address short. A call asks this before it takes a connection or a datagram. */
export function checkRoomForAddress({ machine, family }: Socket, at: Pointer, sizeAt: Pointer): void {
  if (!isNull(at) && readInt(machine.memory, sizeAt, 4, true) < formOf(family).size)
    throw new SystemError('EFAULT')
}

export function writeAddress(
  socket: Socket,
  address: SocketAddress | null,
  at: Pointer,
  sizeAt: Pointer,
): void {
  if (!address || isNull(at)) return
  checkRoomForAddress(socket, at, sizeAt)
  const { machine } = socket
  const bytes = encodeAddress(machine, address)
  writeBytes(machine.memory, at, bytes)
  writeInt(machine.memory, sizeAt, 4, bytes.length)
}
