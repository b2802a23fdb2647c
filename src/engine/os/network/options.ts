/** The options of sockets that are one integer: which sockets have each, and which values it takes. */
import { constant } from '../abi.ts'
import { CHANNEL_CAPACITY } from '../descriptors/byte-queue.ts'
import { type PosixError, SystemError } from '../system-error.ts'
import type { Socket } from './socket.ts'

export type OptionLevel = 'SOL_SOCKET' | 'IPPROTO_TCP' | 'IPPROTO_IP' | 'IPPROTO_IPV6'

interface IntegerOption {
  readonly level: OptionLevel
  /** Its value until it is set; 0 by default. */
  readonly initial?: (socket: Socket) => number
  /** What is kept of a value. An option without this cannot be set. */
  readonly keep?: (value: number, socket: Socket) => number
}

const isOn = (socket: Socket, os: string) => socket.machine.target.os === os
const flag = (value: number) => Number(value !== 0)
const defaultHops = (socket: Socket) => (isOn(socket, 'windows') ? 128 : 64)

function within(least: number, most: number) {
  return (value: number) => {
    if (value < least || value > most) throw new SystemError('EINVAL')
    return value
  }
}

function hops(level: OptionLevel, least: number, initial: (socket: Socket) => number): IntegerOption {
  return {
    level,
    initial,
    keep: (value, socket) => (value === -1 ? initial(socket) : within(least, 255)(value)),
  }
}

/** socket(7): Linux doubles the size, within limits. No size changes how much a socket holds here. */
function bufferSize(least: number): IntegerOption {
  const keep = (value: number, socket: Socket) =>
    isOn(socket, 'linux') ? Math.max(least, 2 * Math.min(value >>> 0, CHANNEL_CAPACITY)) : value
  return { level: 'SOL_SOCKET', initial: () => CHANNEL_CAPACITY, keep }
}

function keepAlive(initial: number, most: number): IntegerOption {
  return { level: 'IPPROTO_TCP', initial: () => initial, keep: within(1, most) }
}

function beforeBinding(value: number, socket: Socket): number {
  if (socket.portClaim !== 'none') throw new SystemError('EINVAL')
  return flag(value)
}

const integerOptions = {
  SO_TYPE: { level: 'SOL_SOCKET', initial: ({ machine, type }) => constant(machine, type) },
  SO_ACCEPTCONN: { level: 'SOL_SOCKET', initial: (socket) => Number(socket.isListening) },
  SO_REUSEADDR: { level: 'SOL_SOCKET', keep: flag },
  SO_REUSEPORT: { level: 'SOL_SOCKET', keep: flag },
  SO_NOSIGPIPE: { level: 'SOL_SOCKET', keep: flag },
  SO_KEEPALIVE: { level: 'SOL_SOCKET', keep: flag },
  SO_BROADCAST: { level: 'SOL_SOCKET', keep: flag },
  SO_RCVBUF: bufferSize(2304),
  SO_SNDBUF: bufferSize(4608),
  TCP_NODELAY: { level: 'IPPROTO_TCP', keep: flag },
  TCP_KEEPIDLE: keepAlive(7200, 32767),
  TCP_KEEPALIVE: keepAlive(7200, 32767),
  TCP_KEEPINTVL: keepAlive(75, 32767),
  TCP_KEEPCNT: keepAlive(9, 127),
  IP_TTL: hops('IPPROTO_IP', 1, defaultHops),
  IP_MULTICAST_TTL: hops('IPPROTO_IP', 0, () => 1),
  IP_MULTICAST_LOOP: { level: 'IPPROTO_IP', initial: () => 1, keep: flag },
  IPV6_V6ONLY: { level: 'IPPROTO_IPV6', keep: beforeBinding },
  IPV6_UNICAST_HOPS: hops('IPPROTO_IPV6', 0, defaultHops),
  IPV6_MULTICAST_LOOP: { level: 'IPPROTO_IPV6', initial: () => 1, keep: within(0, 1) },
} satisfies Record<string, IntegerOption>

export type IntegerOptionName = keyof typeof integerOptions

/** The form of these differs between the systems. */
const otherOptions = ['SO_ERROR', 'SO_LINGER', 'SO_RCVTIMEO', 'SO_SNDTIMEO'] as const

export type OptionName = IntegerOptionName | (typeof otherOptions)[number]

export const optionLevels: readonly OptionLevel[] = [
  'SOL_SOCKET',
  'IPPROTO_TCP',
  'IPPROTO_IP',
  'IPPROTO_IPV6',
]

export function optionsOf(level: OptionLevel): OptionName[] {
  const names = Object.keys(integerOptions) as IntegerOptionName[]
  return [
    ...names.filter((name) => integerOptions[name].level === level),
    ...(level === 'SOL_SOCKET' ? otherOptions : []),
  ]
}

/** The error for a level whose protocol the socket does not speak. */
function levelError({ family, type }: Socket, level: OptionLevel, use: 'get' | 'set'): PosixError | null {
  if (level === 'SOL_SOCKET') return null
  if (family === 'AF_UNIX') return 'EOPNOTSUPP'
  const isForeign =
    level === 'IPPROTO_TCP' ? type !== 'SOCK_STREAM' : level === 'IPPROTO_IPV6' && family === 'AF_INET'
  if (!isForeign) return null
  return use === 'get' && family === 'AF_INET' ? 'EOPNOTSUPP' : 'ENOPROTOOPT'
}

function findOption(socket: Socket, name: IntegerOptionName, use: 'get' | 'set'): IntegerOption {
  const option: IntegerOption = integerOptions[name]
  const error = levelError(socket, option.level, use)
  if (error) throw new SystemError(error)
  return option
}

export function getIntegerOption(socket: Socket, name: IntegerOptionName): number {
  const { initial } = findOption(socket, name, 'get')
  return socket.settings.integers.get(name) ?? initial?.(socket) ?? 0
}

export function setIntegerOption(socket: Socket, name: IntegerOptionName, value: number): void {
  const { keep } = findOption(socket, name, 'set')
  if (!keep) throw new SystemError('ENOPROTOOPT')
  socket.settings.integers.set(name, keep(value, socket))
}
