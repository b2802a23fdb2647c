/**
 * A POSIX file system that lives and ends with one run. It starts with an empty `/tmp`, and perhaps a copy of
 * the workspace. Where a call has several faults, the error is the one that Linux gives.
 */

import type {
  DirectoryEntry,
  FileHandle,
  FileKind,
  FilePath,
  FileStatus,
  FileSystem,
  OpenOptions,
  Owner,
} from '../../file-system.ts'
import { unsupported } from '../../finding.ts'
import type { Workspace } from '../../workspace.ts'
import { USER_ID } from '../process.ts'
import { SystemError } from '../system-error.ts'
import { encodeText } from '../text.ts'
import {
  addEntry,
  checkPermitted,
  childrenOf,
  type Entry,
  type FileNode,
  isDirectory,
  isWithin,
  pathOf,
  READ,
  WRITE,
} from './memory-nodes.ts'
import { entryAt, existingAt, isOrdinaryName, type Place, Walk } from './memory-walk.ts'
import { mountWorkspace } from './memory-workspace.ts'

/** The size of all files together, but for those of the workspace that have not been changed. */
export const MEMORY_FILE_SYSTEM_BYTES = 2 ** 30
const UMASK = 0o022

export class MemoryFileSystem implements FileSystem {
  private readonly now: () => bigint
  private readonly root: Entry
  private readonly start: string = '/'
  private readonly opened = new Map<FileHandle, Entry>()
  private lastHandle = 0
  private lastInode = 0n
  private usedBytes = 0

  /** All of the workspace's files have the time `copiedAt`, whenever each is first used. */
  constructor(now: () => bigint, copy?: { workspace: Workspace; copiedAt: bigint }) {
    this.now = now
    this.root = { node: this.newNode('directory', 0o755), parent: null, name: '', isRemoved: false }
    this.root.node.status.links = 1
    this.makeDirectory('/tmp', 0o777)
    if (!copy) return
    this.start = mountWorkspace(this.root, copy.workspace, (kind, permissions, target) =>
      this.newNode(kind, permissions, target, copy.copiedAt),
    )
  }

  startDirectory(): string {
    return this.start
  }

  owner(): Owner {
    return { user: USER_ID, group: USER_ID }
  }

  open(path: FilePath, options: OpenOptions): FileHandle {
    const entry =
      options.create === undefined
        ? this.prepare(this.find(path, !options.noFollow), options)
        : this.findOrCreate(path, options, options.create)
    entry.node.openCount++
    this.opened.set(++this.lastHandle, entry)
    return this.lastHandle
  }

  close(file: FileHandle): void {
    const { node } = this.find(file)
    this.opened.delete(file)
    node.openCount--
    this.freeIfUnused(node)
  }

  read(file: FileHandle, most: number, position: number | null): Uint8Array {
    const { node } = this.find(file)
    if (node.status.kind === 'directory') throw new SystemError('EISDIR')
    const start = position ?? 0
    return this.bytesOf(node).slice(start, Math.min(start + most, node.status.size))
  }

  write(file: FileHandle, bytes: Uint8Array, position: number | null): number {
    const { node } = this.find(file)
    const start = position ?? node.status.size
    this.setSize(node, Math.max(node.status.size, start + bytes.length))
    node.data.set(bytes, start)
    return bytes.length
  }

  resize(file: FileHandle, size: number): void {
    this.setSize(this.find(file).node, size)
  }

  sync(): void {}

  status(file: FileHandle | FilePath, followLink: boolean): FileStatus {
    return { ...this.find(file, followLink).node.status }
  }

  setPermissions(file: FileHandle | FilePath, permissions: number): void {
    Object.assign(this.find(file).node.status, { permissions, changed: this.now() })
  }

  /** The program is not root, and has one group, so it can give nothing away. */
  setOwner(file: FileHandle | FilePath, followLink: boolean, owner: Partial<Owner>): void {
    const { status } = this.find(file, followLink).node
    const { user = status.user, group = status.group } = owner
    if (user !== status.user || group !== status.group) throw new SystemError('EPERM')
    // chown(2) clears the set-user bit, and the set-group bit of a file that its group may run.
    if (status.kind === 'file') status.permissions &= status.permissions & 0o010 ? ~0o6000 : ~0o4000
    status.changed = this.now()
  }

  setTimes(
    file: FileHandle | FilePath,
    followLink: boolean,
    accessed: bigint | null,
    modified: bigint | null,
  ): void {
    const { status } = this.find(file, followLink).node
    status.accessed = accessed ?? status.accessed
    status.modified = modified ?? status.modified
    status.changed = this.now()
  }

