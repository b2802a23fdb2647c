/** Function bodies: rustc's run-time MIR, monomorphic, with callees resolved and constants evaluated. */
import type {
  BlockId,
  ByteSize,
  FunctionId,
  GlobalId,
  Int,
  LocalId,
  SignatureId,
  SpanId,
  TypeId,
  VariantIndex,
} from './ids.ts'

/** One step of a place. `type` is the type of the place after the step; a downcast keeps the enum's. */
export type Projection = { readonly type: TypeId } & (
  | { readonly kind: 'deref' }
  | { readonly kind: 'field'; readonly index: number }
  | { readonly kind: 'downcast'; readonly variant: VariantIndex }
  | { readonly kind: 'index'; readonly local: LocalId }
  | { readonly kind: 'constant-index'; readonly offset: number; readonly fromEnd: boolean }
  | { readonly kind: 'subslice'; readonly from: number; readonly to: number; readonly fromEnd: boolean }
  /** The same bytes at another type of equal layout, as when an unsafe binder is unwrapped. */
  | { readonly kind: 'retype' }
)

export interface Place {
  readonly local: LocalId
  readonly projections: readonly Projection[]
}

export type Constant =
  | { readonly kind: 'zero-sized' }
  /** The unsigned bits of a value whose whole layout is one scalar. */
  | { readonly kind: 'bits'; readonly bits: Int }
  /** A value whose whole layout is one pointer. `offset` is unsigned. */
  | { readonly kind: 'pointer'; readonly global: GlobalId; readonly offset: Int }
  /** A reference to a slice or `str` at the start of `global`. */
  | { readonly kind: 'slice'; readonly global: GlobalId; readonly length: Int }
  /** The value stored at `offset` in `global`. */
  | { readonly kind: 'stored'; readonly global: GlobalId; readonly offset: ByteSize }

/** `cfg!(ub_checks)` and its kin are constants here. */
export type Operand =
  | { readonly kind: 'copy' | 'move'; readonly place: Place }
  | { readonly kind: 'constant'; readonly type: TypeId; readonly value: Constant }

export const binaryOperators = [
  'Add',
  'AddUnchecked',
  'AddWithOverflow',
  'Sub',
  'SubUnchecked',
  'SubWithOverflow',
  'Mul',
  'MulUnchecked',
  'MulWithOverflow',
  'Div',
  'Rem',
  'BitXor',
  'BitAnd',
  'BitOr',
  'Shl',
  'ShlUnchecked',
  'Shr',
  'ShrUnchecked',
  'Eq',
  'Lt',
  'Le',
  'Ne',
  'Ge',
  'Gt',
  'Cmp',
  'Offset',
] as const
export type BinaryOperator = (typeof binaryOperators)[number]

export const unaryOperators = ['Not', 'Neg', 'PtrMetadata'] as const
export type UnaryOperator = (typeof unaryOperators)[number]

/**
 * `numeric` covers integers, floats, `bool` and `char`. `pointer` covers pointer to pointer, function
 * pointer to pointer, and the coercions that keep the address. `transmute` covers subtyping too.
 */
export const castKinds = ['numeric', 'pointer', 'expose', 'from-exposed', 'transmute'] as const
export type CastKind = (typeof castKinds)[number]

/** The metadata that an unsizing coercion gives its pointer. */
export type Unsizing =
  | { readonly kind: 'length'; readonly length: Int }
  | { readonly kind: 'vtable'; readonly vtable: GlobalId }
  /** From one trait object to another. `from` and `to` are the two `dyn` types; see `Vtable.upcasts`. */
  | { readonly kind: 'upcast'; readonly from: TypeId; readonly to: TypeId }

/** The result has the type of the place that it is assigned to. */
export type Rvalue =
  /** Also `CopyForDeref`, and a function or closure made into a pointer, as a `pointer` constant. */
  | { readonly kind: 'use'; readonly operand: Operand }
  | { readonly kind: 'repeat'; readonly operand: Operand }
  /** The value that the place has, which is not copied. Custom MIR and coroutines retag in place so. */
  | { readonly kind: 'unchanged' }
  | { readonly kind: 'reference'; readonly place: Place; readonly twoPhase: boolean }
  /** `fake` marks a pointer taken only to read its metadata, which is never retagged. */
  | { readonly kind: 'raw-pointer'; readonly place: Place; readonly fake: boolean }
  | { readonly kind: 'thread-local'; readonly global: GlobalId }
  | { readonly kind: 'cast'; readonly cast: CastKind; readonly operand: Operand }
  | { readonly kind: 'unsize'; readonly operand: Operand; readonly unsizing: Unsizing }
  | {
      readonly kind: 'binary'
      readonly operator: BinaryOperator
      readonly left: Operand
      readonly right: Operand
    }
  | { readonly kind: 'unary'; readonly operator: UnaryOperator; readonly operand: Operand }
  | { readonly kind: 'discriminant'; readonly place: Place }
  /** `variant` is the field of a union, and 0 for other types without variants. A pointer has two fields. */
  | { readonly kind: 'aggregate'; readonly variant: VariantIndex; readonly fields: readonly Operand[] }

