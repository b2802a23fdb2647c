import type { FileId } from '../bundle/ids.ts'
import type { FileSystem } from './file-system.ts'
import type { HostProcesses } from './host-processes.ts'
import type { Diagnostic, Outcome } from './outcome.ts'
import type { Workspace } from './workspace.ts'

/** How often the code at one source position ran. */
export interface LineHit {
  file: FileId
  line: number
  column: number
  count: number
}

/** How many steps were spent under one stack of function names, outermost first. */
export interface ProfileSample {
  stack: string[]
  steps: number
}

/**
 * What a program reaches only with isolation off. Arguments and results are plain data, so that a run's
 * dealings with the host can be recorded and replayed. A call that fails throws `SystemError`.
 */
export interface HostSystem {
  readonly files: FileSystem
  readonly processes: HostProcesses
  processId(): number
  homeDirectory(): string
  /** Both clocks as the run begins. The program is shown only what is worked out from a later reading. */
  startTimes(): { monotonic: bigint; real: bigint }
  /** Nanoseconds since 1970. */
  realTime(): bigint
  /** Nanoseconds since any fixed moment. */
  monotonicTime(): bigint
  sleep(nanoseconds: bigint): void
  /** `hash-keys` are those with which `std` seeds a thread's `HashMap`s. */
  randomBytes(count: number, use?: 'hash-keys'): Uint8Array
  /** Waits for standard input. No bytes mean its end. */
  readInput(most: number): Uint8Array
  isTerminal(stream: 'stdin' | 'stdout' | 'stderr'): boolean
}

/** The engine's only way to the world. */
export interface Host {
  /** The program's output. The bytes are the host's to keep. */
  write(stream: 'stdout' | 'stderr', bytes: Uint8Array): void
  /** The host's variables. Under isolation, the program sees only those that its options forward. */
  environment: Readonly<Record<string, string>>
  /** How large the JavaScript heap may grow. It sets how many allocations can be alive at once. */
  readonly memoryLimitMb?: number
  /** A host without one, such as a browser, runs isolated programs only. */
  system?: HostSystem
  /** What `memoryFileSystem: 'workspace'` copies. It is given to no other run. */
  workspace?: Workspace
  diagnostic?(diagnostic: Diagnostic): void
  /** Called now and then. True ends the run as `limit`, with the stack that it had reached. */
  isOutOfTime?(): boolean
  /** Asks `translated` to be shown each function at its first call too, as it would be emitted alone. */
  readonly showsEachFunction?: boolean
  /** Receives the JavaScript of each function or loop as it is emitted. */
  translated?(functionName: string, code: string): void
  /** The program has read a source position from a backtrace. No fingerprint covers those. */
  positionRead?(): void
  /** The program has looked this variable up. For null, it has been given the list of them all. */
  variableRead?(name: string | null): void
  /** The program has been shown the times of a file. */
  fileTimesRead?(): void
  /** The first run has ended so, and is about to be repeated. */
  found?(outcome: Outcome): void
  trace?(line: string): void
  profile?(samples: ProfileSample[]): void
  coverage?(hits: LineHit[]): void
}
