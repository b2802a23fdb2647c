/** POSIX mutexes of each type, and condition variables. */
import { unsupported } from '../../finding.ts'
import { writeInt } from '../../memory/data.ts'
import { isNull, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { blockingShim, type ShimTable, shim } from '../../runtime/shim.ts'
import type { Routine } from '../../threads/routine.ts'
import { WaitQueue } from '../../threads/wait-queue.ts'
import { constant, nameOf } from '../abi.ts'
import { SystemError } from '../system-error.ts'
import { type Anchor, anchorOfClock, readDeadline } from './deadlines.ts'
import { attributeShims, isInitializer, onlyWord, readAttribute, writeAttribute } from './pthread-layout.ts'
import { Mutex } from './sync/locks.ts'
import { deinitialize, misuse, type SyncType, syncObjects } from './sync/sync-objects.ts'

/** Where the default type has the number of another, setting it explicitly asks for that other. */
const kinds = [
  'PTHREAD_MUTEX_NORMAL',
  'PTHREAD_MUTEX_ERRORCHECK',
  'PTHREAD_MUTEX_RECURSIVE',
  'PTHREAD_MUTEX_DEFAULT',
] as const
type MutexKind = (typeof kinds)[number]

/** In a `pthread_mutexattr_t` whose type was never set. */
const UNSET_KIND = -1

class PthreadMutex extends Mutex {
  readonly kind: MutexKind
  /** How many more times than once its owner has locked it. */
  relocks = 0

  constructor(machine: Machine, kind: MutexKind) {
    super(machine.threads)
    this.kind = kind
  }
}

const glibcKinds: Record<number, MutexKind | undefined> = {
  0: 'PTHREAD_MUTEX_DEFAULT',
  1: 'PTHREAD_MUTEX_RECURSIVE',
  2: 'PTHREAD_MUTEX_ERRORCHECK',
  3: 'PTHREAD_MUTEX_NORMAL',
}
const MACOS_MUTEX_SIGNATURE = 0x32aaaba7
const MACOS_CONDITION_SIGNATURE = 0x3cb0b1bb

const mutexType: SyncType<PthreadMutex> = {
  name: 'pthread_mutex_t',
  create(machine, bytes) {
    if (isInitializer(machine, bytes, MACOS_MUTEX_SIGNATURE)) {
      return new PthreadMutex(machine, 'PTHREAD_MUTEX_DEFAULT')
    }
    if (machine.target.env !== 'gnu') return undefined
    // glibc has an initialiser for each type, with the type in the field `__kind`.
    const kind = glibcKinds[onlyWord(machine, bytes, machine.target.pointerSize === 8 ? 16 : 12) ?? -1]
    return kind && new PthreadMutex(machine, kind)
  },
}

function* lock(machine: Machine, at: Pointer, timeout: Pointer | null): Routine<0> {
  const mutex = syncObjects(machine).find(mutexType, at)
  if (mutex.tryLock() || relock(mutex)) return 0
  if (mutex.isHeldByCaller && mutex.kind === 'PTHREAD_MUTEX_ERRORCHECK') throw new SystemError('EDEADLK')
  if (mutex.isHeldByCaller && mutex.kind === 'PTHREAD_MUTEX_DEFAULT') {
    throw misuse('a thread locks a mutex of the default type that it holds already')
  }
  if (yield* mutex.lock(timeout && readDeadline(machine, 'real', timeout))) return 0
  throw new SystemError('ETIMEDOUT')
}

function relock(mutex: PthreadMutex): boolean {
  const isAllowed = mutex.isHeldByCaller && mutex.kind === 'PTHREAD_MUTEX_RECURSIVE'
  if (isAllowed) mutex.relocks++
  return isAllowed
}

function requireOwner(mutex: PthreadMutex, action: string): void {
  if (mutex.isHeldByCaller) return
  if (mutex.kind === 'PTHREAD_MUTEX_ERRORCHECK' || mutex.kind === 'PTHREAD_MUTEX_RECURSIVE') {
    throw new SystemError('EPERM')
  }
  throw misuse(`${action} a mutex that ${mutex.owner === null ? 'is not locked' : 'another thread holds'}`)
}

export const mutexShims: ShimTable = {
  ...attributeShims('pthread_mutexattr', () => UNSET_KIND),
  pthread_mutexattr_settype: shim(['ptr', 'i32'], 'i32', (machine, attributes, kind) => {
    if (nameOf(machine, kind, kinds) === undefined) throw new SystemError('EINVAL')
    return writeAttribute(machine, attributes, kind)
  }),
  pthread_mutex_init: shim(['ptr', 'ptr'], 'i32', (machine, at, attributes) => {
    const number = isNull(attributes) ? UNSET_KIND : readAttribute(machine, attributes)
    const kind = number === UNSET_KIND ? 'PTHREAD_MUTEX_DEFAULT' : nameOf(machine, number, kinds)
    if (kind === undefined) throw misuse('use of a `pthread_mutexattr_t` that was never initialised')
    syncObjects(machine).initialize(mutexType, at, new PthreadMutex(machine, kind))
    return 0
  }),
  pthread_mutex_lock: blockingShim(['ptr'], 'i32', (machine, at) => lock(machine, at, null)),
  pthread_mutex_timedlock: blockingShim(['ptr', 'ptr'], 'i32', lock),
  pthread_mutex_trylock: shim(['ptr'], 'i32', (machine, at) => {
    const mutex = syncObjects(machine).find(mutexType, at)
    return mutex.tryLock() || relock(mutex) ? 0 : constant(machine, 'EBUSY')
  }),
  pthread_mutex_unlock: shim(['ptr'], 'i32', (machine, at) => {
    const mutex = syncObjects(machine).find(mutexType, at)
    requireOwner(mutex, 'unlock of')
    if (mutex.relocks > 0) mutex.relocks--
    else mutex.unlock()
    return 0
  }),
  pthread_mutex_destroy: shim(['ptr'], 'i32', (machine, at) => {
    if (syncObjects(machine).find(mutexType, at).owner !== null) throw misuse('a locked mutex is destroyed')
    deinitialize(machine, mutexType.name, at)
    return 0
  }),
}

class Condition extends WaitQueue {
  /** The clock of its deadlines. */
  anchor: Anchor = 'real'

  get isAwaited(): boolean {
    return this.size > 0
  }
}

const conditionType: SyncType<Condition> = {
  name: 'pthread_cond_t',
  create: (machine, bytes) =>
    isInitializer(machine, bytes, MACOS_CONDITION_SIGNATURE) ? new Condition(machine.threads) : undefined,
}

/** `anchor` replaces the condition variable's own clock. */
export function* waitForCondition(
  machine: Machine,
  at: Pointer,
  mutexAt: Pointer,
  timeout: Pointer | null,
  anchor?: Anchor,
): Routine<0> {
  const condition = syncObjects(machine).find(conditionType, at)
  const mutex = syncObjects(machine).find(mutexType, mutexAt)
  const deadline = timeout && readDeadline(machine, anchor ?? condition.anchor, timeout)
  requireOwner(mutex, 'wait on a condition variable with')
  if (mutex.relocks > 0) throw unsupported('a wait on a condition variable with a mutex that is locked twice')
  mutex.unlock()
  const isSignalled = yield* condition.wait('a condition variable', deadline)
  yield* mutex.lock()
  if (isSignalled) return 0
  throw new SystemError('ETIMEDOUT')
}

export const conditionShims: ShimTable = {
  ...attributeShims('pthread_condattr', (machine) => constant(machine, 'CLOCK_REALTIME')),
  pthread_cond_init: shim(['ptr', 'ptr'], 'i32', (machine, at, attributes) => {
    const condition = new Condition(machine.threads)
    if (!isNull(attributes)) condition.anchor = anchorOfClock(machine, readAttribute(machine, attributes))
    syncObjects(machine).initialize(conditionType, at, condition)
    return 0
  }),
  pthread_cond_signal: shim(['ptr'], 'i32', (machine, at) => {
    const condition = syncObjects(machine).find(conditionType, at)
    condition.wakeOne(machine.threads.release(condition))
    return 0
  }),
  pthread_cond_broadcast: shim(['ptr'], 'i32', (machine, at) => {
    const condition = syncObjects(machine).find(conditionType, at)
    condition.wakeAll(machine.threads.release(condition))
    return 0
  }),
  pthread_cond_wait: blockingShim(['ptr', 'ptr'], 'i32', (machine, at, mutex) =>
    waitForCondition(machine, at, mutex, null),
  ),
  pthread_cond_timedwait: blockingShim(['ptr', 'ptr', 'ptr'], 'i32', waitForCondition),
  pthread_cond_destroy: shim(['ptr'], 'i32', (machine, at) => {
    if (syncObjects(machine).find(conditionType, at).isAwaited) {
      throw misuse('a condition variable is destroyed while threads wait on it')
    }
    deinitialize(machine, conditionType.name, at)
    return 0
  }),
}

/** macOS lacks these. */
export const conditionClockShims: ShimTable = {
  pthread_condattr_setclock: shim(['ptr', 'i32'], 'i32', (machine, attributes, clock) => {
    anchorOfClock(machine, clock)
    return writeAttribute(machine, attributes, clock)
  }),
  pthread_condattr_getclock: shim(['ptr', 'ptr'], 'i32', (machine, attributes, clock) => {
    writeInt(machine.memory, clock, 4, readAttribute(machine, attributes))
    return 0
  }),
}
