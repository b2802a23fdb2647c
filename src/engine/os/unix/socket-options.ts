import { unsupported } from '../../finding.ts'
import { readBytes, readInt, writeBytes, writeInt } from '../../memory/data.ts'
import { isNull } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { type ShimTable, shim } from '../../runtime/shim.ts'
import { CStruct, constant, nameOf, systemType } from '../abi.ts'
import { SECOND } from '../clocks.ts'
import { CHANNEL_CAPACITY } from '../descriptors/stream.ts'
import { SystemError } from '../system-error.ts'
import { socketOf } from './sockets.ts'
import { writeTimeval } from './time.ts'

const optionsByLevel: Readonly<Record<string, readonly string[]>> = {
  SOL_SOCKET: [
    ...['SO_REUSEADDR', 'SO_NOSIGPIPE', 'SO_KEEPALIVE', 'SO_LINGER', 'SO_RCVBUF', 'SO_SNDBUF'],
    ...['SO_RCVTIMEO', 'SO_SNDTIMEO', 'SO_ERROR', 'SO_TYPE'],
  ],
  IPPROTO_TCP: ['TCP_NODELAY'],
  IPPROTO_IP: ['IP_TTL'],
  IPPROTO_IPV6: ['IPV6_V6ONLY'],
}

const timeouts: Readonly<Record<string, 'receiveTimeout' | 'sendTimeout' | undefined>> = {
  SO_RCVTIMEO: 'receiveTimeout',
  SO_SNDTIMEO: 'sendTimeout',
}

/** Any other starts at 0. */
const defaults: Readonly<Record<string, number | undefined>> = {
  IP_TTL: 64,
  SO_RCVBUF: CHANNEL_CAPACITY,
  SO_SNDBUF: CHANNEL_CAPACITY,
}

function findOption(machine: Machine, levelCode: number, code: number): { name: string; size: number } {
  const level = nameOf(machine, levelCode, Object.keys(optionsByLevel))
  const name = level && nameOf(machine, code, optionsByLevel[level])
  if (!name) throw unsupported(`the socket option ${code} of level ${level ?? levelCode} is not emulated`)
  const type = timeouts[name] ? 'timeval' : name === 'SO_LINGER' ? 'linger' : null
  return { name, size: type ? systemType(machine, type).size : 4 }
}

export const socketOptionShims: ShimTable = {
  setsockopt: shim(['i32', 'i32', 'i32', 'ptr', 'u32'], 'i32', (machine, fd, level, code, value, given) => {
    const socket = socketOf(machine, fd)
    const { name, size } = findOption(machine, level, code)
    if (name === 'SO_ERROR' || name === 'SO_TYPE') throw new SystemError('ENOPROTOOPT')
    if (given !== size) throw new SystemError('EINVAL')
    if (isNull(value)) throw new SystemError('EFAULT')
    const timeout = timeouts[name]
    if (timeout) {
      const time = new CStruct(machine, 'timeval', value)
      const [seconds, microseconds] = [time.int('tv_sec'), time.int('tv_usec')]
      if (seconds < 0 || microseconds < 0 || microseconds >= 1_000_000) throw new SystemError('EDOM')
      socket[timeout] = BigInt(seconds) * SECOND + BigInt(microseconds) * 1000n || null
    } else {
      socket.options.set(name, readBytes(machine.memory, value, size))
    }
    return 0
  }),
  getsockopt: shim(['i32', 'i32', 'i32', 'ptr', 'ptr'], 'i32', (machine, fd, level, code, value, sizeAt) => {
    const { memory } = machine
    const socket = socketOf(machine, fd)
    const { name, size } = findOption(machine, level, code)
    if (readInt(memory, sizeAt, 4, false) < size) throw new SystemError('EINVAL')
    const timeout = timeouts[name]
    const initial = name === 'SO_TYPE' ? constant(machine, 'SOCK_STREAM') : defaults[name]
    const stored = socket.options.get(name)
    if (timeout) writeTimeval(machine, value, socket[timeout] ?? 0n)
    else if (!stored && initial) writeInt(memory, value, size, initial)
    else writeBytes(memory, value, stored ?? new Uint8Array(size))
    writeInt(memory, sizeAt, 4, size)
    return 0
  }),
}
