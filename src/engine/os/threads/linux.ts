import type { Int } from '../../../bundle/ids.ts'
import { unsupported } from '../../finding.ts'
import { readBytes, readCString } from '../../memory/data.ts'
import type { Machine } from '../../runtime/machine.ts'
import { blockingShim, type ShimTable, shim, type VariadicArguments } from '../../runtime/shim.ts'
import type { Thread } from '../../threads/thread.ts'
import { checkBuffer, flagsOf, nameOf } from '../abi.ts'
import { stringLength } from '../c-strings.ts'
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

function prctl(machine: Machine, option: number, rest: VariadicArguments): number {
  const request = nameOf(machine, option, ['PR_SET_NAME', 'PR_GET_NAME'])
  if (!request) throw unsupported(`\`prctl\` with the option ${option} is not emulated`)
  const [thread, name] = [machine.threads.current, rest.next('ptr')]
  if (request === 'PR_GET_NAME') {
    return writeThreadName(machine, thread, name, checkBuffer(machine, name, NAME_CAPACITY, 'write'))
  }
  // Unlike `pthread_setname_np`, the kernel cuts a long name short.
  thread.setSystemName(readBytes(machine.memory, name, stringLength(machine, name, NAME_CAPACITY - 1)))
  return 0
}

export const linuxThreadShims: ShimTable = returningErrors({
  ...conditionClockShims,
  ...affinityShims,
  gettid: shim([], 'i32', (machine) => systemThreadId(machine)),
  prctl: shim(['i32', '...'], 'i32', prctl),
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
