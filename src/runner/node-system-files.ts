/** The host's files, for a run with isolation off. */
import fs from 'node:fs'
import type {
  DirectoryEntry,
  FileHandle,
  FileKind,
  FilePath,
  FileStatus,
  FileSystem,
  OpenOptions,
  Owner,
} from '../engine/file-system.ts'
import { fromWindowsPath, toWindowsPath } from '../engine/os/paths.ts'
import { errorTexts, isSystemError, type PosixError, SystemError } from '../engine/os/system-error.ts'
import { decodeText, encodeText } from '../engine/os/text.ts'
import { ExactTimes, toSeconds } from './exact-times.ts'
import { newOpenPaths, type OpenPaths } from './open-paths.ts'

const isWindows = process.platform === 'win32'
const asBytes = { encoding: 'buffer' } as const
const exactly = { bigint: true } as const
/** Node does not name it. On other systems a file is held by opening it for reading. */
const O_PATH = process.platform === 'linux' ? 0o10000000 : undefined
/** What FUSE lists where it does not know the inode. Programs skip an entry whose inode is 0. */
const UNKNOWN_INODE = 0xffffffffn

export function toEnginePath(path: string): string {
  return isWindows ? fromWindowsPath(path) : path
}

/** Bytes, since a file's name need not be UTF-8. */
function native(path: string): Buffer {
  return Buffer.from(encodeText(isWindows ? toWindowsPath(path) : path))
}

/** Gives Node's failures to the program. */
function attempt<Result>(act: () => Result): Result {
  try {
    return act()
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException
    if (code === 'ERR_OUT_OF_RANGE') throw new SystemError('EINVAL')
    if (code === undefined || syscall === undefined) throw error
    throw new SystemError(code in errorTexts ? (code as PosixError) : 'EIO')
  }
}

function kindOf(stats: fs.BigIntStats | fs.Dirent<string | Buffer>): FileKind {
  if (stats.isDirectory()) return 'directory'
  if (stats.isSymbolicLink()) return 'symlink'
  if (stats.isFIFO()) return 'fifo'
  if (stats.isSocket()) return 'socket'
  if (stats.isCharacterDevice()) return 'character'
  return stats.isBlockDevice() ? 'block' : 'file'
}

function openFlags(options: OpenOptions): number {
  const { constants } = fs
  const flags: [boolean | undefined, number | undefined][] = [
    [options.write, options.read ? constants.O_RDWR : constants.O_WRONLY],
    [options.append, constants.O_APPEND],
    [options.truncate, constants.O_TRUNC],
    [options.create !== undefined, constants.O_CREAT],
    [options.exclusive, constants.O_EXCL],
    [options.noFollow, constants.O_NOFOLLOW],
    [options.directory, constants.O_DIRECTORY],
    [options.nonblocking, constants.O_NONBLOCK],
    [options.holdOnly, O_PATH],
  ]
  return flags.reduce((word, [isSet, bits = 0]) => (isSet ? word | bits : word), constants.O_RDONLY)
}

function statusOf(stats: fs.BigIntStats): FileStatus {
  return {
    kind: kindOf(stats),
    permissions: Number(stats.mode) & 0o7777,
    size: Number(stats.size),
    sectors: Number(stats.blocks),
    device: stats.dev,
    representedDevice: stats.rdev,
    inode: stats.ino,
    links: Number(stats.nlink),
    user: Number(stats.uid),
    group: Number(stats.gid),
    accessed: stats.atimeNs,
    modified: stats.mtimeNs,
    changed: stats.ctimeNs,
    created: stats.birthtimeNs,
  }
}

function realPathOf(path: Buffer): string {
  return toEnginePath(decodeText(attempt(() => fs.realpathSync.native(path, asBytes))))
}

export class NodeFileSystem implements FileSystem {
  readonly #directory: string
  readonly #openPaths: OpenPaths
  readonly #exactTimes = new ExactTimes()

