/** The functions of `<sys/socket.h>`, but for options. */
import { unsupported } from '../../finding.ts'
import { isNull, NULL, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { blockingShim, type ShimTable, shim } from '../../runtime/shim.ts'
import type { Routine } from '../../threads/routine.ts'
import { CStruct, constant, flagsOf, nameOf, wordOf } from '../abi.ts'
import { descriptors } from '../descriptors/table.ts'
import type { ProgramBuffer } from '../descriptors/transfer.ts'
import type { SocketAddress } from '../network/address.ts'
import { checkSocketsAllowed, createPair, createSocket, socketType } from '../network/index.ts'
import { receiveInto, sendFrom } from '../network/messages.ts'
import { resolverShims } from '../network/resolver.ts'
import { Socket } from '../network/socket.ts'
import { SystemError } from '../system-error.ts'
import { openPair, readBuffers } from './descriptors.ts'
import { encodeAddress, readAddress, writeAddress } from './socket-addresses.ts'

export function socketOf(machine: Machine, fd: number): Socket {
  return descriptors(machine).getAs(fd, Socket, 'ENOTSOCK')
}

const modeFlags = ['SOCK_NONBLOCK', 'SOCK_CLOEXEC'] as const

interface Mode {
  nonblocking: boolean
  closeOnExec: boolean
}

function modeOf(machine: Machine, call: string, word: number): Mode {
  const flags = flagsOf(machine, call, word, modeFlags)
  return { nonblocking: flags.has('SOCK_NONBLOCK'), closeOnExec: flags.has('SOCK_CLOEXEC') }
}

/** A socket's type comes in one word with its mode. */
function splitType(machine: Machine, call: string, word: number) {
  const flags = word & wordOf(machine, modeFlags)
  return { type: socketType(machine, call, word - flags), mode: modeOf(machine, call, flags) }
}

function openSocket(socket: Socket, { nonblocking, closeOnExec }: Mode): number {
  socket.nonblocking ||= nonblocking
  return descriptors(socket.machine).add(socket, closeOnExec)
}

export function* accept(
  machine: Machine,
  fd: number,
  at: Pointer,
  sizeAt: Pointer,
  word = 0,
): Routine<number> {
  const listener = socketOf(machine, fd)
  const mode = modeOf(machine, 'accept4', word)
  const accepted = yield* listener.during(() => listener.accept())
  writeAddress(machine, accepted.remote, at, sizeAt)
  return openSocket(accepted, mode)
}

function send(
  socket: Socket,
  buffers: readonly ProgramBuffer[],
  word: number,
  toAt = NULL,
  toSize = 0,
): Routine<number> {
  const { machine } = socket
  const flags = flagsOf(machine, 'send', word, ['MSG_NOSIGNAL', 'MSG_DONTWAIT'])
  const to = isNull(toAt) || toSize === 0 ? {} : { to: readAddress(machine, toAt, toSize) }
  return sendFrom(socket, buffers, { ...to, dontWait: flags.has('MSG_DONTWAIT') })
}

function* receive(
  socket: Socket,
  buffers: readonly ProgramBuffer[],
  word: number,
): Routine<{ count: number; from: SocketAddress | null; isCut: boolean }> {
  const { machine } = socket
  // On Linux `MSG_TRUNC` asks for a datagram's whole size. It means other things to a stream.
  const asksSize = socket.type === 'SOCK_DGRAM' && machine.target.os === 'linux' ? ['MSG_TRUNC'] : []
  const known = ['MSG_PEEK', 'MSG_DONTWAIT', 'MSG_WAITALL', 'MSG_CMSG_CLOEXEC', ...asksSize]
  const flags = flagsOf(machine, 'recv', word, known)
  const { bytes, from, wholeSize } = yield* receiveInto(socket, buffers, {
    peek: flags.has('MSG_PEEK'),
    waitForAll: flags.has('MSG_WAITALL'),
    dontWait: flags.has('MSG_DONTWAIT'),
  })
  return { count: flags.has('MSG_TRUNC') ? wholeSize : bytes.length, from, isCut: wholeSize > bytes.length }
}

function buffersOf(machine: Machine, header: CStruct): ProgramBuffer[] {
  return readBuffers(machine, header.pointer('msg_iov'), header.number('msg_iovlen'))
}

const transferShims: ShimTable = {
  send: blockingShim(['i32', 'ptr', 'usize', 'i32'], 'isize', (machine, fd, at, size, word) =>
    send(socketOf(machine, fd), [{ at, size }], word),
  ),
  sendto: blockingShim(
    ['i32', 'ptr', 'usize', 'i32', 'ptr', 'u32'],
    'isize',
    (machine, fd, at, size, word, toAt, toSize) =>
      send(socketOf(machine, fd), [{ at, size }], word, toAt, toSize),
  ),
  sendmsg: blockingShim(['i32', 'ptr', 'i32'], 'isize', (machine, fd, at, word) => {
    const socket = socketOf(machine, fd)
    const header = new CStruct(machine, 'msghdr', at)
    if (header.int('msg_controllen') !== 0)
      throw unsupported('`sendmsg` with control messages is not emulated')
    return send(
      socket,
      buffersOf(machine, header),
      word,
      header.pointer('msg_name'),
      header.number('msg_namelen'),
    )
  }),
  recv: blockingShim(['i32', 'ptr', 'usize', 'i32'], 'isize', function* (machine, fd, at, size, word) {
    return (yield* receive(socketOf(machine, fd), [{ at, size }], word)).count
  }),
  recvfrom: blockingShim(
    ['i32', 'ptr', 'usize', 'i32', 'ptr', 'ptr'],
    'isize',
    function* (machine, fd, at, size, word, fromAt, sizeAt) {
      const { count, from } = yield* receive(socketOf(machine, fd), [{ at, size }], word)
      writeAddress(machine, from, fromAt, sizeAt)
      return count
    },
  ),
  recvmsg: blockingShim(['i32', 'ptr', 'i32'], 'isize', function* (machine, fd, at, word) {
    const socket = socketOf(machine, fd)
    const header = new CStruct(machine, 'msghdr', at)
    const { count, from, isCut } = yield* receive(socket, buffersOf(machine, header), word)
    writeAddress(machine, from, header.pointer('msg_name'), header.field('msg_namelen').at)
    header.set({ msg_controllen: 0, msg_flags: isCut ? constant(machine, 'MSG_TRUNC') : 0 })
    return count
  }),
}

export const socketShims: ShimTable = {
  ...transferShims,
  ...resolverShims('addrinfo', encodeAddress),
  socketpair: shim(['i32', 'i32', 'i32', 'ptr'], 'i32', (machine, family, word, protocol, array) => {
    if (family !== constant(machine, 'AF_UNIX')) throw new SystemError('EOPNOTSUPP')
    const { type, mode } = splitType(machine, 'socketpair', word)
    if (protocol !== 0) throw new SystemError('EPROTONOSUPPORT')
    return openPair(machine, array, createPair(machine, type), mode)
  }),
  socket: shim(['i32', 'i32', 'i32'], 'i32', (machine, familyCode, word, protocol) => {
    checkSocketsAllowed(machine)
    const family = nameOf(machine, familyCode, ['AF_INET', 'AF_INET6', 'AF_UNIX'])
    if (!family) throw unsupported('`socket` is emulated only for `AF_INET`, `AF_INET6` and `AF_UNIX`')
    const { type, mode } = splitType(machine, 'socket', word)
    return openSocket(createSocket(machine, family, type, protocol), mode)
  }),
  bind: shim(['i32', 'ptr', 'u32'], 'i32', (machine, fd, at, size) => {
    socketOf(machine, fd).bind(readAddress(machine, at, size))
    return 0
  }),
  listen: shim(['i32', 'i32'], 'i32', (machine, fd) => {
    socketOf(machine, fd).listen()
    return 0
  }),
  connect: shim(['i32', 'ptr', 'u32'], 'i32', (machine, fd, at, size) => {
    socketOf(machine, fd).connect(readAddress(machine, at, size))
    return 0
  }),
  accept: blockingShim(['i32', 'ptr', 'ptr'], 'i32', (machine, fd, at, sizeAt) =>
    accept(machine, fd, at, sizeAt),
  ),
  shutdown: shim(['i32', 'i32'], 'i32', (machine, fd, code) => {
    const socket = socketOf(machine, fd)
    const how = nameOf(machine, code, ['SHUT_RD', 'SHUT_WR', 'SHUT_RDWR'])
    if (!how) throw new SystemError('EINVAL')
    socket.shutDown(how !== 'SHUT_WR', how !== 'SHUT_RD')
    return 0
  }),
  getsockname: shim(['i32', 'ptr', 'ptr'], 'i32', (machine, fd, at, sizeAt) => {
    writeAddress(machine, socketOf(machine, fd).local, at, sizeAt)
    return 0
  }),
  getpeername: shim(['i32', 'ptr', 'ptr'], 'i32', (machine, fd, at, sizeAt) => {
    writeAddress(machine, socketOf(machine, fd).peerAddress(), at, sizeAt)
    return 0
  }),
}
