import type { Global } from '../../bundle/bundle.ts'
import type { ByteSize } from '../../bundle/ids.ts'
import type { Stack } from '../finding.ts'
import type { DeferredClearing } from './deferred-clearing.ts'
import type { Provenance } from './pointer.ts'
import { unboxed } from './unboxed.ts'

/** The allocators whose memory must go back to the one that gave it. All but mappings are checked for leaks. */
export type HeapKind = 'rust-heap' | 'c-heap' | 'miri-heap' | 'windows-heap' | 'windows-local' | 'mapping'

export type AllocationKind =
  | HeapKind
  | 'local'
  | 'static'
  | 'constant'
  | 'thread-local'
  /** Made by the engine for the program, such as `argv` or `errno`. It may outlive the run. */
  | 'runtime'
  /** Has an address but no bytes: a function, a vtable or a `TypeId`. */
  | 'opaque'

/** What is recorded of a watched allocation, when a run is repeated to explain its finding. */
export interface AllocationHistory {
  allocated: Stack
  freed: Stack | null
}

export class Allocation {
  /** The same each time that a run is repeated. */
  readonly id: number
  readonly kind: AllocationKind
  /** The address of the first byte. */
  readonly base: number
  readonly size: ByteSize
  readonly align: ByteSize
  /** An address in this allocation, plus this, is the byte's index in the store. */
  readonly storeDelta: number
  /** `base`; or past the end, to bar the fast paths while there is a guard or some bytes are not yet cleared. */
  directFrom: number
  live = true
  mutable = true
  /** Raising this closes the window of each `Provenance` for this allocation. It never falls. */
  version = 1
  /** The provenance of the pointer that the allocation began with. It may be lost if the allocation rests. */
  root!: Provenance
  /** Belongs to the aliasing model. */
  borrows: unknown = null
  /** Null unless the model may put its state away while it is idle. The model then keeps a record of it here. */
  resting: string | null = null
  /** The number that the tags of that record count from. */
  firstTag = 0
  /** Belongs to the race detector. */
  clocks: unknown = null
  /** Rare facts, kept apart so that the common allocation stays small. */
  extras: AllocationExtras | null = null
  /** The position in the list of live heap allocations, or in that of live locals. */
  listIndex = -1

  constructor(
    id: number,
    kind: AllocationKind,
    base: number,
    size: ByteSize,
    align: ByteSize,
    index: number,
  ) {
    this.id = unboxed(id)
    this.kind = kind
    this.base = unboxed(base)
    this.size = unboxed(size)
    this.align = unboxed(align)
    this.storeDelta = unboxed(index - base)
    this.directFrom = this.base
  }
}

/** Is shown each access to its allocation, once all other checks have passed. It may throw a finding. */
export interface AccessGuard {
  admit(address: number, size: ByteSize, use: 'read' | 'write'): void
}

export interface AllocationExtras {
  /** Present only while the allocation is watched. */
  history?: AllocationHistory
  /** Whether a pointer made from an integer may reach this. */
  exposed?: boolean
  /** Present while some bytes are not yet cleared. */
  clearing?: DeferredClearing
  /** Present while some pages are protected, unmapped or a file's. */
  guard?: AccessGuard
  /** The static or constant that this holds. */
  global?: Global
  /** Belongs to the threads: the system's locks that lie in this allocation. */
  syncObjects?: unknown
  /** What an opaque allocation stands for. */
  referent?: object
  /** From `miri_promise_symbolic_alignment`: this offset has this alignment. */
  promisedAlignment?: { offset: ByteSize; align: ByteSize }
}

export function extrasOf(allocation: Allocation): AllocationExtras {
  allocation.extras ??= {}
  return allocation.extras
}

const descriptions: Record<AllocationKind, string> = {
  'rust-heap': 'a heap allocation',
  'c-heap': 'a `malloc` allocation',
  'miri-heap': 'a `miri_alloc` allocation',
  'windows-heap': 'a `HeapAlloc` allocation',
  'windows-local': 'a `LocalAlloc` allocation',
  mapping: 'a memory mapping',
  local: 'a local variable',
  static: 'a static',
  constant: 'a constant',
  'thread-local': 'a thread-local variable',
  runtime: 'memory that the system owns',
  opaque: 'a function or vtable',
}

/** Such as "a heap allocation". */
export function describeKind(kind: AllocationKind): string {
  return descriptions[kind]
}
