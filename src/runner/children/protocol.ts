/** What a run and its supervisor's thread say to each other. */
import type { MessagePort } from 'node:worker_threads'
import type { ChildRequest } from '../../engine/host-processes.ts'

export interface NativeRequest extends Omit<ChildRequest, 'streams'> {
  /** Descriptors of this process. */
  streams: (number | 'ignore')[]
}

export interface Calls {
  /** Gives the path of a new named pipe. */
  makePipe(): string
  start(request: NativeRequest): number
  signal(id: number, signal: string | null, wholeGroup: boolean): void
  stop(): void
}

export type Call = { [Name in keyof Calls]: { name: Name; args: Parameters<Calls[Name]> } }[keyof Calls]
/** A failure is the code of Node's error. */
export type Reply = { value: unknown } | { failure: string | undefined }

export interface Channels {
  readonly calls: MessagePort
  /** Carries a `ChildEnd` for each child. */
  readonly ends: MessagePort
  /** Set to 1 once a reply has been posted. */
  readonly replied: Int32Array
}
