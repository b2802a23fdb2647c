/** What the pool and its worker threads say to each other. */
import type { Diagnostic, Entry, Outcome, ProfileSample, RunOptions } from '../engine/index.ts'
import type { HostRead } from './host-reads.ts'

export type Stream = 'stdout' | 'stderr'

/** One run of the engine. */
export interface Job {
  bundlePath: string
  /** Changes when the file does, so that a worker never runs a stale copy. */
  bundleVersion: string
  entry: Entry
  options: Partial<RunOptions>
  environment: Record<string, string>
  /** Where the program starts when isolation is off. */
  cwd: string
  /** What a file system in memory may start as a copy of; `cwd` by default. */
  workspaceRoot?: string
  /** With isolation off, whether the program has this process's standard input and terminal. */
  attached: boolean
  timeoutMs: number | null
  /** The worker drops the output after so many bytes. */
  outputLimit: number
  dumpJs: boolean
  /** With isolation off, whether to note what the run reads from the host. */
  recordsReads?: boolean
  /** What a stored run read. If that is unchanged when the job's turn comes, nothing runs. */
  storedReads?: HostRead[]
}

/** Asks an idle worker to get ready for bundles with the same bases as these. It gets no answer. */
export interface WarmUp {
  likelyBundles: readonly string[]
  options: Partial<RunOptions>
}

/** How often the code at one position of the user's source ran. */
export interface SourceHit {
  file: string
  line: number
  column: number
  count: number
}

export type JobEvent =
  | { kind: 'output'; stream: Stream; bytes: Uint8Array }
  | { kind: 'diagnostic'; diagnostic: Diagnostic }
  /** The run has ended so, and is about to be repeated. */
  | { kind: 'found'; outcome: Outcome; runMs: number }
  | { kind: 'trace'; line: string }
  | { kind: 'translated'; functionName: string; code: string }

export interface JobResult {
  outcome: Outcome
  durationMs: number
  /** Bytes of output past the limit. */
  droppedBytes: number
  /** The outcome is `limit` because the time was up. */
  timedOut?: boolean
  /**
   * What the result holds for: the fingerprint of the test that ran, or else the digest of its whole bundle.
   * Absent if the worker died.
   */
  basis?: string
  /** What else it holds for. Absent if the run changed the host, or read what cannot be asked for again. */
  reads?: HostRead[]
  /** Nothing ran, since `Job.storedReads` are unchanged. */
  isUnchanged?: boolean
  coverage?: SourceHit[]
  profile?: ProfileSample[]
}

export type WorkerMessage =
  JobEvent | { kind: 'done'; result: JobResult } | { kind: 'bad-bundle'; message: string }

/** Slots of the `Int32Array` that both threads share: a busy worker receives no messages. */
export const controlSlots = { cancelled: 0, eventsInFlight: 1 } as const
/** A worker waits when so many events are unread, so that a slow reader cannot fill the memory. */
export const maxEventsInFlight = 1024
/** How many engines a worker keeps, each with what it has lowered of one bundle or more. */
export const warmEngineCount = 4
