/** Moving bytes between the program's buffers and a socket, with the options of `send` and `recv`. */
import { unsupported } from '../../finding.ts'
import type { Routine } from '../../threads/routine.ts'
import { gather, type ProgramBuffer, scatter, totalSize } from '../descriptors/transfer.ts'
import type { Received, ReceiveOptions, SendOptions, Socket } from './socket.ts'

export function sendFrom(
  socket: Socket,
  buffers: readonly ProgramBuffer[],
  options: SendOptions,
): Routine<number> {
  const size = totalSize(socket.machine, buffers, 'read')
  return socket.during(() => socket.send(size, gather(socket.machine, buffers), options))
}

export function* receiveInto(
  socket: Socket,
  buffers: readonly ProgramBuffer[],
  options: ReceiveOptions,
): Routine<Received> {
  if (options.peek && options.waitForAll) throw unsupported('`MSG_PEEK` with `MSG_WAITALL` is not emulated')
  const size = totalSize(socket.machine, buffers, 'write')
  const received = yield* socket.during(() => socket.receive(size, options))
  scatter(socket.machine, buffers, received.bytes)
  return received
}
