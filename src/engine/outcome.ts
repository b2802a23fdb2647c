/** What a run found, as plain data. It survives JSON and `postMessage`, and needs no bundle to be shown. */

export const undefinedBehaviorKinds = [
  'use-after-free',
  'out-of-bounds',
  'dangling-pointer',
  'invalid-free',
  'uninitialized',
  'unaligned',
  'invalid-value',
  'aliasing',
  'data-race',
  'read-only',
  'invalid-call',
  'unreachable',
  'intrinsic',
  'library-misuse',
] as const
export type UndefinedBehaviorKind = (typeof undefinedBehaviorKinds)[number]

export type OutcomeName =
  'pass' | 'panic' | 'ub' | 'leak' | 'deadlock' | 'abort' | 'unsupported' | 'limit' | 'internal'

export interface Frame {
  function: string
  crate: string
  /** See `SourceFile.path`. */
  file: string
  origin: 'user' | 'dependency' | 'std'
  /** From 1. Columns count characters, and the end is exclusive. */
  line: number
  column: number
  endLine: number
  endColumn: number
  /** The text of `line`, where the bundle has it. */
  source?: string
}

/** One step of a finding's story, such as where the memory was freed. */
export interface Note {
  message: string
  /** Innermost first; empty if the note has no place. */
  frames: Frame[]
  /** The name of the thread, where several take part. */
  thread?: string
}

/** Leaked allocations that were made at one place. */
export interface Leak {
  count: number
  bytes: number
  /** Where they were allocated; empty if that is not known. */
  frames: Frame[]
}

/**
 * Messages hold nothing that changes with the seed, such as an address or an allocation's number, so that
 * they can go into snapshots. Such facts go in `details`.
 */
export interface Outcome {
  outcome: OutcomeName
  /** Only for `ub`. */
  kind?: UndefinedBehaviorKind
  /** Empty for `pass`. For `panic`, the panic's message. */
  message: string
  /** The stack of the thread at fault, innermost first. */
  frames: Frame[]
  thread?: string
  /** In the order in which they happened. */
  notes?: Note[]
  /** Facts that vary between runs: addresses, tag and allocation numbers, bytes. */
  details?: string[]
  /** What to change, or which flag allows the operation. */
  help?: string[]
  /** For `leak`; absent if what leaked is a thread. */
  leaks?: Leak[]
  /** For `panic`: the payload was not a string, so `message` is only a description. */
  opaquePayload?: boolean
  /** For `panic`: the test did not unwind, but returned this `Err` or failing exit code. */
  returnedError?: boolean
  /** The status that the program ended with, if it ended by itself. */
  exitCode?: number
  /** For a test: it called `exit` before it had returned. */
  exitedEarly?: boolean
  seed?: number
}

/** A message that does not stop the run, such as one from a `track` flag. */
export interface Diagnostic {
  level: 'warning' | 'note'
  message: string
  frames: Frame[]
}
