/**
 * A tree of files: the host's, or one in memory. Paths are absolute, with `/` between their parts, on every
 * host and for every target. A call that fails throws `SystemError`.
 */
export type FileKind = 'file' | 'directory' | 'symlink' | 'fifo' | 'socket' | 'character' | 'block'

/** An open file. The engine keeps its position. */
export type FileHandle = number

export interface FileStatus {
  kind: FileKind
  /** The low twelve bits of the mode. */
  permissions: number
  size: number
  device: bigint
  inode: bigint
  links: number
  user: number
  group: number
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
}

export interface FileSystem {
  /** Where the program starts. The engine keeps its current directory from then on. */
  startDirectory(): string

  open(path: string, options: OpenOptions): FileHandle
  close(file: FileHandle): void
  /** The position is null for a file that has none, such as a named pipe, and for appending. */
  read(file: FileHandle, most: number, position: number | null): Uint8Array
  write(file: FileHandle, bytes: Uint8Array, position: number | null): number
  resize(file: FileHandle, size: number): void
  sync(file: FileHandle): void

  status(file: FileHandle | string, followLink: boolean): FileStatus
  setPermissions(file: FileHandle | string, permissions: number): void
  setTimes(file: FileHandle | string, followLink: boolean, accessed: bigint, modified: bigint): void
  /** `wanted` has the bits 4 for reading, 2 for writing and 1 for running. */
  checkAccess(path: string, wanted: number): void

  /** Without `.` and `..`. */
  list(path: string): DirectoryEntry[]
  makeDirectory(path: string, permissions: number): void
  removeDirectory(path: string): void
  remove(path: string): void
  rename(from: string, to: string): void
  link(existing: string, path: string): void
  /** The target is kept as it is, and may be relative. */
  symlink(target: string, path: string): void
  readLink(path: string): string
  realPath(path: string): string
}
