/** Sending and receiving through Winsock, without overlapped I/O. */
import type { Int } from '../../../../bundle/ids.ts'
import { unsupported } from '../../../finding.ts'
import { readInt, writeInt } from '../../../memory/data.ts'
import { isNull, NULL, type Pointer } from '../../../memory/pointer.ts'
import type { Machine } from '../../../runtime/machine.ts'
import { blockingShim, type ShimTable } from '../../../runtime/shim.ts'
import type { Routine } from '../../../threads/routine.ts'
import { CStruct, flagsOf } from '../../abi.ts'
import type { ProgramBuffer } from '../../descriptors/transfer.ts'
import { receiveInto, sendFrom } from '../../network/messages.ts'
import type { Socket } from '../../network/socket.ts'
import { isSystemError, SystemError } from '../../system-error.ts'
import { checkRoomForAddress, readAddress, writeAddress } from './addresses.ts'
import { bound, socketObject, WinsockError } from './objects.ts'

/** Winsock has an error of its own for a call that blocked until its time ran out. */
function* timingOut<Result>({ nonblocking }: Socket, call: Routine<Result>): Routine<Result> {
  try {
    return yield* call
  } catch (error) {
    throw !nonblocking && isSystemError(error, 'EAGAIN') ? new SystemError('ETIMEDOUT') : error
  }
}

function send(
  machine: Machine,
  handle: Int,
  buffers: readonly ProgramBuffer[],
  word: number,
  toAt = NULL,
  toSize = 0,
): Routine<number> {
  const { socket, shut } = socketObject(machine, handle)
  flagsOf(machine, 'send', word, [])
  if (shut.output) throw new WinsockError('WSAESHUTDOWN')
  const isAddressed = socket.type === 'SOCK_DGRAM' && !isNull(toAt)
  if (!isAddressed && socket.type === 'SOCK_DGRAM' && !socket.remote) throw new SystemError('ENOTCONN')
  return timingOut(
    socket,
    sendFrom(socket, buffers, isAddressed ? { to: readAddress(socket, toAt, toSize) } : {}),
  )
}

function* receive(
  machine: Machine,
  handle: Int,
  buffers: readonly ProgramBuffer[],
  word: number,
  fromAt = NULL,
  sizeAt = NULL,
): Routine<number> {
  const { socket, shut } = socketObject(machine, handle)
  const flags = flagsOf(machine, 'recv', word, ['MSG_PEEK', 'MSG_WAITALL'])
  if (shut.input) throw new WinsockError('WSAESHUTDOWN')
  if (socket.type === 'SOCK_DGRAM') checkRoomForAddress(bound(socket), fromAt, sizeAt)
  const options = { peek: flags.has('MSG_PEEK'), waitForAll: flags.has('MSG_WAITALL') }
  const { bytes, from, wholeSize } = yield* timingOut(socket, receiveInto(socket, buffers, options))
  writeAddress(socket, from, fromAt, sizeAt)
  // The buffer is filled with the datagram's start, and the call still fails.
  if (wholeSize > bytes.length) throw new SystemError('EMSGSIZE')
  return bytes.length
}

function oneBuffer(at: Pointer, size: number): ProgramBuffer[] {
  if (size < 0) throw new SystemError('EINVAL')
  return [{ at, size }]
}

function readBuffers(machine: Machine, array: Pointer, count: number, overlapped: Pointer): ProgramBuffer[] {
  if (!isNull(overlapped)) throw unsupported('overlapped I/O on a socket is not emulated')
  return Array.from({ length: count }, (_, index) => {
    const entry = CStruct.element(machine, 'WSABUF', array, index)
    return { at: entry.pointer('buf'), size: entry.int('len') }
  })
}

export const transferShims: ShimTable = {
  send: blockingShim(['handle', 'ptr', 'i32', 'i32'], 'i32', (machine, handle, at, size, word) =>
    send(machine, handle, oneBuffer(at, size), word),
  ),
  sendto: blockingShim(
    ['handle', 'ptr', 'i32', 'i32', 'ptr', 'i32'],
    'i32',
    (machine, handle, at, size, word, toAt, toSize) =>
      send(machine, handle, oneBuffer(at, size), word, toAt, toSize),
  ),
  recv: blockingShim(['handle', 'ptr', 'i32', 'i32'], 'i32', (machine, handle, at, size, word) =>
    receive(machine, handle, oneBuffer(at, size), word),
  ),
  recvfrom: blockingShim(
    ['handle', 'ptr', 'i32', 'i32', 'ptr', 'ptr'],
    'i32',
    (machine, handle, at, size, word, fromAt, sizeAt) =>
      receive(machine, handle, oneBuffer(at, size), word, fromAt, sizeAt),
  ),
  WSASend: blockingShim(
    ['handle', 'ptr', 'u32', 'ptr', 'u32', 'ptr', 'ptr'],
    'i32',
    function* (machine, handle, array, count, sentAt, word, overlapped) {
      const sent = yield* send(machine, handle, readBuffers(machine, array, count, overlapped), word)
      writeInt(machine.memory, sentAt, 4, sent)
      return 0
    },
  ),
  WSARecv: blockingShim(
    ['handle', 'ptr', 'u32', 'ptr', 'ptr', 'ptr', 'ptr'],
    'i32',
    function* (machine, handle, array, count, receivedAt, flagsAt, overlapped) {
      const { memory } = machine
      const word = Number(readInt(memory, flagsAt, 4, true))
      const received = yield* receive(machine, handle, readBuffers(machine, array, count, overlapped), word)
      writeInt(memory, receivedAt, 4, received)
      writeInt(memory, flagsAt, 4, 0)
      return 0
    },
  ),
}
