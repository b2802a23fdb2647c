/** What the optimiser adds to MIR. The translator takes these bodies as it takes a bundle's. */
import type { FunctionInfo } from '../../bundle/bundle.ts'
import type { ByteSize, LocalId, SpanId } from '../../bundle/ids.ts'
import type { Block, Body, Place, Statement } from '../../bundle/mir.ts'
import type { Site } from '../runtime/sites.ts'

/** One call of a function within an optimised body: the body's own, or one that was inlined. */
export interface InlinedFrame {
  readonly function: FunctionInfo
  /** Null for the body's own. */
  readonly inlinedAt: Site | null
}

/** In an optimised body, each `span` is an index into a list of these. */
export interface Position {
  readonly frame: InlinedFrame
  readonly span: SpanId
}

type Bookkeeping =
  /** Uses up steps, and the addresses that locals would have had, so that no other allocation's changes. */
  | { readonly kind: 'spend'; readonly steps: number; readonly bytes: ByteSize }
  /** A point at which another thread may run, or a limit end the run. */
  | { readonly kind: 'poll' }
  /** Ends the protectors of the frame that this step is in. */
  | { readonly kind: 'leave' }
  /** A panic leaves an inlined call that was declared not to unwind. */
  | { readonly kind: 'forbidden-unwind' }

/** Checks that a reference is still live. See `compile/unretagged-copies.ts`. */
interface LivenessCheck {
  readonly kind: 'retag'
  readonly retag: 'only-check'
  readonly place: Place
  readonly span: SpanId
}

export type Step = Statement | LivenessCheck | (Bookkeeping & { readonly span: SpanId })

export interface StepBlock extends Omit<Block, 'statements'> {
  readonly statements: readonly Step[]
}

/** Where a body's locals live. */
export interface Storage {
  /** For each local, whether it has an allocation. Otherwise it is a set of variables. */
  readonly inMemory: readonly boolean[]
  /** Those that have one only in order to outlast a drop. See `compile/dropped-locals.ts`. */
  readonly outlasting: ReadonlySet<LocalId>
}

export interface StepBody extends Omit<Body, 'blocks'> {
  readonly blocks: readonly StepBlock[]
  /** Present once the body is optimised. Its steps then say when each local begins, and what to pay. */
  readonly optimized?: Storage & { readonly positions: readonly Position[] }
}
