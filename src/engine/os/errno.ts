/** Each thread's last error: `errno`, or what `GetLastError` gives. */

import { writeInt } from '../memory/data.ts'
import { NULL, type Pointer } from '../memory/pointer.ts'
import type { Machine } from '../runtime/machine.ts'
import type { Shim, ShimTable } from '../runtime/shim.ts'
import type { Routine } from '../threads/routine.ts'
import { allocateZeroed, constant } from './abi.ts'
import { type PosixError, SystemError } from './system-error.ts'

const errorPlaces = () => new WeakMap<object, Pointer>()

export function lastErrorPlace(machine: Machine): Pointer {
  const places = machine.state(errorPlaces)
  const thread = machine.threads.current
  let place = places.get(thread)
  if (!place) {
    place = allocateZeroed(machine, 4, 4)
    places.set(thread, place)
  }
  return place
}

export function setErrorNumber(machine: Machine, number: number): void {
  writeInt(machine.memory, lastErrorPlace(machine), 4, number)
}

export function setErrno(machine: Machine, code: PosixError): void {
  setErrorNumber(machine, constant(machine, code))
}

/** Sets `errno`, and gives what most functions return on failure. */
export function fail(machine: Machine, code: PosixError): -1 {
  setErrno(machine, code)
  return -1
}

type Recovery = (machine: Machine, error: SystemError, result: Shim['result']) => unknown

/** The same function, returning what `recover` gives in place of throwing `SystemError`. */
export function recovering(shim: Shim, recover: Recovery): Shim {
  const caught = (machine: Machine, error: unknown) => {
    if (error instanceof SystemError) return recover(machine, error, shim.result)
    throw error
  }
  function* runBlocking(machine: Machine, ...args: never[]): Routine<unknown> {
    try {
      return yield* shim.run(machine, ...args) as Routine<unknown>
    } catch (error) {
      return caught(machine, error)
    }
  }
  function run(machine: Machine, ...args: never[]): unknown {
    try {
      return shim.run(machine, ...args)
    } catch (error) {
      return caught(machine, error)
    }
  }
  return { ...shim, run: shim.blocking ? runBlocking : run }
}

export function allRecovering(table: ShimTable, recover: Recovery): ShimTable {
  return Object.fromEntries(Object.entries(table).map(([name, shim]) => [name, recovering(shim, recover)]))
}

/** C's usual convention: a failure sets `errno`, and returns -1 or a null pointer. */
export function withErrno(table: ShimTable): ShimTable {
  return allRecovering(table, (machine, error, result) => {
    setErrorNumber(machine, constant(machine, error.code))
    return result === 'ptr' ? NULL : -1
  })
}

/** The convention of the `posix_*` functions: the error number is the result. */
export function returningError(shim: Shim): Shim {
  return recovering(shim, (machine, error) => constant(machine, error.code))
}
