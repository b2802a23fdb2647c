/** Winsock's options and controls: how they are numbered, and their form in memory. */
import { hex, unsupported } from '../../../finding.ts'
import { readBytes, readInt, writeBytes, writeInt } from '../../../memory/data.ts'
import { isNull } from '../../../memory/pointer.ts'
import type { Machine } from '../../../runtime/machine.ts'
import { type ShimTable, shim } from '../../../runtime/shim.ts'
import { constant, nameOf, optionalConstant } from '../../abi.ts'
import {
  getIntegerOption,
  type OptionName,
  optionLevels,
  optionsOf,
  setIntegerOption,
} from '../../network/options.ts'
import type { Socket } from '../../network/socket.ts'
import { SystemError } from '../../system-error.ts'
import { socketOf, winsockErrorNumber } from './objects.ts'

/** These are not in the standard library's bindings, and are the same on every Windows target. */
const unboundOptions: Partial<Record<OptionName, number>> = {
  SO_ACCEPTCONN: 0x2,
  SO_REUSEADDR: 0x4,
  SO_KEEPALIVE: 0x8,
  SO_SNDBUF: 0x1001,
  SO_RCVBUF: 0x1002,
  SO_TYPE: 0x1008,
  IPV6_UNICAST_HOPS: 4,
}
const FIONREAD = 0x4004667f
const SIO_BASE_HANDLE = 0x48000022

/** Each value is one word. A time-out is in milliseconds, and a `LINGER` is two halves. */
const VALUE_SIZE = 4
const MILLISECOND = 1_000_000n

function findOption(machine: Machine, levelCode: number, code: number, given: number): OptionName {
  const level = nameOf(machine, levelCode, optionLevels)
  const name =
    level &&
    optionsOf(level).find((each) => (optionalConstant(machine, each) ?? unboundOptions[each]) === code)
  if (!name) throw unsupported(`the socket option ${code} of level ${level ?? levelCode} is not emulated`)
  // Winsock lets a single byte stand for a switch.
  const isSwitch = ['TCP_NODELAY', 'SO_KEEPALIVE', 'SO_REUSEADDR', 'SO_BROADCAST'].includes(name)
  if (given < (isSwitch ? 1 : VALUE_SIZE)) throw new SystemError('EFAULT')
  return name
}

function setOption(socket: Socket, name: OptionName, word: number): void {
  const { settings } = socket
  if (name === 'SO_ERROR') throw new SystemError('ENOPROTOOPT')
  if (name === 'SO_RCVTIMEO') settings.receiveTimeout = BigInt(word) * MILLISECOND || null
  else if (name === 'SO_SNDTIMEO') settings.sendTimeout = BigInt(word) * MILLISECOND || null
  else if (name === 'SO_LINGER') settings.linger = { isOn: (word & 0xffff) !== 0, seconds: word >>> 16 }
  else setIntegerOption(socket, name, word | 0)
}

function getOption(socket: Socket, name: OptionName): number {
  const { receiveTimeout, sendTimeout, linger } = socket.settings
  if (name === 'SO_RCVTIMEO') return Number((receiveTimeout ?? 0n) / MILLISECOND)
  if (name === 'SO_SNDTIMEO') return Number((sendTimeout ?? 0n) / MILLISECOND)
  if (name === 'SO_LINGER') return Number(linger.isOn) | (linger.seconds << 16)
  if (name !== 'SO_ERROR') return getIntegerOption(socket, name)
  const error = socket.takeError()
  return error ? winsockErrorNumber(socket.machine, error) : 0
}

export const optionShims: ShimTable = {
  setsockopt: shim(
    ['handle', 'i32', 'i32', 'ptr', 'i32'],
    'i32',
    (machine, handle, level, code, at, given) => {
      const socket = socketOf(machine, handle)
      const name = findOption(machine, level, code, isNull(at) ? 0 : given)
      const bytes = readBytes(machine.memory, at, Math.min(given, VALUE_SIZE))
      setOption(
        socket,
        name,
        bytes.reduceRight((word, byte) => word * 256 + byte, 0),
      )
      return 0
    },
  ),
  getsockopt: shim(
    ['handle', 'i32', 'i32', 'ptr', 'ptr'],
    'i32',
    (machine, handle, level, code, at, sizeAt) => {
      const { memory } = machine
      const socket = socketOf(machine, handle)
      const size = Math.min(Number(readInt(memory, sizeAt, 4, true)), VALUE_SIZE)
      const word = getOption(socket, findOption(machine, level, code, size))
      writeBytes(
        memory,
        at,
        Uint8Array.from({ length: size }, (_, index) => word >>> (8 * index)),
      )
      writeInt(memory, sizeAt, 4, size)
      return 0
    },
  ),
  ioctlsocket: shim(['handle', 'i32', 'ptr'], 'i32', (machine, handle, code, at) => {
    const socket = socketOf(machine, handle)
    if (code === constant(machine, 'FIONBIO'))
      socket.nonblocking = readInt(machine.memory, at, 4, false) !== 0
    else if (code === FIONREAD) writeInt(machine.memory, at, 4, socket.unread() ?? 0)
    else throw unsupported(`\`ioctlsocket\` with the command ${hex(code >>> 0)} is not emulated`)
    return 0
  }),
  WSAIoctl: shim(
    ['handle', 'u32', 'ptr', 'u32', 'ptr', 'u32', 'ptr', 'ptr', 'ptr'],
    'i32',
    (machine, handle, code, _input, _inputSize, output, room, sizeAt, overlapped) => {
      const { memory, target } = machine
      socketOf(machine, handle)
      if (code !== SIO_BASE_HANDLE)
        throw unsupported(`\`WSAIoctl\` with the code ${hex(code)} is not emulated`)
      if (!isNull(overlapped)) throw unsupported('overlapped I/O on a socket is not emulated')
      if (room < target.pointerSize) throw new SystemError('EFAULT')
      // No provider is layered over the base one.
      writeInt(memory, output, target.pointerSize, handle)
      writeInt(memory, sizeAt, 4, target.pointerSize)
      return 0
    },
  ),
}
