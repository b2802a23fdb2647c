import type { Int } from '../../../bundle/ids.ts'
import { isNull, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { blockingShim, type ShimTable } from '../../runtime/shim.ts'
import type { Routine } from '../../threads/routine.ts'
import { CStruct, constant, wordOf } from '../abi.ts'
import { FAILED, HUNG_UP, INPUT_ENDED, READABLE, WRITABLE } from '../descriptors/description.ts'
import { descriptors, MAX_DESCRIPTORS } from '../descriptors/table.ts'
import { millisecondsOrForever, waitUntil } from '../descriptors/waiting.ts'
import { SystemError } from '../system-error.ts'
import { readTimespec } from './time.ts'

const eventBits = Object.entries({
  POLLIN: READABLE,
  POLLRDNORM: READABLE,
  POLLOUT: WRITABLE,
  POLLWRNORM: WRITABLE,
  POLLRDHUP: INPUT_ENDED,
  POLLHUP: HUNG_UP,
  POLLERR: FAILED,
})

function eventsOf(machine: Machine, fd: number, wanted: number): number {
  if (fd < 0) return 0
  const readiness = descriptors(machine).find(fd)?.readiness()
  if (readiness === undefined) return constant(machine, 'POLLNVAL')
  const names = eventBits.filter(([, bit]) => readiness & bit).map(([name]) => name)
  return wordOf(machine, names) & (wanted | wordOf(machine, ['POLLHUP', 'POLLERR']))
}

function* poll(machine: Machine, array: Pointer, count: Int, timeout: bigint | null): Routine<number> {
  if (count > MAX_DESCRIPTORS) throw new SystemError('EINVAL')
  const requests = Array.from({ length: Number(count) }, (_, index) => {
    const entry = CStruct.element(machine, 'pollfd', array, index)
    return { entry, fd: entry.number('fd'), wanted: entry.number('events') }
  })
  const watched = requests.flatMap(({ fd }) => descriptors(machine).find(fd) ?? [])
  const isAnyReady = () => requests.some(({ fd, wanted }) => eventsOf(machine, fd, wanted) !== 0)
  yield* waitUntil(machine, watched, isAnyReady, 'a descriptor in `poll`', timeout)
  let ready = 0
  for (const { entry, fd, wanted } of requests) {
    const revents = eventsOf(machine, fd, wanted)
    entry.set({ revents })
    if (revents === 0) continue
    descriptors(machine).find(fd)?.acquireChanges()
    ready++
  }
  return ready
}

/** The time-out of `ppoll` and `kevent`, where a null pointer means none. */
export function timespecOrForever(machine: Machine, at: Pointer): bigint | null {
  if (isNull(at)) return null
  const timeout = readTimespec(machine, at)
  if (timeout === null) throw new SystemError('EINVAL')
  return timeout
}

export const pollShims: ShimTable = {
  poll: blockingShim(['ptr', 'int', 'i32'], 'i32', (machine, array, count, timeout) =>
    poll(machine, array, count, millisecondsOrForever(timeout)),
  ),
}

/** No signal is ever delivered, so the mask changes nothing. */
export const ppoll = blockingShim(['ptr', 'int', 'ptr', 'ptr'], 'i32', (machine, array, count, timeout) =>
  poll(machine, array, count, timespecOrForever(machine, timeout)),
)
