/** The names of Unix-domain sockets. Streams and datagrams have a table each. */
import { unsupported } from '../../finding.ts'
import { SystemError } from '../system-error.ts'
import type { SocketAddress } from './address.ts'
import type { Socket } from './socket.ts'

export function hasName({ host }: SocketAddress): boolean {
  return host.length > 0
}

/** An abstract name starts with a zero, and needs no entry in a file system. Only Linux has them. */
function keyOf({ machine }: Socket, { host }: SocketAddress): string {
  if (host[0] === 0 && machine.target.os === 'linux') return host.join()
  throw unsupported('a Unix-domain socket with a path is not emulated', {
    help: ['pairs are emulated, and on Linux so are abstract names'],
  })
}

export class Names<Holder extends Socket> {
  private readonly holders = new Map<string, Holder>()

  bind(socket: Holder, address: SocketAddress): void {
    const key = keyOf(socket, address)
    if (hasName(socket.local)) throw new SystemError('EINVAL')
    if (this.holders.has(key)) throw new SystemError('EADDRINUSE')
    this.holders.set(key, socket)
    socket.local = address
  }

  find(seeker: Holder, address: SocketAddress): Holder {
    if (!hasName(address)) throw new SystemError('EINVAL')
    const holder = this.holders.get(keyOf(seeker, address))
    if (!holder) throw new SystemError('ECONNREFUSED')
    return holder
  }

  /** An accepted socket has its listener's name, but does not hold it. */
  release(socket: Holder): void {
    const key = socket.local.host.join()
    if (this.holders.get(key) === socket) this.holders.delete(key)
  }
}
