/** The threads that Miri offers to programs with no `std`. */

import { NULL } from '../../memory/pointer.ts'
import { blockingShim, type ShimTable, shim } from '../../runtime/shim.ts'
import { SUSPEND } from '../../threads/routine.ts'
import { handleOf, joinOnce, threadOf } from './joining.ts'

const rust = { convention: 'Rust' } as const

export const miriThreadShims: ShimTable = {
  miri_thread_spawn: shim(
    ['ptr', 'ptr'],
    'usize',
    (machine, start, argument) => {
      const thread = machine.threads.spawn(function* () {
        yield* machine.callBack(start, ['ptr'], 'void', [argument], 'Rust')
        return NULL
      })
      return handleOf(thread)
    },
    rust,
  ),
  miri_thread_join: blockingShim(
    ['usize'],
    'bool',
    function* (machine, handle) {
      const thread = threadOf(machine, handle)
      if (thread !== undefined) yield* joinOnce(machine, thread)
      return thread !== undefined
    },
    rust,
  ),
  miri_spin_loop: blockingShim(
    [],
    'void',
    function* () {
      yield SUSPEND
    },
    rust,
  ),
}
