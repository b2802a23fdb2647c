/** Winsock: starting it, and making, naming and closing sockets. */
import type { Int } from '../../../../bundle/ids.ts'
import { unsupported } from '../../../finding.ts'
import { readInt } from '../../../memory/data.ts'
import { isNull, type Pointer } from '../../../memory/pointer.ts'
import type { Machine } from '../../../runtime/machine.ts'
import { blockingShim, type ShimTable, shim } from '../../../runtime/shim.ts'
import { CStruct, constant, flagsOf, nameOf } from '../../abi.ts'
import { lastErrorPlace, setErrorNumber } from '../../errno.ts'
import { isWildcard } from '../../network/address.ts'
import { checkSocketsAllowed, createSocket, protocols, socketType } from '../../network/index.ts'
import { setIntegerOption } from '../../network/options.ts'
import { resolverShims } from '../../network/resolver.ts'
import { processId } from '../../process.ts'
import { SystemError } from '../../system-error.ts'
import { handles } from '../handles.ts'
import { checkRoomForAddress, encodeAddress, readAddress, writeAddress } from './addresses.ts'
import {
  bound,
  checkStarted,
  SocketObject,
  socketObject,
  socketOf,
  winsockState,
  withWinsockErrors,
} from './objects.ts'
import { optionShims } from './options.ts'
import { select } from './select.ts'
import { transferShims } from './transfers.ts'

/** 2.2, with the major number in the low byte. */
const VERSION = 0x0202

function startUp(machine: Machine, wanted: number, data: Pointer): number {
  if (wanted !== VERSION) throw unsupported('only version 2.2 of Winsock is emulated')
  new CStruct(machine, 'WSADATA', data).zero().set({ wVersion: VERSION, wHighVersion: VERSION })
  machine.state(winsockState).starts++
  return 0
}

function open(machine: Machine, familyCode: number, typeCode: number, protocol: number): Int {
  checkStarted(machine)
  checkSocketsAllowed(machine)
  const family = nameOf(machine, familyCode, ['AF_INET', 'AF_INET6'])
  if (!family) throw unsupported('on Windows, `socket` is emulated only for `AF_INET` and `AF_INET6`')
  const socket = createSocket(machine, family, socketType(machine, 'socket', typeCode), protocol)
  if (family === 'AF_INET6') setIntegerOption(socket, 'IPV6_V6ONLY', 1)
  return handles(machine).add(new SocketObject(socket))
}

/** The copy is made at once, and its handle waits in the description until `WSASocketW` is given that. */
function duplicate(machine: Machine, handle: Int, process: number, info: Pointer): number {
  const object = socketObject(machine, handle)
  if (process !== processId(machine))
    throw unsupported('sharing a socket with another process is not emulated')
  const { family, type } = object.socket
  new CStruct(machine, 'WSAPROTOCOL_INFOW', info).zero().set({
    iAddressFamily: constant(machine, family),
    iSocketType: constant(machine, type),
    iProtocol: constant(machine, protocols[type]),
    dwProviderReserved: handles(machine).add(object),
  })
  return 0
}

function takeDuplicate(machine: Machine, info: Pointer): Int {
  const handle = new CStruct(machine, 'WSAPROTOCOL_INFOW', info).int('dwProviderReserved')
  if (handles(machine).get(handle) instanceof SocketObject) return handle
  throw unsupported('`WSASocketW` takes a description only from `WSADuplicateSocketW` here')
}

const socketShims: ShimTable = {
  WSAStartup: shim(['u16', 'ptr'], 'i32', startUp),
  WSACleanup: shim([], 'i32', (machine) => {
    checkStarted(machine)
    machine.state(winsockState).starts--
    return 0
  }),
  WSAGetLastError: shim([], 'i32', (machine) =>
    Number(readInt(machine.memory, lastErrorPlace(machine), 4, true)),
  ),
  WSASetLastError: shim(['i32'], 'void', setErrorNumber),
  socket: shim(['i32', 'i32', 'i32'], 'handle', open),
  WSASocketW: shim(
    ['i32', 'i32', 'i32', 'ptr', 'u32', 'u32'],
    'handle',
    (machine, family, type, protocol, info, group, word) => {
      flagsOf(machine, 'WSASocketW', word, ['WSA_FLAG_OVERLAPPED', 'WSA_FLAG_NO_HANDLE_INHERIT'])
      if (group !== 0) throw unsupported('groups of sockets are not emulated')
      return isNull(info) ? open(machine, family, type, protocol) : takeDuplicate(machine, info)
    },
  ),
  WSADuplicateSocketW: shim(['handle', 'u32', 'ptr'], 'i32', duplicate),
  closesocket: shim(['handle'], 'i32', (machine, handle) => {
    socketObject(machine, handle)
    handles(machine).close(handle)
    return 0
  }),
  bind: shim(['handle', 'ptr', 'i32'], 'i32', (machine, handle, at, size) => {
    const socket = socketOf(machine, handle)
    socket.bind(readAddress(socket, at, size))
    return 0
  }),
  listen: shim(['handle', 'i32'], 'i32', (machine, handle) => {
    bound(socketOf(machine, handle)).listen()
    return 0
  }),
  connect: shim(['handle', 'ptr', 'i32'], 'i32', (machine, handle, at, size) => {
    const socket = socketOf(machine, handle)
    const address = readAddress(socket, at, size)
    // Unix takes the wildcard to mean this machine.
    if (socket.type === 'SOCK_STREAM' && isWildcard(address)) throw new SystemError('EADDRNOTAVAIL')
    socket.connect(address)
    return 0
  }),
  accept: blockingShim(['handle', 'ptr', 'ptr'], 'handle', function* (machine, handle, at, sizeAt) {
    const listener = socketOf(machine, handle)
    checkRoomForAddress(listener, at, sizeAt)
    const accepted = yield* listener.during(() => listener.accept())
    writeAddress(accepted, accepted.remote, at, sizeAt)
    return handles(machine).add(new SocketObject(accepted))
  }),
  shutdown: shim(['handle', 'i32'], 'i32', (machine, handle, code) => {
    const { socket, shut } = socketObject(machine, handle)
    const how = nameOf(machine, code, ['SD_RECEIVE', 'SD_SEND', 'SD_BOTH'])
    if (!how) throw new SystemError('EINVAL')
    const [input, output] = [how !== 'SD_SEND', how !== 'SD_RECEIVE']
    if (socket.type === 'SOCK_STREAM') socket.shutDown(input, output)
    shut.input ||= input
    shut.output ||= output
    return 0
  }),
  getsockname: shim(['handle', 'ptr', 'ptr'], 'i32', (machine, handle, at, sizeAt) => {
    const socket = bound(socketOf(machine, handle))
    writeAddress(socket, socket.local, at, sizeAt)
    return 0
  }),
  getpeername: shim(['handle', 'ptr', 'ptr'], 'i32', (machine, handle, at, sizeAt) => {
    const socket = socketOf(machine, handle)
    // Winsock still names the peer of a connection that has ended.
    writeAddress(socket, socket.remote ?? socket.peerAddress(), at, sizeAt)
    return 0
  }),
  select,
}

export const winsockShims = withWinsockErrors({
  ...socketShims,
  ...transferShims,
  ...optionShims,
  ...resolverShims('ADDRINFOA', encodeAddress),
})
