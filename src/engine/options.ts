/** All that decides a run, besides its bundle and entry point. The defaults are Miri's. */
export interface RunOptions {
  seed: number
  /** The program's arguments, after its name. */
  args: readonly string[]

  aliasing: 'stacked' | 'tree' | 'none'
  /** Tree Borrows: track `UnsafeCell` by byte, not by whole value. */
  preciseInteriorMutability: boolean
  /** Tree Borrows: a function counts as writing through each `&mut` and `Box` that it is passed. */
  implicitWrites: boolean
  /** Tree Borrows: a `Box` is unique whatever its allocator. */
  uniqueCustomBoxes: boolean
  validation: 'shallow' | 'recursive' | 'none'
  alignment: 'address' | 'symbolic' | 'none'
  /** `default` allows integer-to-pointer casts with a warning. */
  provenance: 'default' | 'permissive' | 'strict'
  abiCheck: boolean
  ignoreLeaks: boolean
  leakBacktraces: boolean
  addressReuseRate: number
  addressReuseCrossThreadRate: number
  forceIntrinsicFallback: boolean
  panicOnUnsupported: boolean

  /** False gives the preferred NaN and zero, and no extra rounding error. */
  floatNondeterminism: boolean
  floatRoundingError: 'random' | 'none' | 'max'

  dataRaceDetector: boolean
  weakMemory: boolean
  trackWeakMemoryLoads: boolean
  preemptionRate: number
  compareExchangeWeakFailureRate: number
  /** `fixed` is round-robin; `pct` aims at rare orders. */
  scheduler: 'random' | 'fixed' | 'pct'
  numCpus: number

  isolation: boolean
  /** What a call that isolation forbids does: end the run, or fail with an error code. */
  isolationError: 'abort' | 'hide' | 'warn' | 'warn-nobacktrace'
  /** Gives each run a private file system in memory, which isolation allows: empty, or a copy of the workspace. */
  memoryFileSystem: boolean | 'workspace'
  envForward: readonly string[]
  envExclude: readonly string[]
  envSet: Readonly<Record<string, string>>
  /** In bytes; null for the target's own. */
  pageSize: number | null
  shortFdOperations: boolean
  muteOutput: boolean

  trackAllocations: readonly number[]
  trackAllocationAccesses: boolean
  trackTags: readonly number[]
  trackCalls: readonly number[]
  /** Report the stack after every so many steps. */
  reportProgress: number | null
  /** Sample the stack, and hand the samples to `Host.profile`. */
  profile: boolean
  /** Report each call and return to `Host.trace`. */
  trace: boolean
  /** Count the lines that run, and hand them to `Host.coverage`. */
  coverage: boolean

  /** Steps count blocks of MIR. */
  stepLimit: number | null
  /** False runs the interpreter alone. No verdict depends on it. */
  optimize: boolean
  /** How often a function is called, or loops, before it is optimised. */
  optimizeAfter: number
  /** Tell where a finding's memory and pointers came from. It changes neither the first run nor the verdict. */
  explain: boolean
}

export const defaultRunOptions: Readonly<RunOptions> = {
  seed: 0,
  args: [],
  aliasing: 'stacked',
  preciseInteriorMutability: true,
  implicitWrites: false,
  uniqueCustomBoxes: true,
  validation: 'shallow',
  alignment: 'address',
  provenance: 'default',
  abiCheck: true,
  ignoreLeaks: false,
  leakBacktraces: true,
  addressReuseRate: 0.5,
  addressReuseCrossThreadRate: 0.1,
  forceIntrinsicFallback: false,
  panicOnUnsupported: false,
  floatNondeterminism: true,
  floatRoundingError: 'random',
  dataRaceDetector: true,
  weakMemory: true,
  trackWeakMemoryLoads: false,
  preemptionRate: 0.01,
  compareExchangeWeakFailureRate: 0.8,
  scheduler: 'random',
  numCpus: 1,
  isolation: true,
  isolationError: 'abort',
  memoryFileSystem: false,
  envForward: [],
  envExclude: [],
  envSet: {},
  pageSize: null,
  shortFdOperations: true,
  muteOutput: false,
  trackAllocations: [],
  trackAllocationAccesses: false,
  trackTags: [],
  trackCalls: [],
  reportProgress: null,
  profile: false,
  trace: false,
  coverage: false,
  stepLimit: null,
  optimize: true,
  optimizeAfter: 1500,
  explain: true,
}
