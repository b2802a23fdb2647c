/** POSIX read-write locks. */

import { isNull, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { blockingShim, type ShimTable, shim } from '../../runtime/shim.ts'
import { constant } from '../abi.ts'
import { attributeShims, isInitializer, readAttribute } from './pthread-layout.ts'
import { ReadWriteLock } from './sync/locks.ts'
import { deinitialize, misuse, type SyncType, syncObjects } from './sync/sync-objects.ts'

const MACOS_SIGNATURE = 0x2da8b3b4

const lockType: SyncType<ReadWriteLock> = {
  name: 'pthread_rwlock_t',
  create: (machine, bytes) =>
    isInitializer(machine, bytes, MACOS_SIGNATURE) ? new ReadWriteLock(machine.threads) : undefined,
}

function lockAt(machine: Machine, at: Pointer): ReadWriteLock {
  return syncObjects(machine).find(lockType, at)
}

export const readWriteLockShims: ShimTable = {
  ...attributeShims('pthread_rwlockattr', () => 0),
  pthread_rwlock_init: shim(['ptr', 'ptr'], 'i32', (machine, at, attributes) => {
    if (!isNull(attributes)) readAttribute(machine, attributes)
    syncObjects(machine).initialize(lockType, at, new ReadWriteLock(machine.threads))
    return 0
  }),
  pthread_rwlock_rdlock: blockingShim(['ptr'], 'i32', function* (machine, at) {
    yield* lockAt(machine, at).read()
    return 0
  }),
  pthread_rwlock_wrlock: blockingShim(['ptr'], 'i32', function* (machine, at) {
    yield* lockAt(machine, at).write()
    return 0
  }),
  pthread_rwlock_tryrdlock: shim(['ptr'], 'i32', (machine, at) =>
    lockAt(machine, at).tryRead() ? 0 : constant(machine, 'EBUSY'),
  ),
  pthread_rwlock_trywrlock: shim(['ptr'], 'i32', (machine, at) =>
    lockAt(machine, at).tryWrite() ? 0 : constant(machine, 'EBUSY'),
  ),
  pthread_rwlock_unlock: shim(['ptr'], 'i32', (machine, at) => {
    if (lockAt(machine, at).unlock()) return 0
    throw misuse('unlock of a read-write lock that this thread does not hold')
  }),
  pthread_rwlock_destroy: shim(['ptr'], 'i32', (machine, at) => {
    if (lockAt(machine, at).isLocked) throw misuse('a read-write lock is destroyed while it is locked')
    deinitialize(machine, lockType.name, at)
    return 0
  }),
}
