/** One run: its subsystems, each of which owns its state. */
import type { Bundle, Target } from '../bundle/bundle.ts'
import type { BorrowContext } from './borrows/model.ts'
import type { Stack } from './finding.ts'
import type { CValues } from './foreign/shim.ts'
import type { Host } from './host.ts'
import type { Allocation } from './memory/allocation.ts'
import type { Memory } from './memory/memory.ts'
import type { Pointer } from './memory/pointer.ts'
import type { RunOptions } from './options.ts'
import type { Diagnostic, Frame } from './outcome.ts'
import type { Globals } from './program/globals.ts'
import type { Program } from './program/program.ts'
import type { Random } from './random.ts'
import type { Steps } from './steps.ts'
import type { Routine } from './threads/routine.ts'
import type { Threads } from './threads/threads.ts'

/** Makes a subsystem's state for one run. The function itself is the key: see `Machine.state`. */
export type StateFactory<State> = (machine: Machine) => State

export interface Machine {
  readonly bundle: Bundle
  readonly target: Target
  readonly options: Readonly<RunOptions>
  readonly host: Host
  readonly program: Program
  readonly memory: Memory
  readonly globals: Globals
  readonly borrowContext: BorrowContext
  readonly steps: Steps
  readonly threads: Threads
  /** The program's name, then its arguments. */
  readonly args: readonly string[]

  /** A subsystem's own state, made on first use: `machine.state(descriptorTable)`. */
  state<State>(factory: StateFactory<State>): State
  /** The seeded stream of that name. */
  random(stream: string): Random

  /** The running thread's. */
  captureStack(): Stack
  /** Innermost first. */
  describeStack(stack: Stack): Frame[]
  /** Tells the user something, with the running thread's stack, and goes on. */
  diagnose(level: Diagnostic['level'], message: string, withStack?: boolean): void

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
  /** Whatever this allocation reaches at the end is no leak. */
  addLeakRoot(allocation: Allocation): void
}

/**
 * The run in progress. Translated code and intrinsics outlive a run, so they find it here. Runs are
 * synchronous and never nest.
 */
export let machine: Machine

export function setMachine(current: Machine): void {
  machine = current
}
