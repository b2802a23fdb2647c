/** What Linux and macOS share. */
import { blockingShim, type ShimTable, shim } from '../../runtime/shim.ts'
import { SUSPEND } from '../../threads/routine.ts'
import { SECOND } from '../clocks.ts'
import { returningError, withErrno } from '../errno.ts'
import { deadlineOf, readDeadline, sleepUntil } from './deadlines.ts'
import { pthreadShims } from './pthread.ts'
import { isInitializer } from './pthread-layout.ts'
import { conditionShims, mutexShims } from './pthread-mutex.ts'
import { readWriteLockShims } from './pthread-rwlock.ts'
import { Once } from './sync/locks.ts'
import { type SyncType, syncObjects } from './sync/sync-objects.ts'

/** The `pthread_*` functions return their error, and leave `errno` alone. */
export function returningErrors(table: ShimTable): ShimTable {
  return Object.fromEntries(Object.entries(table).map(([name, shim]) => [name, returningError(shim)]))
}

const MACOS_ONCE_SIGNATURE = 0x30b1bcba

const onceType: SyncType<Once> = {
  name: 'pthread_once_t',
  create: (machine, bytes) =>
    isInitializer(machine, bytes, MACOS_ONCE_SIGNATURE) ? new Once(machine.threads) : undefined,
}

export const unixThreadShims: ShimTable = {
  ...returningErrors({ ...pthreadShims, ...mutexShims, ...conditionShims, ...readWriteLockShims }),
  pthread_once: blockingShim(['ptr', 'ptr'], 'i32', function* (machine, at, initialize) {
    const once = syncObjects(machine).find(onceType, at)
    if (yield* once.begin()) {
      yield* machine.callBack(initialize, [], 'void', [])
      once.finish(true)
    }
    return 0
  }),
  // There is no `fork`, so the handlers would never run.
  pthread_atfork: shim(['ptr', 'ptr', 'ptr'], 'i32', () => 0),
  sched_yield: blockingShim([], 'i32', function* () {
    yield SUSPEND
    return 0
  }),
  // No signal ever cuts a sleep short, so the time that remains is never written.
  ...withErrno({
    nanosleep: blockingShim(['ptr', 'ptr'], 'i32', (machine, duration) =>
      sleepUntil(machine, readDeadline(machine, 'now', duration)),
    ),
  }),
  usleep: blockingShim(['u32'], 'i32', (machine, microseconds) =>
    sleepUntil(machine, deadlineOf(machine, 'now', microseconds * 1000)),
  ),
  sleep: blockingShim(['u32'], 'u32', (machine, seconds) =>
    sleepUntil(machine, deadlineOf(machine, 'now', BigInt(seconds) * SECOND)),
  ),
}
