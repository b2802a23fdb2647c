// biome-ignore-all lint/correctness/useYield: files never block, but share an interface with what does
import type { Int } from '../../../bundle/ids.ts'
import type { FileHandle, FileStatus, FileSystem, OpenOptions } from '../../file-system.ts'
import { unsupported } from '../../finding.ts'
import type { Machine } from '../../runtime/machine.ts'
import type { Routine } from '../../threads/routine.ts'
import { type ByteSource, Description, READABLE, WRITABLE } from '../descriptors/description.ts'
import { isSystemError, SystemError } from '../system-error.ts'
import { type LockMode, unlock } from './locks.ts'
import { heldDirectory, type Location } from './namespace.ts'

const openFiles = () => new Set<OpenFile>()

/** Closes what the program left open, which would otherwise stay open in the host's process. */
export function closeFiles(machine: Machine): void {
  for (const { files, handle } of [...machine.state(openFiles), ...heldDirectory(machine)]) {
    try {
      files.close(handle)
    } catch (error) {
      if (!(error instanceof SystemError)) throw error
    }
  }
  machine.state(openFiles).clear()
}

/** An offset or a size in a file. */
export function filePosition(value: Int): number {
  if (value < 0) throw new SystemError('EINVAL')
  if (value > Number.MAX_SAFE_INTEGER) throw new SystemError('EFBIG')
  return Number(value)
}

export class OpenFile extends Description {
  readonly name = 'a file'
  readonly files: FileSystem
  readonly handle: FileHandle
  /** Opened with `O_PATH`: it stands for the file in other calls, but gives no access to it. */
  readonly isHeldOnly: boolean
  /** The same for each opening of one file. */
  readonly identity: string
  readonly isSeekable: boolean
  lock: LockMode | null = null
  position = 0
  /** Opened with `O_SYNC` or `O_DSYNC`. */
  syncsWrites = false

  constructor(machine: Machine, { files, path }: Location, options: OpenOptions) {
    super(machine)
    this.files = files
    this.isHeldOnly = options.holdOnly ?? false
    this.handle = files.open(path, options)
    machine.state(openFiles).add(this)
    const { kind, device, inode } = this.status()
    this.kind = kind
    this.identity = `${device}:${inode}`
    this.isSeekable = kind === 'file' || kind === 'directory' || kind === 'block'
    // It takes a signal to cut a transfer short, and Windows has none.
    this.allowsShortTransfers = this.isSeekable && machine.target.os !== 'windows'
    this.access = !options.write ? 'O_RDONLY' : options.read ? 'O_RDWR' : 'O_WRONLY'
    this.append = options.append ?? false
  }

  get isDirectory(): boolean {
    return this.kind === 'directory'
  }

  /** With `at`, the file's own position stays as it is. */
  override *read(size: number, at?: number): Routine<Uint8Array> {
    if (this.access === 'O_WRONLY' || this.isHeldOnly) throw new SystemError('EBADF')
    const bytes = this.transfer(() => this.files.read(this.handle, size, this.positionFor(at)))
    if (at === undefined) this.position += bytes.length
    return bytes
  }

  override *write(size: number, source: ByteSource, at?: number): Routine<number> {
    if (this.access === 'O_RDONLY') throw new SystemError('EBADF')
    const written = this.transfer(() =>
      this.files.write(this.handle, source(size), this.append ? null : this.positionFor(at)),
    )
    if (at === undefined) this.position = this.append ? this.status().size : this.position + written
    if (this.syncsWrites && this.isSeekable) this.sync()
    return written
  }

  seek(from: 'start' | 'current' | 'end', offset: Int): number {
    if (this.kind === 'fifo' || this.kind === 'socket') throw new SystemError('ESPIPE')
    const origin = from === 'start' ? 0 : from === 'current' ? this.position : this.status().size
    const position = BigInt(origin) + BigInt(offset)
    if (position < 0 && this.machine.target.os === 'windows') throw new SystemError('ERROR_NEGATIVE_SEEK')
    if (position < 0 || position > Number.MAX_SAFE_INTEGER) throw new SystemError('EINVAL')
    this.position = Number(position)
    return this.position
  }

  resize(size: Int): void {
    if (this.access === 'O_RDONLY') throw new SystemError('EINVAL')
    this.files.resize(this.handle, filePosition(size))
  }

  sync(): void {
    this.files.sync(this.handle)
  }

  realPath(): string {
    return this.files.realPath(this.handle)
  }

  /** Removes the name that it has now, unless that is gone already. */
  removeName(): void {
    try {
      if (this.isDirectory) this.files.removeDirectory(this.realPath())
      else this.files.remove(this.realPath())
    } catch (error) {
      if (!isSystemError(error, 'ENOENT')) throw error
    }
  }

  override status(): FileStatus {
    return this.files.status(this.handle, true)
  }

  override readiness(): number {
    return this.isSeekable ? READABLE | WRITABLE : super.readiness()
  }

  protected override close(): void {
    unlock(this)
    this.machine.state(openFiles).delete(this)
    this.files.close(this.handle)
  }

  /** The host's file stays as it was opened, since Node cannot make it block or not. */
  private transfer<Result>(move: () => Result): Result {
    try {
      return move()
    } catch (error) {
      if (this.nonblocking || !isSystemError(error, 'EAGAIN')) throw error
      throw unsupported(
        "waiting on a host's pipe or device that was opened with `O_NONBLOCK` is not emulated",
      )
    }
  }

  private positionFor(at: number | undefined): number | null {
    if (this.isSeekable) return at ?? this.position
    if (at !== undefined && this.kind !== 'character') throw new SystemError('ESPIPE')
    return null
  }
}
