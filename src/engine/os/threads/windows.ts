import type { Int } from '../../../bundle/ids.ts'
import { aborted, unsupported } from '../../finding.ts'
import { readInt, readTerminated, writeInt, writePointer } from '../../memory/data.ts'
import { isNull, NULL, offsetBy, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { blockingShim, type ShimTable, shim } from '../../runtime/shim.ts'
import { SUSPEND } from '../../threads/routine.ts'
import type { Thread } from '../../threads/thread.ts'
import { constant, flagsOf } from '../abi.ts'
import { SystemError } from '../system-error.ts'
import { setLastError, withLastError } from '../windows/errors.ts'
import { CURRENT_THREAD, handles, type KernelObject, signedHandle } from '../windows/handles.ts'
import { deadlineAfterMilliseconds, sleepUntil } from './deadlines.ts'
import { systemThreadId } from './identity.ts'
import { futexes } from './sync/futexes.ts'
import { Once } from './sync/locks.ts'
import { misuse, type SyncType, syncObjects } from './sync/sync-objects.ts'
import { threadStorage } from './thread-storage.ts'

const TRUE = 1
const S_OK = 0

class ThreadObject implements KernelObject {
  readonly kind = 'thread'
  readonly thread: Thread

  constructor(thread: Thread) {
    this.thread = thread
  }
}

function threadOf(machine: Machine, handle: Int, call: string): Thread {
  if (signedHandle(machine, handle) === CURRENT_THREAD) return machine.threads.current
  const object = handles(machine).get(handle)
  if (object instanceof ThreadObject) return object.thread
  if (handles(machine).wasClosed(handle)) throw misuse(`\`${call}\` is given a handle that is closed`)
  if (object === undefined) throw aborted(`\`${call}\` is given a handle that was never open`)
  throw aborted(`\`${call}\` is given the handle of a ${object.kind}, not of a thread`)
}

function requireNull(pointer: Pointer, what: string): void {
  if (!isNull(pointer)) throw unsupported(`${what} is not emulated`)
}

const lifeShims: ShimTable = {
  CreateThread: shim(
    ['ptr', 'usize', 'ptr', 'ptr', 'u32', 'ptr'],
    'handle',
    (machine, security, _stackSize, start, argument, flags, id) => {
      requireNull(security, '`CreateThread` with security attributes')
      flagsOf(machine, 'CreateThread', flags, ['STACK_SIZE_PARAM_IS_A_RESERVATION'])
      const thread = machine.threads.spawn(
        function* () {
          yield* machine.callBack(start, ['ptr'], 'u32', [argument])
          return NULL
        },
        (spawned) => {
          if (!isNull(id)) writeInt(machine.memory, id, 4, systemThreadId(machine, spawned))
        },
      )
      return handles(machine).add(new ThreadObject(thread))
    },
  ),
  WaitForSingleObject: blockingShim(['handle', 'u32'], 'u32', function* (machine, handle, timeout) {
    const thread = threadOf(machine, handle, 'WaitForSingleObject')
    const hasEnded = yield* machine.threads.join(thread, deadlineAfterMilliseconds(machine, timeout))
    return constant(machine, hasEnded ? 'WAIT_OBJECT_0' : 'WAIT_TIMEOUT')
  }),
  Sleep: blockingShim(['u32'], 'void', function* (machine, milliseconds) {
    yield* sleepUntil(machine, deadlineAfterMilliseconds(machine, milliseconds))
  }),
  SwitchToThread: blockingShim([], 'i32', function* () {
    yield SUSPEND
    return 0
  }),
  // As on a Windows that has no precise timers, so that `std` falls back to `Sleep`.
  CreateWaitableTimerExW: shim(['ptr', 'ptr', 'u32', 'u32'], 'handle', (machine) => {
    setLastError(machine, 'ERROR_NOT_SUPPORTED')
    return 0
  }),
  // The room is for handling a stack overflow, which here ends the run.
  SetThreadStackGuarantee: shim(['ptr'], 'i32', () => TRUE),
}

const identityShims: ShimTable = {
  GetCurrentThread: shim([], 'handle', () => CURRENT_THREAD),
  GetCurrentThreadId: shim([], 'u32', (machine) => systemThreadId(machine)),
  GetThreadId: shim(['handle'], 'u32', (machine, handle) =>
    systemThreadId(machine, threadOf(machine, handle, 'GetThreadId')),
  ),
  SetThreadDescription: shim(['handle', 'ptr'], 'i32', (machine, handle, text) => {
    const name = readTerminated(machine.memory, text, 2).map((unit) => String.fromCharCode(unit))
    threadOf(machine, handle, 'SetThreadDescription').setSystemName(new TextEncoder().encode(name.join('')))
    return S_OK
  }),
  GetThreadDescription: shim(['handle', 'ptr'], 'i32', (machine, handle, result) => {
    const { systemName } = threadOf(machine, handle, 'GetThreadDescription')
    const name = `${systemName === null ? '' : new TextDecoder().decode(systemName)}\0`
    const copy = machine.memory.allocateHeap(2 * name.length, 2, 'windows-local')
    for (let index = 0; index < name.length; index++) {
      writeInt(machine.memory, offsetBy(copy, 2 * index), 2, name.charCodeAt(index))
    }
    writePointer(machine.memory, result, copy)
    return S_OK
  }),
}

/** There are no fibers, so `Fls` keys are `Tls` keys with a destructor. */
function keyShims(family: 'Tls' | 'Fls'): ShimTable {
  return {
    [`${family}GetValue`]: shim(['u32'], 'ptr', (machine, key) => threadStorage(machine).get(key)),
    [`${family}SetValue`]: shim(['u32', 'ptr'], 'i32', (machine, key, value) => {
      threadStorage(machine).set(key, value)
      return TRUE
    }),
  }
}

const storageShims: ShimTable = {
  ...keyShims('Tls'),
  ...keyShims('Fls'),
  TlsAlloc: shim([], 'u32', (machine) => threadStorage(machine).createKey(NULL)),
  FlsAlloc: shim(['ptr'], 'u32', (machine, destructor) => threadStorage(machine).createKey(destructor)),
  TlsFree: shim(['u32'], 'i32', (machine, key) => {
    threadStorage(machine).deleteKey(key)
    return TRUE
  }),
}

const onceType: SyncType<Once> = {
  name: 'INIT_ONCE',
  create: (machine, bytes) => (bytes.every((byte) => byte === 0) ? new Once(machine.threads) : undefined),
}

const waitingShims: ShimTable = withLastError({
  WaitOnAddress: blockingShim(
    ['ptr', 'ptr', 'usize', 'u32'],
    'i32',
    function* (machine, at, other, size, ms) {
      if (size !== 1 && size !== 2 && size !== 4 && size !== 8)
        throw new SystemError('ERROR_INVALID_PARAMETER')
      if (futexes(machine).load(at, size) !== readInt(machine.memory, other, size, false)) return TRUE
      if (yield* futexes(machine).wait(at, deadlineAfterMilliseconds(machine, ms))) return TRUE
      throw new SystemError('ERROR_TIMEOUT')
    },
  ),
  WakeByAddressSingle: shim(['ptr'], 'void', (machine, at) => {
    futexes(machine).wake(at, 1)
  }),
  WakeByAddressAll: shim(['ptr'], 'void', (machine, at) => {
    futexes(machine).wake(at, Number.POSITIVE_INFINITY)
  }),
  InitOnceBeginInitialize: blockingShim(
    ['ptr', 'u32', 'ptr', 'ptr'],
    'i32',
    function* (machine, at, flags, pending, context) {
      const once = syncObjects(machine).find(onceType, at)
      flagsOf(machine, 'InitOnceBeginInitialize', flags, [])
      requireNull(context, '`InitOnceBeginInitialize` with a context')
      writeInt(machine.memory, pending, 4, Number(yield* once.begin()))
      return TRUE
    },
  ),
  InitOnceComplete: shim(['ptr', 'u32', 'ptr'], 'i32', (machine, at, flags, context) => {
    const once = syncObjects(machine).find(onceType, at)
    const hasFailed = flagsOf(machine, 'InitOnceComplete', flags, ['INIT_ONCE_INIT_FAILED']).size > 0
    requireNull(context, '`InitOnceComplete` with a context')
    if (once.state !== 'running')
      throw misuse('`InitOnceComplete` on an initialisation that is not under way')
    once.finish(!hasFailed)
    return TRUE
  }),
})

export const windowsThreadShims: ShimTable = {
  ...lifeShims,
  ...identityShims,
  ...storageShims,
  ...waitingShims,
}
