/**
 * A tree of files: the host's, or one in memory. Paths have `/` between their parts, on every host and for
 * every target. A call that fails throws `SystemError`.
 */
export type FileKind = 'file' | 'directory' | 'symlink' | 'fifo' | 'socket' | 'character' | 'block'

/** An open file. The engine keeps its position. */
export type FileHandle = number

/** A path that starts from an open directory, whatever that has since been named. */
export interface RelativePath {
  readonly directory: FileHandle
  readonly path: string
}

/** A plain string is an absolute path. */
export type FilePath = string | RelativePath

export interface Owner {
  user: number
  group: number
}

export interface FileStatus extends Owner {
  kind: FileKind
  /** The low twelve bits of the mode. */
  permissions: number
  size: number
  device: bigint
  inode: bigint
  links: number
  /** The room that it takes, in units of 512 bytes, where that need not follow from its size. */
  sectors?: number
  /** The number of the device that it stands for, if it is one. */
  representedDevice?: bigint
  /** Nanoseconds since 1970. */
  accessed: bigint
  modified: bigint
  changed: bigint
  created: bigint
}

export interface DirectoryEntry {
  name: string
  kind: FileKind
  inode: bigint
}

export interface OpenOptions {
  read?: boolean
  write?: boolean
  append?: boolean
  truncate?: boolean
  /** The permissions of the file, if it is to be created where there is none. */
  create?: number
  /** Fail if the file exists. */
  exclusive?: boolean
  /** Fail if the last part of the path is a symbolic link. */
  noFollow?: boolean
  /** Fail unless it is a directory. */
  directory?: boolean
  /** Wait neither to open it nor to use it, if it is a pipe or a device. */
  nonblocking?: boolean
  /** Only hold on to it, which needs no permission. With `noFollow`, it may be a symbolic link. */
  holdOnly?: boolean
}

export interface FileSystem {
  /** Where the program starts. The engine keeps its current directory from then on. */
  startDirectory(): string
  /** Who the program acts as, and so who owns what it creates. */
  owner(): Owner

  open(path: FilePath, options: OpenOptions): FileHandle
  close(file: FileHandle): void
  /** The position is null for a file that has none, such as a named pipe, and for appending. */
  read(file: FileHandle, most: number, position: number | null): Uint8Array
  write(file: FileHandle, bytes: Uint8Array, position: number | null): number
  resize(file: FileHandle, size: number): void
  sync(file: FileHandle): void

  status(file: FileHandle | FilePath, followLink: boolean): FileStatus
  setPermissions(file: FileHandle | FilePath, permissions: number): void
  /** What is left out stays as it is. */
  setOwner(file: FileHandle | FilePath, followLink: boolean, owner: Partial<Owner>): void
  /** Null leaves that time as it is. */
  setTimes(
    file: FileHandle | FilePath,
    followLink: boolean,
    accessed: bigint | null,
    modified: bigint | null,
  ): void
  /** `wanted` has the bits 4 for reading, 2 for writing and 1 for running. */
  checkAccess(path: FilePath, wanted: number): void

  /** Without `.` and `..`. */
  list(directory: FileHandle | FilePath): DirectoryEntry[]
  makeDirectory(path: FilePath, permissions: number): void
  removeDirectory(path: FilePath): void
  remove(path: FilePath): void
  rename(from: FilePath, to: FilePath): void
  link(existing: FilePath, path: FilePath): void
  /** The target is kept as it is, and may be relative. */
  symlink(target: string, path: FilePath): void
  readLink(path: FilePath): string
  /** For an open file, it is the name that it has now, or `ENOENT` if that has been removed. */
  realPath(file: FileHandle | FilePath): string
}

/** The same start, with other text after it. */
export function editPath(path: FilePath, edit: (text: string) => string): FilePath {
  return typeof path === 'string' ? edit(path) : { directory: path.directory, path: edit(path.path) }
}

export function pathText(path: FilePath): string {
  return typeof path === 'string' ? path : path.path
}
