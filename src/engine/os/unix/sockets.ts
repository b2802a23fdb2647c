/** TCP sockets and socket pairs. */
import { unsupported } from '../../finding.ts'
import { writePointer } from '../../memory/data.ts'
import { isNull, NULL, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { blockingShim, type ShimTable, shim } from '../../runtime/shim.ts'
import type { Routine } from '../../threads/routine.ts'
import { CStruct, constant, flagsOf, nameOf, systemType, wordOf } from '../abi.ts'
import { mallocCopy } from '../c/heap.ts'
import { readText } from '../c-strings.ts'
import { descriptors } from '../descriptors/table.ts'
import { readInto, writeFrom } from '../descriptors/transfer.ts'
import { refusal } from '../isolation.ts'
import { encodeAddress, loopback, readAddress, type SocketAddress, writeAddress } from '../network/address.ts'
import { Socket } from '../network/socket.ts'
import { SystemError } from '../system-error.ts'
import { openPair } from './descriptors.ts'

export function socketOf(machine: Machine, fd: number): Socket {
  return descriptors(machine).getAs(fd, Socket, 'ENOTSOCK')
}

const modeFlags = ['SOCK_NONBLOCK', 'SOCK_CLOEXEC'] as const

function modeOf(
  machine: Machine,
  call: string,
  word: number,
): { nonblocking: boolean; closeOnExec: boolean } {
  const flags = flagsOf(machine, call, word, modeFlags)
  return { nonblocking: flags.has('SOCK_NONBLOCK'), closeOnExec: flags.has('SOCK_CLOEXEC') }
}

/** The flags that come with a socket's type. */
function streamFlags(machine: Machine, call: string, type: number): number {
  const flags = type & wordOf(machine, modeFlags)
  if (type - flags === constant(machine, 'SOCK_STREAM')) return flags
  throw unsupported(`\`${call}\` is emulated only for \`SOCK_STREAM\``)
}

function openSocket(machine: Machine, call: string, socket: Socket, word: number): number {
  const { nonblocking, closeOnExec } = modeOf(machine, call, word)
  socket.nonblocking = nonblocking
  return descriptors(machine).add(socket, closeOnExec)
}

function addressFor(socket: Socket, at: Pointer, size: number): SocketAddress {
  const { family } = socket.local
  if (family === 'AF_UNIX') throw unsupported('Unix-domain sockets with names are not emulated')
  return readAddress(socket.machine, family, at, size)
}

export function* accept(
  machine: Machine,
  fd: number,
  at: Pointer,
  sizeAt: Pointer,
  word = 0,
): Routine<number> {
  const listener = socketOf(machine, fd)
  const accepted = yield* listener.accept()
  writeAddress(machine, accepted.remote as SocketAddress, at, sizeAt)
  const acceptedFd = openSocket(machine, 'accept4', accepted, word)
  // The BSDs pass the listener's mode on, and Linux does not.
  if (machine.target.os === 'macos') accepted.nonblocking = listener.nonblocking
  return acceptedFd
}

/** Only `localhost` has an address. Rust parses numeric addresses itself. */
function getaddrinfo(
  machine: Machine,
  name: Pointer,
  service: Pointer,
  hints: Pointer,
  result: Pointer,
): number {
  const port = isNull(service) ? '0' : readText(machine, service)
  if (isNull(name) || readText(machine, name) !== 'localhost' || !/^\d+$/.test(port)) {
    throw unsupported('`getaddrinfo` is emulated only for `localhost`, with a numeric port')
  }
  const wanted = isNull(hints) ? 0 : new CStruct(machine, 'addrinfo', hints).int('ai_family')
  const family = nameOf(machine, wanted, ['AF_INET6']) ?? 'AF_INET'
  const address = encodeAddress(machine, loopback(family, Number(port)))
  const entry = mallocCopy(machine, new Uint8Array(systemType(machine, 'addrinfo').size))
  new CStruct(machine, 'addrinfo', entry).set({
    ai_family: constant(machine, family),
    ai_socktype: constant(machine, 'SOCK_STREAM'),
    ai_protocol: constant(machine, 'IPPROTO_TCP'),
    ai_addrlen: address.length,
    ai_addr: mallocCopy(machine, address),
    ai_next: NULL,
  })
  writePointer(machine.memory, result, entry)
  return 0
}

export const socketShims: ShimTable = {
  socketpair: shim(['i32', 'i32', 'i32', 'ptr'], 'i32', (machine, family, type, protocol, array) => {
    if (family !== constant(machine, 'AF_UNIX')) throw new SystemError('EOPNOTSUPP')
    const mode = modeOf(machine, 'socketpair', streamFlags(machine, 'socketpair', type))
    if (protocol !== 0) throw new SystemError('EPROTONOSUPPORT')
    const pair = [new Socket(machine, 'AF_UNIX'), new Socket(machine, 'AF_UNIX')]
    pair[0].join(pair[1])
    return openPair(machine, array, pair, mode)
  }),
  socket: shim(['i32', 'i32', 'i32'], 'i32', (machine, familyCode, type, protocol) => {
    // Isolation has no need to forbid this. But a program that asks for errors gets the one that Miri gives.
    const { isolation, isolationError } = machine.options
    if (isolation && isolationError !== 'abort') throw refusal(machine, 'socket')
    const family = nameOf(machine, familyCode, ['AF_INET', 'AF_INET6'])
    if (!family) throw unsupported('`socket` is emulated only for `AF_INET` and `AF_INET6`')
    const flags = streamFlags(machine, 'socket', type)
    if (protocol !== 0 && protocol !== constant(machine, 'IPPROTO_TCP'))
      throw new SystemError('EPROTONOSUPPORT')
    return openSocket(machine, 'socket', new Socket(machine, family), flags)
  }),
  bind: shim(['i32', 'ptr', 'u32'], 'i32', (machine, fd, at, size) => {
    const socket = socketOf(machine, fd)
    socket.bind(addressFor(socket, at, size))
    return 0
  }),
  listen: shim(['i32', 'i32'], 'i32', (machine, fd) => {
    socketOf(machine, fd).listen()
    return 0
  }),
  connect: shim(['i32', 'ptr', 'u32'], 'i32', (machine, fd, at, size) => {
    const socket = socketOf(machine, fd)
    socket.connect(addressFor(socket, at, size))
    return 0
  }),
  accept: blockingShim(['i32', 'ptr', 'ptr'], 'i32', (machine, fd, at, sizeAt) =>
    accept(machine, fd, at, sizeAt),
  ),
  shutdown: shim(['i32', 'i32'], 'i32', (machine, fd, code) => {
    const socket = socketOf(machine, fd)
    const how = nameOf(machine, code, ['SHUT_RD', 'SHUT_WR', 'SHUT_RDWR'])
    if (!how) throw new SystemError('EINVAL')
    if (!socket.remote) throw new SystemError('ENOTCONN')
    socket.shutDown(how !== 'SHUT_WR', how !== 'SHUT_RD')
    return 0
  }),
  send: blockingShim(['i32', 'ptr', 'usize', 'i32'], 'isize', (machine, fd, at, size, word) => {
    const socket = socketOf(machine, fd)
    const flags = flagsOf(machine, 'send', word, ['MSG_NOSIGNAL', 'MSG_DONTWAIT'])
    const options = flags.has('MSG_DONTWAIT') ? { timeout: 0n } : {}
    return writeFrom(socket, [{ at, size }], (most, source) => socket.write(most, source, options))
  }),
  recv: blockingShim(['i32', 'ptr', 'usize', 'i32'], 'isize', (machine, fd, at, size, word) => {
    const socket = socketOf(machine, fd)
    const flags = flagsOf(machine, 'recv', word, ['MSG_PEEK', 'MSG_DONTWAIT'])
    const options = { peek: flags.has('MSG_PEEK'), ...(flags.has('MSG_DONTWAIT') && { timeout: 0n }) }
    return readInto(socket, [{ at, size }], (most) => socket.read(most, options))
  }),
  getsockname: shim(['i32', 'ptr', 'ptr'], 'i32', (machine, fd, at, sizeAt) => {
    writeAddress(machine, socketOf(machine, fd).local, at, sizeAt)
    return 0
  }),
  getpeername: shim(['i32', 'ptr', 'ptr'], 'i32', (machine, fd, at, sizeAt) => {
    const { remote } = socketOf(machine, fd)
    if (!remote) throw new SystemError('ENOTCONN')
    writeAddress(machine, remote, at, sizeAt)
    return 0
  }),
  getaddrinfo: shim(['ptr', 'ptr', 'ptr', 'ptr'], 'i32', getaddrinfo),
  freeaddrinfo: shim(['ptr'], 'void', (machine, entry) => {
    machine.memory.free(new CStruct(machine, 'addrinfo', entry).pointer('ai_addr'), 'c-heap')
    machine.memory.free(entry, 'c-heap')
  }),
}