  checkAccess(path: FilePath, wanted: number): void {
    checkPermitted(this.find(path), wanted)
  }

  list(directory: FileHandle | FilePath): DirectoryEntry[] {
    const entry = this.find(directory)
    if (!isDirectory(entry)) throw new SystemError('ENOTDIR')
    if (typeof directory !== 'number') checkPermitted(entry, READ)
    return childrenOf(entry).map(({ name, node: { status } }) => ({
      name,
      kind: status.kind,
      inode: status.inode,
    }))
  }

  makeDirectory(path: FilePath, permissions: number): void {
    // mkdir(2) keeps the sticky bit, and drops the other two above the permissions.
    const node = this.newNode('directory', permissions & 0o1777 & ~UMASK)
    this.insert(this.vacancy({ ...this.placeOf(path), wantsDirectory: false }), node)
  }

  removeDirectory(path: FilePath): void {
    const place = this.placeOf(path)
    if (!isOrdinaryName(place.name))
      throw new SystemError(place.name === '.' ? 'EINVAL' : place.name === '..' ? 'ENOTEMPTY' : 'EBUSY')
    const entry = existingAt({ ...place, wantsDirectory: false })
    this.checkRemovable(place, entry, true)
    this.unlink(place, entry)
  }

  remove(path: FilePath): void {
    const place = this.placeOf(path)
    const entry = existingAt(place)
    if (!isOrdinaryName(place.name) || place.wantsDirectory) throw new SystemError('EISDIR')
    this.checkRemovable(place, entry, false)
    this.unlink(place, entry)
  }

  rename(from: FilePath, to: FilePath): void {
    const [source, target] = [this.placeOf(from), this.placeOf(to)]
    if (!isOrdinaryName(source.name) || !isOrdinaryName(target.name)) throw new SystemError('EBUSY')
    const moved = existingAt({ ...source, wantsDirectory: false })
    const replaced = entryAt(target)
    if (!isDirectory(moved) && (source.wantsDirectory || target.wantsDirectory))
      throw new SystemError('ENOTDIR')
    if (isWithin(target.directory, moved)) throw new SystemError('EINVAL')
    if (replaced && isWithin(source.directory, replaced)) throw new SystemError('ENOTEMPTY')
    if (replaced?.node === moved.node) return
    checkPermitted(source.directory, WRITE)
    checkPermitted(target.directory, WRITE)
    if (replaced) this.checkKind(replaced, isDirectory(moved))
    // Its `..` changes.
    if (isDirectory(moved) && source.directory !== target.directory) checkPermitted(moved, WRITE)
    if (replaced) {
      this.checkRemovable(target, replaced, isDirectory(moved))
      this.unlink(target, replaced)
    }
    source.directory.node.entries.delete(source.name)
    target.directory.node.entries.set(target.name, moved)
    Object.assign(moved, { parent: target.directory, name: target.name })
    this.touch(source.directory.node)
    this.touch(target.directory.node)
    moved.node.status.changed = this.now()
  }

  link(existing: FilePath, path: FilePath): void {
    const entry = this.find(existing, false)
    const place = this.vacancy(this.placeOf(path))
    if (isDirectory(entry)) throw new SystemError('EPERM')
    this.insert(place, entry.node)
    entry.node.status.changed = this.now()
  }

  symlink(target: string, path: FilePath): void {
    if (target === '') throw new SystemError('ENOENT')
    this.insert(this.vacancy(this.placeOf(path)), this.newNode('symlink', 0o777, target))
  }

  readLink(path: FilePath): string {
    const { node } = this.find(path, false)
    if (node.status.kind !== 'symlink') throw new SystemError('EINVAL')
    return node.target
  }

  realPath(file: FileHandle | FilePath): string {
    return pathOf(this.find(file))
  }

  private placeOf(path: FilePath, walk = new Walk(this.root)): Place {
    if (typeof path === 'string') return walk.toLastPart(this.root, path)
    return walk.toLastPart(this.find(path.directory), path.path)
  }

  private find(file: FileHandle | FilePath, followLink = true): Entry {
    if (typeof file === 'number') {
      const entry = this.opened.get(file)
      if (!entry) throw new SystemError('EBADF')
      return entry
    }
    const walk = new Walk(this.root)
    const place = this.placeOf(file, walk)
    return existingAt(followLink || place.wantsDirectory ? walk.follow(place) : place)
  }

