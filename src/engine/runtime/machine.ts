/** One run: its subsystems, each of which owns its state. */

import type { Bundle, Target } from '../../bundle/bundle.ts'
import type { Host } from '../host.ts'
import type { Pointer } from '../memory/pointer.ts'
import type { ThreadContext } from '../threads/context.ts'
import type { Routine } from '../threads/routine.ts'
import type { Threads } from '../threads/threads.ts'
import type { Globals } from './globals.ts'
import type { ProgramView } from './program.ts'
import type { CValues } from './shim.ts'

/** Makes a subsystem's state for one run. The function itself is the key: see `Machine.state`. */
export type StateFactory<State> = (machine: Machine) => State

export interface Machine extends ThreadContext {
  readonly bundle: Bundle
  readonly target: Target
  readonly host: Host
  readonly program: ProgramView
  readonly globals: Globals
  readonly threads: Threads
  /** The program's name, then its arguments. */
  readonly args: readonly string[]

  /** A subsystem's own state, made on first use: `machine.state(descriptorTable)`. */
  state<State>(factory: StateFactory<State>): State

  /** Calls a function pointer of the program, which must fit the C signature given. */
  callBack<const Names extends readonly (keyof CValues)[], Name extends keyof CValues | 'void'>(
    pointer: Pointer,
    parameters: Names,
    result: Name,
    args: { [Index in keyof Names]: CValues[Names[Index]] },
    convention?: 'C' | 'Rust',
  ): Routine<Name extends keyof CValues ? CValues[Name] : void>
  /** A pointer to an emulated function, as `dlsym` gives; null if there is none of that name. */
  foreignFunctionPointer(symbol: string): Pointer | null
}

/**
 * The run in progress. Operations and intrinsics outlive a run, so they find it here. Runs are
 * synchronous and never nest.
 */
export let machine: Machine

export function setMachine(current: Machine): void {
  machine = current
}
