/** Winsock's handles, and how its functions fail. */
import type { Int } from '../../../../bundle/ids.ts'
import type { Machine } from '../../../runtime/machine.ts'
import type { ShimTable } from '../../../runtime/shim.ts'
import { constant } from '../../abi.ts'
import { allRecovering, setErrorNumber } from '../../errno.ts'
import type { Socket } from '../../network/socket.ts'
import { type PosixError, SystemError } from '../../system-error.ts'
import { handles } from '../handles.ts'
import { IoObject } from '../io.ts'

type WinsockCode = `WSA${string}`

/** A failure that POSIX has no name for. */
export class WinsockError extends SystemError {
  readonly winsockCode: WinsockCode

  constructor(winsockCode: WinsockCode) {
    super('EINVAL')
    this.winsockCode = winsockCode
  }
}

/** The other errors have their POSIX names, after `WSA`. */
const renamed: Partial<Record<string, WinsockCode>> = {
  EAGAIN: 'WSAEWOULDBLOCK',
  EINPROGRESS: 'WSAEWOULDBLOCK',
  EPIPE: 'WSAECONNRESET',
}

export function winsockErrorNumber(machine: Machine, code: SystemError['code']): number {
  return constant(machine, renamed[code as PosixError] ?? `WSA${code}`)
}

/** Winsock's convention: a failure sets the last error, and returns -1, which is also `INVALID_SOCKET`. */
export function withWinsockErrors(table: ShimTable): ShimTable {
  return allRecovering(table, (machine, error) => {
    const isOwn = error instanceof WinsockError
    setErrorNumber(
      machine,
      isOwn ? constant(machine, error.winsockCode) : winsockErrorNumber(machine, error.code),
    )
    return -1
  })
}

/** `WSAStartup` counts its calls, and `WSACleanup` undoes one. */
export const winsockState = () => ({ starts: 0 })

export function checkStarted(machine: Machine): void {
  if (machine.state(winsockState).starts === 0) throw new WinsockError('WSANOTINITIALISED')
}

export class SocketObject extends IoObject {
  readonly socket: Socket
  /** What the program itself has shut, which Winsock tells apart from what the peer did. */
  readonly shut = { input: false, output: false }

  constructor(socket: Socket) {
    super(socket)
    this.socket = socket
  }
}

export function socketObject(machine: Machine, handle: Int): SocketObject {
  checkStarted(machine)
  const object = handles(machine).get(handle)
  if (object instanceof SocketObject) return object
  throw new SystemError('ENOTSOCK')
}

export function socketOf(machine: Machine, handle: Int): Socket {
  return socketObject(machine, handle).socket
}

/** For the calls that Winsock refuses where Linux would bind the socket, or answer with the wildcard. */
export function bound(socket: Socket): Socket {
  if (socket.local.port === 0) throw new SystemError('EINVAL')
  return socket
}