/**
 * What an assignment does to the tags of the value that it stores. `by-type` retags each reference and box that
 * the value's type holds, and `protect` also protects them until the function returns. `raw` retags a raw pointer
 * that is taken from a box. rustc says `keep` of a store behind a pointer, and of a copy that is only followed.
 */
export type Retagging = 'by-type' | 'protect' | 'raw' | 'keep'

export type Statement = { readonly span: SpanId } & (
  | { readonly kind: 'assign'; readonly place: Place; readonly value: Rvalue; readonly retagging: Retagging }
  | { readonly kind: 'set-discriminant'; readonly place: Place; readonly variant: VariantIndex }
  | { readonly kind: 'storage-live' | 'storage-dead'; readonly local: LocalId }
  | { readonly kind: 'mention'; readonly place: Place }
  | { readonly kind: 'assume'; readonly condition: Operand }
  | {
      readonly kind: 'copy-nonoverlapping'
      readonly from: Operand
      readonly to: Operand
      readonly count: Operand
    }
)

/** Why unwinding must stop the program: it reached a function that cannot unwind, or a clean-up block. */
export type TerminateReason = 'abi' | 'in-cleanup'

/** What happens if a call unwinds. A number is the clean-up block to run. */
export type Unwind = BlockId | 'continue' | 'unreachable' | TerminateReason

export type Callee =
  | { readonly kind: 'direct'; readonly function: FunctionId }
  | { readonly kind: 'pointer'; readonly operand: Operand }
  /** The method in `slot` of the first argument's vtable. `dynamic` is the receiver's `dyn` type. */
  | { readonly kind: 'virtual'; readonly slot: number; readonly dynamic: TypeId }

export interface Call {
  readonly callee: Callee
  /** As the caller sees it, with the types of the variadic arguments that it passes. */
  readonly signature: SignatureId
  /** The tuple of a `rust-call` call is already spread into its fields. */
  readonly args: readonly Operand[]
  /** What `Location::caller` says of this call; null where an inlined `#[track_caller]` scope inherits it. */
  readonly location: SpanId | null
}

export type Terminator = { readonly span: SpanId } & (
  | { readonly kind: 'goto'; readonly target: BlockId }
  | {
      readonly kind: 'switch'
      readonly operand: Operand
      /** Unsigned bits, one for each of `targets`. */
      readonly values: readonly Int[]
      readonly targets: readonly BlockId[]
      readonly otherwise: BlockId
    }
  | { readonly kind: 'return' | 'unreachable' | 'resume' }
  | { readonly kind: 'terminate'; readonly reason: TerminateReason }
  | (Call & {
      readonly kind: 'call'
      readonly destination: Place
      /** Of the result, once it is in its destination. */
      readonly retagging: Retagging
      readonly target: BlockId | null
      readonly unwind: Unwind
    })
  | (Call & { readonly kind: 'tail-call' })
  | {
      readonly kind: 'drop'
      readonly place: Place
      /** `drop_in_place` for the place's type; null for a `dyn` type, whose vtable has it. */
      readonly glue: FunctionId | null
      readonly target: BlockId
      readonly unwind: Unwind
    }
  /** Unless `condition` equals `expected`, makes the call `panic`, which does not return. */
  | {
      readonly kind: 'assert'
      readonly condition: Operand
      readonly expected: boolean
      readonly panic: Call
      readonly target: BlockId
      readonly unwind: Unwind
    }
  /** Stands for what could not be exported, such as a naked function. An error only if a run reaches it. */
  | { readonly kind: 'unsupported'; readonly reason: string }
)

/** Where control goes without unwinding. No block is listed twice. */
export function successorsOf(terminator: Terminator): BlockId[] {
  switch (terminator.kind) {
    case 'goto':
    case 'drop':
    case 'assert':
      return [terminator.target]
    case 'call':
      return terminator.target === null ? [] : [terminator.target]
    case 'switch': {
      const { targets, otherwise } = terminator
      if (targets.length === 1 && targets[0] !== otherwise) return [targets[0], otherwise]
      return [...new Set([...targets, otherwise])]
    }
    default:
      return []
  }
}

export interface Block {
  readonly statements: readonly Statement[]
  readonly terminator: Terminator
  readonly cleanup: boolean
}

export interface Local {
  readonly type: TypeId
  /** The variable's name in the source, if it has one. */
  readonly name: string | null
  readonly span: SpanId
}

export interface Body {
  readonly locals: readonly Local[]
  /**
   * The local that receives each argument of the signature. A `rust-call` body gets fresh locals for the
   * fields of its tuple, and builds the tuple in its first statement. A C-variadic body has one more
   * entry, for its `VaList`.
   */
  readonly parameters: readonly LocalId[]
  /** The others are retagged by their types, and protected. Shims and custom MIR take theirs as they come. */
  readonly keptParameters: readonly LocalId[]
  readonly blocks: readonly Block[]
  /**
   * Custom MIR, or MIR that rustc has optimised. It may use locals that are dead, uninitialised or passed
   * in place, which MIR built from Rust source never does.
   */
  readonly irregular: boolean
}
