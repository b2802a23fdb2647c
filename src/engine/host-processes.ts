/**
 * The host's child processes, and the pipes that lead to them. No call waits for a child. One that fails throws
 * `SystemError`. Signals go by name, since the target and the host may number them differently.
 */
import type { FileHandle } from './file-system.ts'

export type PipeHandle = number

/** What a child has as one of its descriptors. `input` is the run's own standard input. */
export type ChildStream = { pipe: PipeHandle } | { file: FileHandle } | 'input' | 'none'

export interface ChildRequest {
  /** As `findProgram` gave it. */
  path: string
  /** The first is the program's name. */
  args: string[]
  variables: [name: string, value: string][]
  directory: string
  /** By descriptor. */
  streams: ChildStream[]
}

export type ChildEnd = { id: number } & ({ code: number } | { signal: string })

export interface HostProcesses {
  canStartChildren(): boolean
  /** Fails as `exec` would. A name without a slash is looked for in each of `folders`. */
  findProgram(name: string, folders: string[], directory: string): string
  /** Gives the number of the process, which leads a group of its own. */
  startChild(request: ChildRequest): number
  /** A null signal only asks whether there is such a process. */
  signalChild(id: number, signal: string | null, wholeGroup: boolean): void
  /** The children that have ended since the last call. */
  takeEnds(): ChildEnd[]
  /** Ends every child and what is left of its group, and closes every pipe. */
  stopChildren(): void

  /** Its other end is for the next child. */
  openPipe(direction: 'to-child' | 'from-child'): PipeHandle
  /** Null if there is nothing yet. No bytes mean the end. */
  readPipe(pipe: PipeHandle): Uint8Array | null
  /** Gives how many bytes there was room for. */
  writePipe(pipe: PipeHandle, bytes: Uint8Array): number
  /** Tells the child that nothing more will be written. It is to be called again now and then. */
  endPipe(pipe: PipeHandle): void
  /** Gives what was written to the child and never read. */
  closePipe(pipe: PipeHandle): Uint8Array
}
