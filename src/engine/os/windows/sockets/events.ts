/** A socket's state in the terms of AFD, the driver under Winsock. */
import { FAILED, INPUT_ENDED, READABLE, WRITABLE } from '../../descriptors/description.ts'
import type { Socket } from '../../network/socket.ts'
import { TcpSocket } from '../../network/tcp.ts'

export const RECEIVE = 0x1
export const SEND = 0x4
/** The peer will send no more. */
export const DISCONNECT = 0x8
export const ABORT = 0x10
export const LOCAL_CLOSE = 0x20
export const CONNECT = 0x40
export const ACCEPT = 0x80
export const CONNECT_FAIL = 0x100

export function socketEvents(socket: Socket): number {
  const readiness = socket.readiness()
  const sending = readiness & WRITABLE ? SEND : 0
  if (!(socket instanceof TcpSocket)) return (readiness & (READABLE | FAILED) ? RECEIVE : 0) | sending
  if (socket.isListening) return readiness & READABLE ? ACCEPT : 0
  if (socket.wasRefused) return CONNECT_FAIL
  if (!socket.remote) return 0
  const ending = socket.wasReset ? ABORT : readiness & INPUT_ENDED ? DISCONNECT : 0
  return CONNECT | (socket.unread() > 0 ? RECEIVE : 0) | sending | ending
}
