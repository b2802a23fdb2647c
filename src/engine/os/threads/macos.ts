import type { Int } from '../../../bundle/ids.ts'
import { aborted, unsupported } from '../../finding.ts'
import { readCString, writeInt } from '../../memory/data.ts'
import { isNull, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { blockingShim, type Shim, type ShimTable, shim } from '../../runtime/shim.ts'
import type { Routine } from '../../threads/routine.ts'
import { constant } from '../abi.ts'
import { withErrno } from '../errno.ts'
import { SystemError } from '../system-error.ts'
import { type Anchor, deadlineOf, sleepUntil } from './deadlines.ts'
import { systemThreadId, writeThreadName } from './identity.ts'
import { existingThread } from './pthread.ts'
import { waitForCondition } from './pthread-mutex.ts'
import { futexes } from './sync/futexes.ts'
import { Mutex } from './sync/locks.ts'
import { IN_USE, type SyncType, syncObjects } from './sync/sync-objects.ts'
import { threadStorage } from './thread-storage.ts'
import { returningErrors } from './unix.ts'

class UnfairLock extends Mutex {
  /** It was moved while it was locked, as `std` allows once a guard is forgotten. Its owner is unknown. */
  isOrphan = false
}

const unfairLockType: SyncType<UnfairLock> = {
  name: 'os_unfair_lock',
  create(machine, bytes) {
    const mark = bytes[3]
    if (bytes[0] || bytes[1] || bytes[2] || (mark !== 0 && mark !== IN_USE)) return undefined
    return Object.assign(new UnfairLock(machine.threads), { isOrphan: mark === IN_USE })
  },
}

/** Leaves the lock marked only while it is held, since a free one may be moved. */
function withUnfairLock<Result>(machine: Machine, at: Pointer, use: (lock: UnfairLock) => Result): Result {
  const lock = syncObjects(machine).find(unfairLockType, at)
  const result = use(lock)
  syncObjects(machine).setMark(unfairLockType, at, lock.isOrphan || lock.owner !== null)
  return result
}

/** The system crashes the process when this does not hold. */
function requireOwnership(lock: UnfairLock, isOwner: boolean, call: string): void {
  if (lock.isOrphan) throw unsupported(`\`${call}\` on a lock that was moved while it was locked`)
  if (lock.isHeldByCaller === isOwner) return
  throw aborted(`\`${call}\` on a lock that this thread ${isOwner ? 'does not hold' : 'holds'}`)
}

function asserting(isOwner: boolean, call: string): Shim {
  return shim(['ptr'], 'void', (machine, at) =>
    withUnfairLock(machine, at, (lock) => requireOwnership(lock, isOwner, call)),
  )
}

const unfairLockShims: ShimTable = {
  os_unfair_lock_lock: blockingShim(['ptr'], 'void', function* (machine, at) {
    const contended = withUnfairLock(machine, at, (lock) => {
      requireOwnership(lock, false, 'os_unfair_lock_lock')
      return lock.tryLock() ? null : lock
    })
    if (contended !== null) yield* contended.lock()
  }),
  os_unfair_lock_trylock: shim(['ptr'], 'bool', (machine, at) =>
    withUnfairLock(machine, at, (lock) => !lock.isOrphan && lock.tryLock()),
  ),
  os_unfair_lock_unlock: shim(['ptr'], 'void', (machine, at) =>
    withUnfairLock(machine, at, (lock) => {
      requireOwnership(lock, true, 'os_unfair_lock_unlock')
      lock.unlock()
    }),
  ),
  os_unfair_lock_assert_owner: asserting(true, 'os_unfair_lock_assert_owner'),
  os_unfair_lock_assert_not_owner: asserting(false, 'os_unfair_lock_assert_not_owner'),
}

/** The size and the flags in one word. All who use an address at one time must agree on it. */
function usageOf(machine: Machine, at: Pointer, size: Int, flags: number): number {
  const isKnown = flags === 0 || flags === constant(machine, 'OS_SYNC_WAIT_ON_ADDRESS_SHARED')
  if (isNull(at) || !isKnown || (size !== 4 && size !== 8) || Number(at.address) % size !== 0) {
    throw new SystemError('EINVAL')
  }
  const usage = size | flags
  const [waiter] = futexes(machine).waitersAt(at)
  if (waiter !== undefined && waiter.bits !== usage) throw new SystemError('EINVAL')
  return usage
}

/** Gives how many threads still wait. */
function* waitOnAddress(
  machine: Machine,
  at: Pointer,
  expected: Int,
  size: Int,
  flags: number,
  deadline: bigint | null = null,
): Routine<number> {
  const usage = usageOf(machine, at, size, flags)
  const table = futexes(machine)
  if (table.load(at, size as number) !== expected) return table.waitersAt(at).length
  if (!(yield* table.wait(at, deadline, usage))) throw new SystemError('ETIMEDOUT')
  return table.leftBehind.get(machine.threads.current) ?? 0
}

function timedWait(anchor: Anchor): Shim {
  const parameters = ['ptr', 'u64', 'usize', 'u32', 'u32', 'u64'] as const
  return blockingShim(parameters, 'i32', (machine, at, expected, size, flags, clock, time) => {
    if (clock !== constant(machine, 'OS_CLOCK_MACH_ABSOLUTE_TIME') || time === 0)
      throw new SystemError('EINVAL')
    return waitOnAddress(machine, at, expected, size, flags, deadlineOf(machine, anchor, time))
  })
}

function waking(most: number): Shim {
  return shim(['ptr', 'usize', 'u32'], 'i32', (machine, at, size, flags) => {
    usageOf(machine, at, size, flags)
    if (futexes(machine).wake(at, most) === 0) throw new SystemError('ENOENT')
    return 0
  })
}

export const macosThreadShims: ShimTable = {
  ...unfairLockShims,
  ...withErrno({
    os_sync_wait_on_address: blockingShim(['ptr', 'u64', 'usize', 'u32'], 'i32', waitOnAddress),
    os_sync_wait_on_address_with_timeout: timedWait('now'),
    os_sync_wait_on_address_with_deadline: timedWait('monotonic'),
    os_sync_wake_by_address_any: waking(1),
    os_sync_wake_by_address_all: waking(Number.POSITIVE_INFINITY),
  }),
  ...returningErrors({
    pthread_setname_np: shim(['ptr'], 'i32', (machine, text) => {
      const name = readCString(machine.memory, text)
      if (name.length >= constant(machine, 'MAXTHREADNAMESIZE')) throw new SystemError('ENAMETOOLONG')
      machine.threads.current.setSystemName(name)
      return 0
    }),
    pthread_getname_np: shim(['handle', 'ptr', 'usize'], 'i32', (machine, handle, buffer, capacity) =>
      writeThreadName(machine, existingThread(machine, handle), buffer, Number(capacity)),
    ),
    pthread_threadid_np: shim(['handle', 'ptr'], 'i32', (machine, handle, id) => {
      if (isNull(id)) throw new SystemError('EINVAL')
      const thread = handle === 0 ? machine.threads.current : existingThread(machine, handle)
      writeInt(machine.memory, id, 8, systemThreadId(machine, thread))
      return 0
    }),
    pthread_cond_timedwait_relative_np: blockingShim(
      ['ptr', 'ptr', 'ptr'],
      'i32',
      (machine, at, mutex, time) => waitForCondition(machine, at, mutex, time, 'now'),
    ),
  }),
  pthread_main_np: shim([], 'i32', (machine) => Number(machine.threads.current.id === 0)),
  // A tick of `mach_absolute_time` is a nanosecond.
  mach_wait_until: blockingShim(['u64'], 'i32', (machine, time) => sleepUntil(machine, BigInt(time))),
  _tlv_atexit: shim(['ptr', 'ptr'], 'void', (machine, destructor, argument) =>
    threadStorage(machine).runAtExit(destructor, argument),
  ),
}
