/** How an intrinsic is defined. Each is one entry in the table of its family. */
import type { Bundle, GenericArgument } from '../../bundle/bundle.ts'
import type { Type } from '../../bundle/types.ts'
import type { Provenance } from '../memory/pointer.ts'
import type { Composer } from '../primitives/primitive.ts'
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

/** For the hottest intrinsics: makes each slot of the result of primitives. `args` has each argument's slots. */
export type InlineIntrinsic = <Value>(
  call: IntrinsicCall,
  args: readonly (readonly Value[])[],
  out: Composer<Value>,
) => readonly Value[]

export type IntrinsicTable = Readonly<Record<string, Intrinsic>>
export type InlineIntrinsicTable = Readonly<Record<string, InlineIntrinsic>>
