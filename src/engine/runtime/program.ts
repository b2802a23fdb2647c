/** What the run-time functions and the library see of the program. They know nothing of how its code runs. */
import type { Bundle, ExportedSymbol } from '../../bundle/bundle.ts'
import type { FunctionId, SignatureId } from '../../bundle/ids.ts'
import type { Type } from '../../bundle/types.ts'
import type { Reborrow, Retagger } from '../memory/aliasing-model.ts'
import type { StoreIndex } from '../memory/store.ts'
import type { RunOptions } from '../options.ts'
import type { Shapes } from '../values/shapes.ts'
import type { Slot, SlotFunction } from '../values/slots.ts'
import type { Linked } from './callables.ts'
import type { Extents } from './extent.ts'
import type { Shim } from './shim.ts'
import type { Sites } from './sites.ts'

/** The options that decide which checks are made. */
export type CheckMode = Pick<
  RunOptions,
  | 'aliasing'
  | 'validation'
  | 'alignment'
  | 'abiCheck'
  | 'forceIntrinsicFallback'
  | 'implicitWrites'
  | 'uniqueCustomBoxes'
>

export interface Callees {
  /** A function, to be called with its own signature. */
  own(id: FunctionId): Linked
  /** A function, as a caller with this signature sees it. A mismatch is found when the call is made. */
  forCall(id: FunctionId, signature: SignatureId): Linked
  /** The emulated function of that name. */
  shim(symbol: string): Shim | undefined
  /** The program's own definition of a symbol. */
  exported(symbol: string): ExportedSymbol | undefined
}

/** Typed copies between the store and slots. They validate, and reset padding. */
export interface TypedCopies {
  load(type: Type, index: StoreIndex): Slot[]
  store(type: Type, index: StoreIndex, slots: readonly Slot[]): void
  /** The same bytes at another type of the same size. */
  transmute(from: Type, to: Type, slots: readonly Slot[]): Slot[]
  /** Its `run` takes an index, and returns slots. That function may be replaced by a faster one. */
  loader(type: Type): { readonly run: SlotFunction }
  /** The same, for a function that takes an index and then slots. */
  storer(type: Type): { readonly run: SlotFunction }
}

export interface ProgramView {
  readonly bundle: Bundle
  readonly mode: CheckMode
  readonly shapes: Shapes
  readonly extents: Extents
  readonly sites: Sites
  readonly linker: Callees
  readonly codecs: TypedCopies
  /** Null with validation off. A type that needs no check has no validator. */
  readonly validators: { of(type: Type): ((index: StoreIndex) => void) | null } | null
  /** Null if a pointer to this type keeps its tag, as one to an extern type does for want of a size. */
  retaggerFor(reborrow: Reborrow, pointee: Type): Retagger | null
}