  constructor(directory: string, openPaths = newOpenPaths()) {
    this.#directory = directory
    this.#openPaths = openPaths
  }

  startDirectory(): string {
    return toEnginePath(this.#directory)
  }

  /** Windows has no such numbers, and gives 0 for each file. */
  owner(): Owner {
    return { user: process.geteuid?.() ?? 0, group: process.getegid?.() ?? 0 }
  }

  open(path: FilePath, options: OpenOptions): FileHandle {
    const found = this.#native(path)
    // Windows has no `O_DIRECTORY`.
    if (isWindows && options.directory && this.status(path, true).kind !== 'directory')
      throw new SystemError('ENOTDIR')
    const file = attempt(() => fs.openSync(found, openFlags(options), options.create))
    this.#openPaths.opened(file, () => realPathOf(found))
    return file
  }

  /** For reading. It never waits, and leaves the time of access alone where the system lets it. */
  openUnnoticed(path: string, { noFollow, directory, holdOnly }: OpenOptions): FileHandle {
    const { O_NONBLOCK = 0, O_NOCTTY = 0, O_NOATIME = 0 } = fs.constants
    const flags = openFlags({ noFollow, directory, holdOnly }) | O_NONBLOCK | O_NOCTTY
    try {
      return attempt(() => fs.openSync(native(path), flags | O_NOATIME))
    } catch (error) {
      // Only a file's owner may.
      if (!isSystemError(error, 'EPERM')) throw error
      return attempt(() => fs.openSync(native(path), flags))
    }
  }

  close(file: FileHandle): void {
    this.#openPaths.closed(file)
    attempt(() => fs.closeSync(file))
  }

  read(file: FileHandle, most: number, position: number | null): Uint8Array {
    const buffer = new Uint8Array(most)
    const count = attempt(() => fs.readSync(file, buffer, 0, most, position))
    return count === most ? buffer : buffer.slice(0, count)
  }

  write(file: FileHandle, bytes: Uint8Array, position: number | null): number {
    return attempt(() => fs.writeSync(file, bytes, 0, bytes.length, position))
  }

  resize(file: FileHandle, size: number): void {
    attempt(() => fs.ftruncateSync(file, size))
  }

  sync(file: FileHandle): void {
    attempt(() => fs.fsyncSync(file))
  }

  status(file: FileHandle | FilePath, followLink: boolean): FileStatus {
    return this.#exactTimes.correct(this.#storedStatus(file, followLink))
  }

  setPermissions(file: FileHandle | FilePath, permissions: number): void {
    if (typeof file === 'number') attempt(() => fs.fchmodSync(file, permissions))
    else attempt(() => fs.chmodSync(this.#native(file), permissions))
  }

  setOwner(
    file: FileHandle | FilePath,
    followLink: boolean,
    { user = -1, group = -1 }: Partial<Owner>,
  ): void {
    if (typeof file === 'number') attempt(() => fs.fchownSync(file, user, group))
    else attempt(() => (followLink ? fs.chownSync : fs.lchownSync)(this.#native(file), user, group))
  }

  setTimes(
    file: FileHandle | FilePath,
    followLink: boolean,
    accessed: bigint | null,
    modified: bigint | null,
  ): void {
    const old = this.status(file, followLink)
    const meant = { accessed: accessed ?? old.accessed, modified: modified ?? old.modified }
    const times = [toSeconds(meant.accessed), toSeconds(meant.modified)] as const
    if (typeof file === 'number') attempt(() => fs.futimesSync(file, ...times))
    else attempt(() => (followLink ? fs.utimesSync : fs.lutimesSync)(this.#native(file), ...times))
    this.#exactTimes.note(meant, this.#storedStatus(file, followLink))
  }

  checkAccess(path: FilePath, wanted: number): void {
    attempt(() => fs.accessSync(this.#native(path), wanted))
  }

  names(directory: string): string[] {
    return attempt(() => fs.readdirSync(native(directory), asBytes)).map(decodeText)
  }

  list(directory: FileHandle | FilePath): DirectoryEntry[] {
    const path = this.#absolute(directory)
    try {
      return this.names(path).flatMap((name) => {
        // An entry may go between the listing and this.
        const stats = attempt(() =>
          fs.lstatSync(native(`${path}/${name}`), { ...exactly, throwIfNoEntry: false }),
        )
        return stats ? [{ name, kind: kindOf(stats), inode: stats.ino }] : []
      })
    } catch (error) {
      if (!isSystemError(error, 'EACCES')) throw error
      // It may be readable, though not searchable.
      const entries = attempt(() => fs.readdirSync(native(path), { withFileTypes: true }))
      return entries.map((entry) => ({ name: entry.name, kind: kindOf(entry), inode: UNKNOWN_INODE }))
    }
  }

  makeDirectory(path: FilePath, permissions: number): void {
    attempt(() => fs.mkdirSync(this.#native(path), permissions))
  }

  removeDirectory(path: FilePath): void {
    attempt(() => fs.rmdirSync(this.#native(path)))
  }

  remove(path: FilePath): void {
    attempt(() => fs.unlinkSync(this.#native(path)))
  }

  rename(from: FilePath, to: FilePath): void {
    this.#openPaths.renamed(
      () => this.#realName(from),
      () => this.#realName(to),
      () => attempt(() => fs.renameSync(this.#native(from), this.#native(to))),
    )
  }

  link(existing: FilePath, path: FilePath): void {
    attempt(() => fs.linkSync(this.#native(existing), this.#native(path)))
  }

  symlink(target: string, path: FilePath): void {
    attempt(() => fs.symlinkSync(native(target), this.#native(path)))
  }

  readLink(path: FilePath): string {
    return toEnginePath(decodeText(attempt(() => fs.readlinkSync(this.#native(path), asBytes))))
  }

  realPath(file: FileHandle | FilePath): string {
    if (typeof file !== 'number') return realPathOf(this.#native(file))
    const path = this.#absolute(file)
    return this.#openPaths.isExact ? this.#confirmed(this.readLink(path), file) : path
  }

  #storedStatus(file: FileHandle | FilePath, followLink: boolean): FileStatus {
    if (typeof file === 'number') return statusOf(attempt(() => fs.fstatSync(file, exactly)))
    const path = this.#native(file)
    return statusOf(attempt(() => (followLink ? fs.statSync(path, exactly) : fs.lstatSync(path, exactly))))
  }

  /** With the links in all parts but the last resolved. */
  #realName(path: FilePath): string {
    const [, parent, name] = /^(.*?)([^/]*)\/*$/s.exec(this.#absolute(path)) as string[]
    return `${realPathOf(native(parent)).replace(/\/$/, '')}/${name}`
  }

  /** The path, if the open file is still what it names. */
  #confirmed(path: string, file: FileHandle): string {
    const open = this.#storedStatus(file, false)
    try {
      const named = this.#storedStatus(path, false)
      if (open.device === named.device && open.inode === named.inode) return path
    } catch (error) {
      // A directory on the way may forbid the check, and the file still have its name.
      if (isSystemError(error, 'EACCES') && open.links > 0) return path
    }
    throw new SystemError('ENOENT')
  }

  #absolute(file: FileHandle | FilePath): string {
    if (typeof file === 'string') return file
    if (typeof file !== 'number') return `${this.#absolute(file.directory).replace(/\/$/, '')}/${file.path}`
    const path = this.#openPaths.pathOf(file)
    if (path === undefined) throw new SystemError('ENOENT')
    return this.#openPaths.isExact ? path : this.#confirmed(path, file)
  }

  #native(file: FileHandle | FilePath): Buffer {
    return native(this.#absolute(file))
  }
}