  private findOrCreate(path: FilePath, options: OpenOptions, permissions: number): Entry {
    if (options.directory) throw new SystemError('EINVAL')
    const refuseDirectory = ({ name, wantsDirectory }: Place) => {
      if (wantsDirectory && isOrdinaryName(name)) throw new SystemError('EISDIR')
    }
    const walk = new Walk(this.root)
    let place = this.placeOf(path, walk)
    if (options.exclusive || options.noFollow) refuseDirectory(place)
    else place = walk.follow(place, refuseDirectory)
    const entry = options.exclusive ? undefined : entryAt(place)
    if (entry) return this.prepare(entry, options)
    return this.insert(this.vacancy(place), this.newNode('file', permissions & ~UMASK))
  }

  /** Checks that a file which exists may be opened so, and empties it if that is asked. */
  private prepare(entry: Entry, options: OpenOptions): Entry {
    if (options.directory && !isDirectory(entry)) throw new SystemError('ENOTDIR')
    if (options.holdOnly) return entry
    if (entry.node.status.kind === 'symlink') throw new SystemError('ELOOP')
    const writes = options.write || options.truncate
    if (isDirectory(entry) && (writes || options.create !== undefined)) throw new SystemError('EISDIR')
    checkPermitted(entry, (options.read ? READ : 0) | (writes ? WRITE : 0))
    if (options.truncate) this.setSize(entry.node, 0)
    return entry
  }

  private newNode(kind: FileKind, permissions: number, target = '', now = this.now()): FileNode {
    const status: FileStatus = {
      kind,
      permissions,
      size: encodeText(target).length,
      device: 1n,
      inode: ++this.lastInode,
      links: 0,
      ...this.owner(),
      accessed: now,
      modified: now,
      changed: now,
      created: now,
    }
    return { status, data: new Uint8Array(0), entries: new Map(), target, openCount: 0 }
  }

  /** Checks that an entry may be made there. */
  private vacancy(place: Place): Place {
    if (entryAt(place)) throw new SystemError('EEXIST')
    if (place.wantsDirectory) throw new SystemError('ENOENT')
    checkPermitted(place.directory, WRITE)
    return place
  }

  private insert({ directory, name }: Place, node: FileNode): Entry {
    this.touch(directory.node)
    return addEntry(directory, name, node)
  }

  private checkKind(entry: Entry, asDirectory: boolean): void {
    if (isDirectory(entry) !== asDirectory) throw new SystemError(asDirectory ? 'ENOTDIR' : 'EISDIR')
  }

  private checkRemovable({ directory }: Place, entry: Entry, asDirectory: boolean): void {
    checkPermitted(directory, WRITE)
    this.checkKind(entry, asDirectory)
    if (asDirectory && childrenOf(entry).length > 0) throw new SystemError('ENOTEMPTY')
  }

  private unlink({ directory, name }: Place, entry: Entry): void {
    directory.node.entries.delete(name)
    entry.isRemoved = true
    entry.node.status.links--
    entry.node.status.changed = this.now()
    this.touch(directory.node)
    this.freeIfUnused(entry.node)
  }

  private freeIfUnused(node: FileNode): void {
    const { kind, links } = node.status
    if (kind === 'file' && links === 0 && node.openCount === 0) this.setSize(node, 0)
  }

  private bytesOf({ original, data, status }: FileNode): Uint8Array {
    if (!original) return data
    if (status.size > MEMORY_FILE_SYSTEM_BYTES)
      throw unsupported('a file of the workspace that is larger than 1 GiB cannot be read in memory')
    return original()
  }

  /** Every change to a file's bytes begins here, which is where one from the workspace gets its own. */
  private setSize(node: FileNode, size: number): void {
    const growth = size - (node.original ? 0 : node.status.size)
    if (this.usedBytes + growth > MEMORY_FILE_SYSTEM_BYTES) throw new SystemError('ENOSPC')
    if (node.original) {
      const kept = size === 0 ? [] : this.bytesOf(node).subarray(0, Math.min(size, node.status.size))
      node.data = new Uint8Array(size)
      node.data.set(kept)
      node.original = undefined
    } else if (growth < 0) {
      node.data = node.data.slice(0, size)
    } else if (size > node.data.length) {
      const grown = new Uint8Array(Math.max(size, Math.min(node.data.length * 2, MEMORY_FILE_SYSTEM_BYTES)))
      grown.set(node.data)
      node.data = grown
    }
    this.usedBytes += growth
    node.status.size = size
    this.touch(node)
  }

  private touch({ status }: FileNode): void {
    status.modified = status.changed = this.now()
  }
}
