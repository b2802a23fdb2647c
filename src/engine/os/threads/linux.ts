import type { Int } from '../../../bundle/ids.ts'
import { readCString } from '../../memory/data.ts'
import type { Machine } from '../../runtime/machine.ts'
import { blockingShim, type ShimTable, shim } from '../../runtime/shim.ts'
import type { Thread } from '../../threads/thread.ts'
import { flagsOf } from '../abi.ts'
import { SystemError } from '../system-error.ts'
import { affinityShims } from './affinity.ts'
import { anchorOfClock, readDeadline, sleepUntil } from './deadlines.ts'
import { systemThreadId, writeThreadName } from './identity.ts'
import { threadOf } from './joining.ts'
import { conditionClockShims } from './pthread-mutex.ts'
import { threadStorage } from './thread-storage.ts'
import { returningErrors } from './unix.ts'

/** With the terminating zero. */
const NAME_CAPACITY = 16

/** Names are files under `/proc`, so a thread that is not there is `ENOENT`. */
function namedThread(machine: Machine, handle: Int): Thread {
  const thread = threadOf(machine, handle)
  if (thread === undefined) throw new SystemError('ENOENT')
  return thread
}

export const linuxThreadShims: ShimTable = returningErrors({
  ...conditionClockShims,
  ...affinityShims,
  gettid: shim([], 'i32', (machine) => systemThreadId(machine)),
  pthread_setname_np: shim(['handle', 'ptr'], 'i32', (machine, handle, text) => {
    const name = readCString(machine.memory, text)
    if (name.length >= NAME_CAPACITY) throw new SystemError('ERANGE')
    namedThread(machine, handle).setSystemName(name)
    return 0
  }),
  pthread_getname_np: shim(['handle', 'ptr', 'usize'], 'i32', (machine, handle, buffer, capacity) => {
    if (capacity < NAME_CAPACITY) throw new SystemError('ERANGE')
    return writeThreadName(machine, namedThread(machine, handle), buffer, NAME_CAPACITY)
  }),
  clock_nanosleep: blockingShim(['i32', 'i32', 'ptr', 'ptr'], 'i32', (machine, clock, flags, time) => {
    const anchor = anchorOfClock(machine, clock)
    const isAbsolute = flagsOf(machine, 'clock_nanosleep', flags, ['TIMER_ABSTIME']).size > 0
    return sleepUntil(machine, readDeadline(machine, isAbsolute ? anchor : 'now', time))
  }),
  __cxa_thread_atexit_impl: shim(['ptr', 'ptr', 'ptr'], 'i32', (machine, destructor, argument) => {
    threadStorage(machine).runAtExit(destructor, argument)
    return 0
  }),
})
