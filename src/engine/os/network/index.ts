/** Making sockets, for each system's functions. */
import { unsupported } from '../../finding.ts'
import type { Machine } from '../../runtime/machine.ts'
import { nameOf } from '../abi.ts'
import { refusal } from '../isolation.ts'
import { SystemError } from '../system-error.ts'
import type { Family } from './address.ts'
import type { Socket, SocketType } from './socket.ts'
import { TcpSocket } from './tcp.ts'
import { UdpSocket } from './udp.ts'
import { UnixDatagramSocket } from './unix-datagram.ts'
import { UnixStreamSocket } from './unix-stream.ts'

export const protocols = { SOCK_STREAM: 'IPPROTO_TCP', SOCK_DGRAM: 'IPPROTO_UDP' } as const

export function socketType(machine: Machine, call: string, code: number): SocketType {
  const type = nameOf(machine, code, ['SOCK_STREAM', 'SOCK_DGRAM'])
  if (!type) throw unsupported(`\`${call}\` is emulated only for \`SOCK_STREAM\` and \`SOCK_DGRAM\``)
  return type
}

/** Isolation has no need to forbid sockets. But a program that asks for errors gets the one that Miri gives. */
export function checkSocketsAllowed(machine: Machine): void {
  const { isolation, isolationError } = machine.options
  if (isolation && isolationError !== 'abort') throw refusal(machine, 'socket')
}

export function createSocket(machine: Machine, family: Family, type: SocketType, protocol: number): Socket {
  const isStream = type === 'SOCK_STREAM'
  if (protocol !== 0 && (family === 'AF_UNIX' || !nameOf(machine, protocol, [protocols[type]]))) {
    throw new SystemError('EPROTONOSUPPORT')
  }
  if (family === 'AF_UNIX') return new (isStream ? UnixStreamSocket : UnixDatagramSocket)(machine, family)
  return new (isStream ? TcpSocket : UdpSocket)(machine, family)
}

export function createPair(machine: Machine, type: SocketType): Socket[] {
  const joined = <End extends { join(other: End): void }>(make: () => End) => {
    const pair = [make(), make()]
    pair[0].join(pair[1])
    return pair
  }
  return type === 'SOCK_STREAM'
    ? joined(() => new UnixStreamSocket(machine, 'AF_UNIX'))
    : joined(() => new UnixDatagramSocket(machine, 'AF_UNIX'))
}
