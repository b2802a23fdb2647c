/**
 * Operations: the one form that lowering makes of MIR, that the interpreter runs, that the passes rewrite, and that
 * the emitter prints. Each reads and writes registers, and a register holds one slot.
 */
import type { ByteSize, Int } from '../../bundle/ids.ts'
import type { Type } from '../../bundle/types.ts'
import type { Reborrow, Retagger } from '../memory/aliasing-model.ts'
import type { Primitive } from '../primitives/primitive.ts'
import type { Linked } from '../runtime/callables.ts'
import type { Site } from '../runtime/sites.ts'
import type { Shape } from '../values/shapes.ts'
import type { Block, Local, Register } from './procedure.ts'

/** What is known of the pointer that a place is based on. */
export type Base =
  /** It is aligned, in bounds and live. */
  | 'local'
  /** It was all three when it was validated, but its target may since have been freed. */
  | 'reference'
  /** Nothing. */
  | 'raw'

/** The way from what a pointer points to, to a part of that. */
export interface Path {
  readonly base: Base
  readonly whole: Shape
  readonly part: Shape
  /** Where the part's slots begin among those of the whole; -1 if they are not among them. */
  readonly slot: number
}

export interface Projection extends Path {
  /** A step from a valid reference can fail only if that dangles, which the check of a new reference finds. */
  readonly isUnchecked: boolean
}

/** A checked access to memory, with a typed copy between it and slots. */
export interface Access extends Path {
  readonly size: ByteSize
  /** Of the base. */
  readonly align: ByteSize
  /** Checks the access, and gives its index in the store. */
  readonly check: Primitive
  /** Takes that index, and for a store the slots. Null if there is nothing to move. */
  readonly codec: Primitive | null
  /** Whether it finds a reference in the value to dangle, which no later operation would. */
  readonly checksLiveness: boolean
}

export interface ReferenceCheck {
  readonly pointee: Type
  /** `all` is that it is aligned and not null, and that its bytes are live. A `MaybeDangling` needs no bytes. */
  readonly aspect: 'all' | 'no-bytes' | 'alignment' | 'liveness'
  readonly base: Base
}

export interface Retag {
  readonly reborrow: Reborrow
  readonly pointee: Type
  /** Null if the model lets such a pointer keep its tag. */
  readonly retagger: Retagger | null
  /** Whether the pointer's metadata has been checked. */
  readonly isValid: boolean
  /** False if the borrow checker does not rule out all that would end the new tag. */
  readonly isBorrowChecked: boolean
  /** The tag is not needed, but the retag is also a read, which the race detector may have to see. */
  readonly isOnlyForRaces: boolean
}

/** Steps, and the addresses of locals that have been given no memory, so that no other allocation's changes. */
export interface Cost {
  readonly steps: number
  readonly bytes: ByteSize
}

export interface Call {
  /** Null if it is in the last input. */
  readonly callee: Linked | null
  /** How often the interpreter has made it. */
  count: number
}

/** Where the interpreter takes over from optimised code, and the registers of its own that the inputs go to. */
export interface Departure {
  readonly block: Block
  readonly registers: readonly Register[]
}

/** The detail of each kind of operation. Outputs are left of each arrow, and inputs right of it. */
export interface Details {
  /** `registers ← registers`, all at once. */
  move: null
  /** A move of references that the borrow checker has not followed, as in a transmute. */
  recast: null
  /** `results ← inputs` */
  apply: Primitive
  /** `address, tag ← size, align`. It ends the allocation that the local had. */
  'begin-local': Local
  /** `← tag`. Nothing happens if the local is not live. */
  'end-local': Local
  /** `address, tag ← the local's address, the local's tag, offset`. Nothing else copies those two registers. */
  'address-of': Path
  /** `address ← address, tag, offset`. It must stay within a live allocation, unless the offset is 0. */
  project: Projection
  /** `slots ← address, tag, offset` */
  load: Access
  /** `← address, tag, offset, slots` */
  store: Access
  /** `← address, tag, metadata` */
  'check-reference': ReferenceCheck
  /** `tag, protector ← address, tag, metadata`. There is a protector only if the retag sets one. */
  retag: Retag
  /** `← protector`, which is null if its retag has not run. */
  release: null
  spend: Cost
  /** Spends these steps. If the fuel has run out, another thread may run, or a limit end the run. */
  poll: number

  // Each block ends with one of the rest, and has no other.

  /** To its one target. The detail says whether that closes a loop of the function's normal path. */
  jump: boolean
  /** `← value`. To the target at the position of the value in the detail, or else to the last. */
  branch: readonly Int[]
  /** `results ← arguments`. To its first target. A panic goes to the second, or else leaves the procedure. */
  call: Call
  /** `← results` */
  return: null
  /** Lets a panic go on to the caller. */
  resume: null
  /** Follows an operation that always ends the run. */
  stop: null
  /** `← values` */
  depart: Departure
}

export type Kind = keyof Details

export interface OperationOf<Which extends Kind> {
  readonly kind: Which
  outputs: Register[]
  inputs: Register[]
  detail: Details[Which]
  targets: Block[]
  /** Its position, as a number of `Sites`. 0 leaves the frame's position as it is. */
  site: number
  /** In optimised code: the call at which its function was inlined. */
  inlinedAt: Site | null
}

export type Operation = { [Which in Kind]: OperationOf<Which> }[Kind]

/** Shared, so never to be changed. */
export const NO_REGISTERS: Register[] = []
export const NO_TARGETS: Block[] = []

/** All operations are made here, so that V8 gives them one shape. */
export function operation<Which extends Kind>(
  kind: Which,
  outputs: Register[],
  inputs: Register[],
  detail: Details[Which],
  targets: Block[] = NO_TARGETS,
  site = 0,
  inlinedAt: Site | null = null,
): Operation {
  return { kind, outputs, inputs, detail, targets, site, inlinedAt } as Operation
}
