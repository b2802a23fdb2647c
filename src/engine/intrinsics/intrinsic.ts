/** How an intrinsic is defined. Each is one entry in the table of its family. */
import type { Bundle, GenericArgument } from '../../bundle/bundle.ts'
import type { Type } from '../../bundle/types.ts'
import type { Code, Scope } from '../code/scope.ts'
import type { Provenance } from '../memory/pointer.ts'
import type { ProgramView } from '../runtime/program.ts'
import type { SlotFunction } from '../values/slots.ts'

/** The slot that follows a pointer's address. */
export type Tag = Provenance | null

/** One instance of an intrinsic, or of an `llvm.*` function. */
export interface IntrinsicCall {
  readonly name: string
  readonly bundle: Bundle
  readonly program: ProgramView
  readonly generics: readonly GenericArgument[]
  /** The generic arguments that are types. */
  readonly typeArguments: readonly Type[]
  readonly parameters: readonly Type[]
  readonly result: Type
}

/** Specialises an intrinsic to its types, once. The result outlives a run: it finds the run as `machine`. */
export type Intrinsic = (call: IntrinsicCall) => SlotFunction

/**
 * For the hottest intrinsics: gives an expression for each slot of the result. `args` holds the slots of
 * each argument, as names or literals that may be repeated.
 */
export type InlineIntrinsic = (
  call: IntrinsicCall,
  args: readonly (readonly Code[])[],
  scope: Scope,
) => Code[]

export type IntrinsicTable = Readonly<Record<string, Intrinsic>>
export type InlineIntrinsicTable = Readonly<Record<string, InlineIntrinsic>>
