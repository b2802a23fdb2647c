/** The engine's side of the test harness, which is the `main` of a bundle that was built with `--test`. */
import type { TestInfo } from '../../bundle/bundle.ts'
import type { FunctionId, Int } from '../../bundle/ids.ts'
import { UNWINDING, unsupported } from '../finding.ts'
import { allocateBytes, readBytes } from '../memory/data.ts'
import { type Address, type Pointer, type Provenance, startOf } from '../memory/pointer.ts'
import { routineCallable } from '../runtime/callables.ts'
import { FunctionTarget } from '../runtime/function-pointers.ts'
import type { Machine } from '../runtime/machine.ts'
import { RUST, type ShimTable, shim, type TypedValue } from '../runtime/shim.ts'
import { CallRequest } from '../threads/routine.ts'
import type { Slot } from '../values/slots.ts'
import { currentPanic, type Panic } from './panics.ts'

/** How the entry point, which is `main` or a test, has fared. */
export interface EntryState {
  test: TestInfo | null
  /** The panic that unwound out of it. */
  panic: Panic | null
  /** The `Err` that a test returned. */
  error: string | null
  hasEnded: boolean
}

export function entryState(): EntryState {
  return { test: null, panic: null, error: null, hasEnded: false }
}

/** A pointer to the entry point that notes a panic on its way out, before the runtime catches it. */
export function entryPointer(machine: Machine, id: FunctionId): Pointer {
  const target = new FunctionTarget(machine.bundle.function(id), (signature) =>
    routineCallable(function* (...args: Slot[]) {
      try {
        return yield new CallRequest(machine.program.linker.forCall(id, signature), args)
      } catch (error) {
        if (error === UNWINDING) machine.state(entryState).panic = currentPanic(machine) ?? null
        throw error
      }
    }),
  )
  return startOf(machine.globals.opaque(target).allocation)
}

/** The bytes of a `&str` or `&[u8]` argument. */
export function readSlice(machine: Machine, { slots }: TypedValue): Uint8Array {
  const pointer = { address: slots[0] as Address, provenance: slots[1] as Provenance | null }
  return readBytes(machine.memory, pointer, slots[2] as Int)
}

function testOf(machine: Machine): TestInfo {
  const { test } = machine.state(entryState)
  if (test === null) throw unsupported('this bundle holds tests, and has no `main` to run')
  return test
}

function noteEnd(machine: Machine): void {
  machine.state(entryState).hasEnded = true
}

export const harnessShims: ShimTable = {
  tsmiri_test_name: shim(
    [],
    'any',
    (machine) => {
      const name = new TextEncoder().encode(testOf(machine).name)
      const { address, provenance } = allocateBytes(machine.memory, name, 1, false)
      return () => [address, provenance, name.length]
    },
    RUST,
  ),
  tsmiri_test_function: shim([], 'ptr', (machine) => entryPointer(machine, testOf(machine).function), RUST),
  tsmiri_test_returned: shim([], 'void', noteEnd, RUST),
  tsmiri_test_panicked: shim([], 'void', noteEnd, RUST),
  tsmiri_test_failed: shim(
    ['any'],
    'void',
    (machine, message) => {
      machine.state(entryState).error = new TextDecoder().decode(readSlice(machine, message))
      noteEnd(machine)
    },
    RUST,
  ),
}
