/** What a file descriptor or a Windows file handle refers to. Several may share one, after `dup`. */

import type { FileKind, FileStatus } from '../../file-system.ts'
import { unsupported } from '../../finding.ts'
import type { Machine } from '../../runtime/machine.ts'
import type { Routine } from '../../threads/routine.ts'
import { USER_ID } from '../process.ts'
import { SystemError } from '../system-error.ts'
import { Handover, waitUntil } from './waiting.ts'

/** The bits of a description's readiness. */
export const READABLE = 1
export const WRITABLE = 2
/** The other side will send no more. */
export const INPUT_ENDED = 4
export const HUNG_UP = 8
export const FAILED = 16

export interface Watcher {
  /** `isNews` marks an event that counts as an edge even if readiness is as it was, such as more data. */
  changed(isNews: boolean): void
  closed?(): void
  /** One of its descriptors has been closed, which need not be the last. */
  descriptorClosed?(fd: number): void
}

/** Gives `size` bytes of what the program is writing, from `start` on. Only those are read from its memory. */
export type ByteSource = (size: number, start?: number) => Uint8Array

export abstract class Description {
  /** For reports, such as "a pipe". */
  abstract readonly name: string
  readonly machine: Machine
  readonly watchers = new Set<Watcher>()
  access: 'O_RDONLY' | 'O_WRONLY' | 'O_RDWR' = 'O_RDWR'
  nonblocking = false
  append = false
  /** Whether the system may transfer fewer bytes than it could, for no reason that the program sees. */
  allowsShortTransfers = false
  /** Whether `read` and `write` are called for no bytes too, as for a socket, where that is a message. */
  takesEmptyTransfers = false
  protected kind: FileKind = 'character'
  isClosed = false
  private references = 0
  /** How many of the references are calls in progress. */
  private calls = 0
  private readonly changes = new Handover()

  constructor(machine: Machine) {
    this.machine = machine
  }

  /** At most `size` bytes. No bytes mean the end. */
  read(_size: number): Routine<Uint8Array> {
    throw unsupported(`reading from ${this.name} is not emulated`)
  }

  /** Gives how many bytes it took. */
  write(_size: number, _source: ByteSource): Routine<number> {
    throw unsupported(`writing to ${this.name} is not emulated`)
  }

  readiness(): number {
    throw unsupported(`waiting for ${this.name} to become ready is not emulated`)
  }

  /** How many bytes wait to be read; null if that is not known. */
  unread(): number | null {
    return null
  }

  /** How many bytes could be written without blocking; null if that is not known. */
  room(): number | null {
    return null
  }

  isTerminal(): boolean {
    return false
  }

  status(): FileStatus {
    const owner = { user: USER_ID, group: USER_ID, permissions: 0o600 }
    const times = { accessed: 0n, modified: 0n, changed: 0n, created: 0n }
    return { kind: this.kind, size: 0, device: 0n, inode: 0n, links: 1, ...owner, ...times }
  }

  /** A thread that learns of readiness comes after the threads that brought it about. */
  acquireChanges(): void {
    this.changes.acquire(this.machine)
  }

  notify(isNews = false): void {
    this.changes.release(this.machine)
    for (const watcher of [...this.watchers]) watcher.changed(isNews)
  }

  retain(): this {
    this.references++
    return this
  }

  release(): void {
    if (--this.references === 0) this.closeNow()
  }

  /** A call that blocks keeps the description open, though another thread closes its descriptors. */
  *during<Result>(call: () => Routine<Result>): Routine<Result> {
    this.calls++
    this.retain()
    try {
      return yield* call()
    } finally {
      this.calls--
      this.release()
    }
  }

  protected get isHeldByOneCallAlone(): boolean {
    return this.references === 1 && this.calls === 1
  }

  protected closeNow(): void {
    if (this.isClosed) return
    this.isClosed = true
    for (const watcher of [...this.watchers]) watcher.closed?.()
    this.close()
  }

  /** Runs when the last reference goes. */
  protected close(): void {}

  /** Blocks until `isReady`, or fails with `EAGAIN` if it may not block or the time runs out. */
  protected *await(
    isReady: () => boolean,
    goal: string,
    timeout: bigint | null = this.nonblocking ? 0n : null,
  ): Routine<void> {
    if (!(yield* waitUntil(this.machine, [this], isReady, goal, timeout))) throw new SystemError('EAGAIN')
  }
}

/** Programs must cope with short reads and writes, and rarely meet them natively. So half of them are. */
export function transferSize({ machine, allowsShortTransfers }: Description, size: number): number {
  const mayShorten = allowsShortTransfers && size > 1 && machine.options.shortFdOperations
  return mayShorten && machine.choices.whether('short-transfer', 0.5) ? Math.floor(size / 2) : size
}
