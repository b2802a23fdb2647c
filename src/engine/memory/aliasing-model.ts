/** The one interface between memory and an aliasing model. */
import type { ByteSize } from '../../bundle/ids.ts'
import type { Stack } from '../finding.ts'
import type { RunOptions } from '../options.ts'
import type { Allocation } from './allocation.ts'
import type { Address, Provenance } from './pointer.ts'

/**
 * How long a new tag is used for. A `brief` one is never used after some other tag has reached memory, and none is
 * derived from it. The same goes for one `among-reads`, but that other tags may read in between.
 */
export type Life = 'unknown' | 'brief' | 'among-reads'

/** What is known of a retag before it runs. */
export interface Reborrow {
  /** `in-place` protects an argument or return place for the length of a call. */
  readonly pointer: 'mutable' | 'shared' | 'box' | 'raw-mutable' | 'raw-const' | 'in-place'
  readonly twoPhase: boolean
  /** At function entry, and for `in-place`. */
  readonly protect: boolean
  /** The optimiser has seen all that is done with the new tag. This and `life` are for a model that `lendsTags`. */
  readonly isPrivate: boolean
  readonly life: Life
  /** Of the pointee. */
  readonly unpin: boolean
  readonly freeze: boolean
}

/**
 * Where a pointee has `UnsafeCell`s: start and end offsets in turn, sorted, with no two adjacent. Slices of all
 * lengths share one list, so it may go on past the pointee's end, and may grow there.
 */
export interface CellRanges extends ReadonlyArray<ByteSize> {
  /** Present if the cells repeat, from the start, after so many bytes. */
  readonly stride?: ByteSize
}

/**
 * Gives the provenance of the new pointer. `cells` is passed only if the pointee is not `freeze`. Nothing
 * has been checked yet: for a size above 0, the bytes must be in a live allocation (`context.locate`).
 */
export type Retagger = (
  address: Address,
  parent: Provenance | null,
  size: ByteSize,
  cells?: CellRanges,
) => Provenance | null

/** The part of the watched allocations' stories that a repeat is for. */
export interface StoryFocus {
  readonly start: number
  readonly end: number
  /** The number of the tag whose end is sought, if an earlier repeat has found it. */
  readonly tag: number | null
  /** Set to the number of a tag whose end could not be told from what was kept. */
  lacking: number | null
}

/** What a model is handed for one run. */
export interface BorrowContext {
  readonly options: Pick<RunOptions, 'preciseInteriorMutability' | 'trackTags'>
  /** The live allocation that holds these bytes, resolving `WILDCARD`. Throws the finding if none does. */
  locate(address: Address, provenance: Provenance | null, size: ByteSize): Allocation
  /** The exposed allocation at an address, for a retag of no bytes through `WILDCARD`. */
  findExposed(address: Address): Allocation | undefined
  /** Null until a second thread runs. A retag that acts as an access can race with other threads. */
  onRetag: ((allocation: Allocation, address: number, size: ByteSize, write: boolean) => void) | null
  /** Null unless the run is a repeat that explains a fault of aliasing. */
  readonly focus: StoryFocus | null
  /** The running thread's innermost frames. Costly: only for allocations with `extras.history`. */
  captureStack(most: number): Stack
  note(message: string): void
}

/**
 * Operations outlive a run, so a model is one object that `begin` resets. Memory has already checked
 * liveness, bounds and mutability when it calls `read`, `write` or `free`, and sizes are above 0 but for
 * `free`. `provenance` may be `WILDCARD`. The model opens the windows of its tags (see `Provenance`), and
 * never one for writing on an allocation that is not mutable.
 */
export interface AliasingModel {
  /** Whether it makes use of `Reborrow.isPrivate`. */
  readonly lendsTags: boolean
  /** Whether the end of a protector can end other tags. */
  readonly releaseIsAccess: boolean
  begin(context: BorrowContext): void
  /** Sets up `allocation.borrows`, and returns the first tag. `mutable` and `extras.history` are set. */
  root(allocation: Allocation): Provenance
  read(provenance: Provenance, allocation: Allocation, address: number, size: ByteSize): void
  write(provenance: Provenance, allocation: Allocation, address: number, size: ByteSize): void
  free(provenance: Provenance, allocation: Allocation): void
  /** Null if such a pointer keeps its tag. The same function should serve every equal `reborrow`. */
  retagger(reborrow: Reborrow): Retagger | null
  /** Called once for each result of a protecting retagger, when its call ends. */
  release(provenance: Provenance | null): void
  /** The tag was cast to an integer. Its allocation is live. */
  expose(provenance: Provenance): void
  /** For `miri_print_borrow_state`. */
  describe(allocation: Allocation, showUnnamed: boolean): string
  /** For `miri_pointer_name`: names the tag's `generation`-th ancestor. */
  name(provenance: Provenance, generation: number, name: string): void
}
