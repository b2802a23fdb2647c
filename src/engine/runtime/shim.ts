/** How a system function is defined: one entry in its family's table, with its signature as data. */
import type { Int } from '../../bundle/ids.ts'
import type { Type } from '../../bundle/types.ts'
import type { Pointer } from '../memory/pointer.ts'
import type { Float } from '../numeric/float.ts'
import type { Routine } from '../threads/routine.ts'
import type { Slot } from '../values/slots.ts'
import type { Machine } from './machine.ts'

/** A value of any type, as the program passed it. */
export interface TypedValue {
  readonly type: Type
  readonly slots: readonly Slot[]
}

/** The arguments after the fixed ones. Taking one that is missing, or of another type, is a finding. */
export interface VariadicArguments {
  readonly remaining: number
  next<Name extends keyof CValues>(type: Name): CValues[Name]
}

/** What a shim receives and returns for each C type. A call whose types do not fit is `invalid-call`. */
export interface CValues {
  i8: number
  u8: number
  i16: number
  u16: number
  i32: number
  u32: number
  i64: Int
  u64: Int
  isize: Int
  usize: Int
  bool: boolean
  f32: Float
  f64: Float
  /** Any thin pointer: raw, reference, function pointer, or an `Option` of one. */
  ptr: Pointer
  /** An integer whose type varies by target, such as `off_t` or `c_long`. A result wraps to fit. */
  int: Int
  /** An integer or a pointer, by target, such as `pthread_t` or a `HANDLE`. A result wraps to fit. */
  handle: Int
  /** Unchecked. As a result, it is a function from the declared type to its slots. */
  any: TypedValue
}

type ParameterName = keyof CValues | '...'
type ResultName = keyof CValues | 'void' | 'never'

type Arguments<Names extends readonly ParameterName[]> = {
  [Index in keyof Names]: Names[Index] extends keyof CValues ? CValues[Names[Index]] : VariadicArguments
}
type Result<Name extends ResultName> = Name extends 'any'
  ? (type: Type) => readonly Slot[]
  : Name extends keyof CValues
    ? CValues[Name]
    : Name extends 'never'
      ? never
      : // biome-ignore lint/suspicious/noConfusingVoidType: this is the return type of `run`
        void

export interface ShimOptions {
  /** `C` by default, which stands for `system` too. */
  readonly convention?: 'C' | 'Rust'
  /** Integers must also agree in sign. Without it, as for functions that crates declare loosely, in size alone. */
  readonly exact?: boolean
}

export interface Shim extends ShimOptions {
  readonly parameters: readonly ParameterName[]
  readonly result: ResultName
  /** Whether `run` returns a routine. */
  readonly blocking: boolean
  readonly run: (machine: Machine, ...args: never[]) => unknown
}

/** A function that returns at once. `'...'` as the last parameter makes it variadic. */
export function shim<const Names extends readonly ParameterName[], Name extends ResultName>(
  parameters: Names,
  result: Name,
  run: (machine: Machine, ...args: Arguments<Names>) => Result<Name>,
  options?: ShimOptions,
): Shim {
  return { ...options, parameters, result, blocking: false, run: run as unknown as Shim['run'] }
}

/** A function that may block its thread or call back into the program, written as a generator. */
export function blockingShim<const Names extends readonly ParameterName[], Name extends ResultName>(
  parameters: Names,
  result: Name,
  run: (machine: Machine, ...args: Arguments<Names>) => Routine<Result<Name>>,
  options?: ShimOptions,
): Shim {
  return { ...options, parameters, result, blocking: true, run: run as unknown as Shim['run'] }
}

/** By symbol name. */
export type ShimTable = Readonly<Record<string, Shim>>

/** By symbol name: makes the memory of an `extern` static, once in a run, and gives a pointer to it. */
export type ExternStaticTable = Readonly<Record<string, (machine: Machine) => Pointer>>

/** The options of a function in an `extern "Rust"` block. */
export const RUST: ShimOptions = { convention: 'Rust' }
