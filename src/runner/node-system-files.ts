/** The host's files, for a run with isolation off. */
import fs from 'node:fs'
import type {
  DirectoryEntry,
  FileHandle,
  FileKind,
  FileStatus,
  FileSystem,
  OpenOptions,
} from '../engine/file-system.ts'
import { fromWindowsPath, toWindowsPath } from '../engine/os/paths.ts'
import { errorTexts, isSystemError, type PosixError, SystemError } from '../engine/os/system-error.ts'
import { decodeText, encodeText } from '../engine/os/text.ts'

const isWindows = process.platform === 'win32'
const asBytes = { encoding: 'buffer' } as const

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

function kindOf(stats: fs.BigIntStats): FileKind {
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
  ]
  return flags.reduce((word, [isSet, bits = 0]) => (isSet ? word | bits : word), constants.O_RDONLY)
}

/** Node takes seconds, and reads a negative number of them as "now"; as text they keep their sign. */
function seconds(nanoseconds: bigint): string {
  return `${Number(nanoseconds) / 1e9}`
}

export class NodeFileSystem implements FileSystem {
  readonly #directory: string

  constructor(directory: string) {
    this.#directory = directory
  }

  startDirectory(): string {
    return toEnginePath(this.#directory)
  }

  open(path: string, options: OpenOptions): FileHandle {
    return attempt(() => fs.openSync(native(path), openFlags(options), options.create))
  }

  /** For reading. It never waits, and leaves the time of access alone where the system lets it. */
  openUnnoticed(path: string, { noFollow, directory }: OpenOptions): FileHandle {
    const { O_NONBLOCK = 0, O_NOCTTY = 0, O_NOATIME = 0 } = fs.constants
    const flags = openFlags({ noFollow, directory }) | O_NONBLOCK | O_NOCTTY
    try {
      return attempt(() => fs.openSync(native(path), flags | O_NOATIME))
    } catch (error) {
      // Only a file's owner may.
      if (!isSystemError(error, 'EPERM')) throw error
      return attempt(() => fs.openSync(native(path), flags))
    }
  }

  close(file: FileHandle): void {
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

  status(file: FileHandle | string, followLink: boolean): FileStatus {
    const exact = { bigint: true } as const
    const stats = attempt(() => {
      if (typeof file === 'number') return fs.fstatSync(file, exact)
      return followLink ? fs.statSync(native(file), exact) : fs.lstatSync(native(file), exact)
    })
    return {
      kind: kindOf(stats),
      permissions: Number(stats.mode) & 0o7777,
      size: Number(stats.size),
      device: stats.dev,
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

  setPermissions(file: FileHandle | string, permissions: number): void {
    if (typeof file === 'number') attempt(() => fs.fchmodSync(file, permissions))
    else attempt(() => fs.chmodSync(native(file), permissions))
  }

  setTimes(file: FileHandle | string, followLink: boolean, accessed: bigint, modified: bigint): void {
    const times = [seconds(accessed), seconds(modified)] as const
    if (typeof file === 'number') attempt(() => fs.futimesSync(file, ...times))
    else attempt(() => (followLink ? fs.utimesSync : fs.lutimesSync)(native(file), ...times))
  }

  checkAccess(path: string, wanted: number): void {
    attempt(() => fs.accessSync(native(path), wanted))
  }

  list(path: string): DirectoryEntry[] {
    return attempt(() => fs.readdirSync(native(path), asBytes)).flatMap((bytes) => {
      const name = decodeText(bytes)
      // An entry may go between the listing and this.
      const stats = attempt(() =>
        fs.lstatSync(native(`${path}/${name}`), { bigint: true, throwIfNoEntry: false }),
      )
      return stats ? [{ name, kind: kindOf(stats), inode: stats.ino }] : []
    })
  }

  makeDirectory(path: string, permissions: number): void {
    attempt(() => fs.mkdirSync(native(path), permissions))
  }

  removeDirectory(path: string): void {
    attempt(() => fs.rmdirSync(native(path)))
  }

  remove(path: string): void {
    attempt(() => fs.unlinkSync(native(path)))
  }

  rename(from: string, to: string): void {
    attempt(() => fs.renameSync(native(from), native(to)))
  }

  link(existing: string, path: string): void {
    attempt(() => fs.linkSync(native(existing), native(path)))
  }

  symlink(target: string, path: string): void {
    attempt(() => fs.symlinkSync(native(target), native(path)))
  }

  readLink(path: string): string {
    return toEnginePath(decodeText(attempt(() => fs.readlinkSync(native(path), asBytes))))
  }

  realPath(path: string): string {
    return toEnginePath(decodeText(attempt(() => fs.realpathSync.native(native(path), asBytes))))
  }
}
