/** What kqueue's filters for reading and writing say of a description. */
import { constant } from '../abi.ts'
import { type Description, FAILED, HUNG_UP, READABLE, WRITABLE } from '../descriptors/description.ts'
import { Socket } from '../network/socket.ts'
import { StreamSocket } from '../network/stream-socket.ts'

export type DescriptorFilter = 'EVFILT_READ' | 'EVFILT_WRITE'

export interface FilterState {
  readonly isActive: boolean
  readonly hasEnded: boolean
}

export function filterState(filter: DescriptorFilter, target: Description): FilterState {
  const readiness = target.readiness()
  const isRead = filter === 'EVFILT_READ'
  const isReady = (readiness & ((isRead ? READABLE : WRITABLE) | FAILED)) !== 0
  if (!(target instanceof Socket)) {
    const hasEnded = (readiness & (HUNG_UP | FAILED)) !== 0
    return { isActive: isReady || hasEnded, hasEnded }
  }
  const hasEnded = isRead ? target.isInputShut : target.isOutputShut
  const isUnconnected = target.type === 'SOCK_STREAM' && !target.remote
  return { isActive: hasEnded || (isReady && (isRead || !isUnconnected)), hasEnded }
}

/** An event's `data`: the bytes or connections that wait, or the room for more. */
export function filterData(filter: DescriptorFilter, target: Description): number {
  if (filter === 'EVFILT_WRITE') return target.room() ?? 0
  return target instanceof StreamSocket && target.isListening
    ? target.waitingConnections
    : (target.unread() ?? 0)
}

/** An event's `fflags` once its socket has ended. */
export function errorNumberOf(target: Description): number {
  return target instanceof Socket && target.error ? constant(target.machine, target.error) : 0
}
