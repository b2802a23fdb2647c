/** `getsockopt` and `setsockopt`: how options are numbered, and their form in memory. */
import { unsupported } from '../../finding.ts'
import { readInt, writeBytes, writeInt } from '../../memory/data.ts'
import { isNull, NULL, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { type ShimTable, shim } from '../../runtime/shim.ts'
import { CStruct, constant, nameOf, systemType } from '../abi.ts'
import { SECOND, splitTime } from '../clocks.ts'
import {
  getIntegerOption,
  type OptionName,
  optionLevels,
  optionsOf,
  setIntegerOption,
} from '../network/options.ts'
import type { Socket } from '../network/socket.ts'
import { SystemError } from '../system-error.ts'
import { socketOf } from './sockets.ts'

const INT_SIZE = 4

function findOption(machine: Machine, levelCode: number, code: number): { name: OptionName; size: number } {
  const level = nameOf(machine, levelCode, optionLevels)
  // This is macOS's `SO_LINGER` in seconds, which the standard library uses.
  const isLinger = level === 'SOL_SOCKET' && nameOf(machine, code, ['SO_LINGER_SEC'])
  const name = isLinger ? 'SO_LINGER' : level && nameOf(machine, code, optionsOf(level))
  if (!name) throw unsupported(`the socket option ${code} of level ${level ?? levelCode} is not emulated`)
  const type =
    name === 'SO_RCVTIMEO' || name === 'SO_SNDTIMEO' ? 'timeval' : name === 'SO_LINGER' ? 'linger' : null
  return { name, size: type ? systemType(machine, type).size : INT_SIZE }
}

/** Zero means no time-out. Linux takes a negative one to mean no waiting. */
function readTimeout(machine: Machine, at: Pointer): bigint | null {
  const time = new CStruct(machine, 'timeval', at)
  const [seconds, microseconds] = [time.int('tv_sec'), time.int('tv_usec')]
  const isNegative = seconds < 0
  if (microseconds < 0 || microseconds >= 1_000_000 || (isNegative && machine.target.os !== 'linux')) {
    throw new SystemError('EDOM')
  }
  return isNegative ? 0n : BigInt(seconds) * SECOND + BigInt(microseconds) * 1000n || null
}

function setOption(socket: Socket, name: OptionName, at: Pointer): void {
  const { machine, settings } = socket
  switch (name) {
    case 'SO_ERROR':
      throw new SystemError('ENOPROTOOPT')
    case 'SO_RCVTIMEO':
      settings.receiveTimeout = readTimeout(machine, at)
      return
    case 'SO_SNDTIMEO':
      settings.sendTimeout = readTimeout(machine, at)
      return
    case 'SO_LINGER': {
      const linger = new CStruct(machine, 'linger', at)
      const isOn = linger.int('l_onoff') !== 0
      settings.linger = { isOn, seconds: isOn ? linger.number('l_linger') : settings.linger.seconds }
      return
    }
    default:
      setIntegerOption(socket, name, Number(readInt(machine.memory, at, INT_SIZE, true, 1)))
  }
}

/** A value is made outside the program's memory, since the program may have room for only its start. */
function encode(
  machine: Machine,
  size: number,
  parts: { offset: number; size: number; value: bigint }[],
): Uint8Array {
  const bytes = new Uint8Array(size)
  for (const { offset, size, value } of parts) {
    const part = Uint8Array.from({ length: size }, (_, index) => Number((value >> BigInt(8 * index)) & 0xffn))
    bytes.set(machine.target.littleEndian ? part : part.reverse(), offset)
  }
  return bytes
}

function encodeInt(machine: Machine, value: number): Uint8Array {
  return encode(machine, INT_SIZE, [{ offset: 0, size: INT_SIZE, value: BigInt(value) }])
}

function encodeStruct(machine: Machine, name: string, values: Record<string, bigint>): Uint8Array {
  const layout = new CStruct(machine, name, NULL)
  const parts = Object.entries(values).map(([path, value]) => {
    const { at, type } = layout.field(path)
    return { offset: Number(at.address), size: type.size, value }
  })
  return encode(machine, layout.type.size, parts)
}

function getOption(socket: Socket, name: OptionName): Uint8Array {
  const { machine, settings } = socket
  switch (name) {
    case 'SO_ERROR': {
      const error = socket.takeError()
      return encodeInt(machine, error ? constant(machine, error) : 0)
    }
    case 'SO_RCVTIMEO':
    case 'SO_SNDTIMEO': {
      const timeout = name === 'SO_RCVTIMEO' ? settings.receiveTimeout : settings.sendTimeout
      const [tv_sec, nanoseconds] = splitTime(timeout ?? 0n)
      return encodeStruct(machine, 'timeval', { tv_sec, tv_usec: nanoseconds / 1000n })
    }
    case 'SO_LINGER': {
      const { isOn, seconds } = settings.linger
      return encodeStruct(machine, 'linger', { l_onoff: BigInt(isOn), l_linger: BigInt(seconds) })
    }
    default:
      return encodeInt(machine, getIntegerOption(socket, name))
  }
}

export const socketOptionShims: ShimTable = {
  setsockopt: shim(['i32', 'i32', 'i32', 'ptr', 'u32'], 'i32', (machine, fd, level, code, value, given) => {
    const socket = socketOf(machine, fd)
    const { name, size } = findOption(machine, level, code)
    // Linux reads the start of a larger value, which is the wrong end on a big-endian machine.
    if (given !== size) throw new SystemError('EINVAL')
    if (isNull(value)) throw new SystemError('EFAULT')
    setOption(socket, name, value)
    return 0
  }),
  getsockopt: shim(['i32', 'i32', 'i32', 'ptr', 'ptr'], 'i32', (machine, fd, level, code, value, sizeAt) => {
    const { memory } = machine
    const socket = socketOf(machine, fd)
    const { name } = findOption(machine, level, code)
    const room = Number(readInt(memory, sizeAt, 4, false))
    const bytes = getOption(socket, name).subarray(0, room)
    writeBytes(memory, value, bytes)
    writeInt(memory, sizeAt, 4, bytes.length)
    return 0
  }),
}
