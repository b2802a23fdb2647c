/** POSIX threads: their lives, attributes and keys. A failure is thrown, and becomes the result. */

import type { Int } from '../../../bundle/ids.ts'
import { fillBytes, readInt, writeInt, writePointer } from '../../memory/data.ts'
import { isNull, offsetBy, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { blockingShim, type ShimTable, shim } from '../../runtime/shim.ts'
import type { Thread } from '../../threads/thread.ts'
import { constant, nameOf, systemType } from '../abi.ts'
import { SystemError } from '../system-error.ts'
import { detach, handleOf, joinOnce, threadOf } from './joining.ts'
import { deinitialize } from './sync/sync-objects.ts'
import { threadStorage } from './thread-storage.ts'

const DEFAULT_STACK_SIZE = 8 << 20
/** A `pthread_attr_t` holds the stack size, which has no effect, and then the detach state. */
const DETACH_STATE_OFFSET = 8

export function existingThread(machine: Machine, handle: Int): Thread {
  const thread = threadOf(machine, handle)
  if (thread === undefined) throw new SystemError('ESRCH')
  return thread
}

function writeAs(machine: Machine, type: string, at: Pointer, value: Int): 0 {
  writeInt(machine.memory, at, systemType(machine, type).size, value)
  return 0
}

function detachState(machine: Machine, attributes: Pointer): number {
  return readInt(machine.memory, offsetBy(attributes, DETACH_STATE_OFFSET), 4, true) as number
}

function setDetachState(machine: Machine, attributes: Pointer, state: number): 0 {
  if (!nameOf(machine, state, ['PTHREAD_CREATE_JOINABLE', 'PTHREAD_CREATE_DETACHED'])) {
    throw new SystemError('EINVAL')
  }
  return writeAs(machine, 'c_int', offsetBy(attributes, DETACH_STATE_OFFSET), state)
}

export const pthreadShims: ShimTable = {
  pthread_create: shim(
    ['ptr', 'ptr', 'ptr', 'ptr'],
    'i32',
    (machine, handle, attributes, start, argument) => {
      const isDetached =
        !isNull(attributes) &&
        detachState(machine, attributes) === constant(machine, 'PTHREAD_CREATE_DETACHED')
      machine.threads.spawn(
        () => machine.callBack(start, ['ptr'], 'ptr', [argument]),
        (thread) => {
          if (isDetached) detach(thread)
          writeAs(machine, 'pthread_t', handle, handleOf(thread))
        },
      )
      return 0
    },
  ),
  pthread_join: blockingShim(['handle', 'ptr'], 'i32', function* (machine, handle, result) {
    const thread = existingThread(machine, handle)
    yield* joinOnce(machine, thread)
    if (!isNull(result)) writePointer(machine.memory, result, thread.result)
    return 0
  }),
  pthread_detach: shim(['handle'], 'i32', (machine, handle) => {
    detach(existingThread(machine, handle))
    return 0
  }),
  pthread_self: shim([], 'handle', (machine) => handleOf(machine.threads.current)),
  pthread_equal: shim(['handle', 'handle'], 'i32', (_machine, one, other) => Number(one === other)),

  pthread_attr_init: shim(['ptr'], 'i32', (machine, attributes) => {
    const { size, align } = systemType(machine, 'pthread_attr_t')
    fillBytes(machine.memory, attributes, size, 0, align)
    writeAs(machine, 'size_t', attributes, DEFAULT_STACK_SIZE)
    return setDetachState(machine, attributes, constant(machine, 'PTHREAD_CREATE_JOINABLE'))
  }),
  pthread_attr_destroy: shim(['ptr'], 'i32', (machine, attributes) => {
    detachState(machine, attributes)
    deinitialize(machine, 'pthread_attr_t', attributes)
    return 0
  }),
  pthread_attr_setstacksize: shim(['ptr', 'usize'], 'i32', (machine, attributes, size) =>
    writeAs(machine, 'size_t', attributes, size),
  ),
  pthread_attr_getstacksize: shim(['ptr', 'ptr'], 'i32', (machine, attributes, size) =>
    writeAs(machine, 'size_t', size, readInt(machine.memory, attributes, machine.target.pointerSize, false)),
  ),
  pthread_attr_setdetachstate: shim(['ptr', 'i32'], 'i32', setDetachState),
  pthread_attr_getdetachstate: shim(['ptr', 'ptr'], 'i32', (machine, attributes, state) =>
    writeAs(machine, 'c_int', state, detachState(machine, attributes)),
  ),

  pthread_key_create: shim(['ptr', 'ptr'], 'i32', (machine, key, destructor) =>
    writeAs(machine, 'pthread_key_t', key, threadStorage(machine).createKey(destructor)),
  ),
  pthread_key_delete: shim(['int'], 'i32', (machine, key) => {
    threadStorage(machine).deleteKey(Number(key))
    return 0
  }),
  pthread_getspecific: shim(['int'], 'ptr', (machine, key) => threadStorage(machine).get(Number(key))),
  pthread_setspecific: shim(['int', 'ptr'], 'i32', (machine, key, value) => {
    threadStorage(machine).set(Number(key), value)
    return 0
  }),
}
