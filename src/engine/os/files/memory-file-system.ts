/** A POSIX file system that lives and ends with one run. It starts with an empty `/tmp`. */

import type {
  DirectoryEntry,
  FileHandle,
  FileKind,
  FileStatus,
  FileSystem,
  OpenOptions,
} from '../../file-system.ts'
import { USER_ID } from '../process.ts'
import { SystemError } from '../system-error.ts'
import { encodeText } from '../text.ts'
import { checkPermitted, type FileNode, type Place, walk } from './memory-nodes.ts'

/** The size of all files together. */
export const MEMORY_FILE_SYSTEM_BYTES = 2 ** 30
const UMASK = 0o022
const [READ, WRITE] = [4, 2]

export class MemoryFileSystem implements FileSystem {
  private readonly now: () => bigint
  private readonly root: FileNode
  private readonly opened = new Map<FileHandle, FileNode>()
  private lastHandle = 0
  private lastInode = 0n
  private usedBytes = 0

  constructor(now: () => bigint) {
    this.now = now
    this.root = this.newNode('directory', 0o755)
    this.root.status.links = 1
    this.makeDirectory('/tmp', 0o777)
  }

  startDirectory(): string {
    return '/'
  }

  open(path: string, options: OpenOptions): FileHandle {
    const { create, exclusive } = options
    const place = walk(this.root, path, !options.noFollow && !(exclusive && create !== undefined))
    let { node } = place
    if (create !== undefined && (exclusive || !node)) {
      if (place.wantsDirectory) throw new SystemError('EISDIR')
      node = this.insert(place, this.newNode('file', create & ~UMASK))
    } else {
      if (!node) throw new SystemError('ENOENT')
      const { kind } = node.status
      if (options.directory && kind !== 'directory') throw new SystemError('ENOTDIR')
      if (kind === 'symlink') throw new SystemError('ELOOP')
      const writes = options.write || options.truncate
      if (kind === 'directory' && (writes || create !== undefined)) throw new SystemError('EISDIR')
      checkPermitted(node, (options.read ? READ : 0) | (writes ? WRITE : 0))
      if (options.truncate) this.setSize(node, 0)
    }
    node.openCount++
    this.opened.set(++this.lastHandle, node)
    return this.lastHandle
  }

  close(file: FileHandle): void {
    const node = this.find(file)
    this.opened.delete(file)
    node.openCount--
    this.freeIfUnused(node)
  }

  read(file: FileHandle, most: number, position: number | null): Uint8Array {
    const { data, status } = this.find(file)
    if (status.kind === 'directory') throw new SystemError('EISDIR')
    const start = position ?? 0
    return data.slice(start, Math.min(start + most, status.size))
  }

  write(file: FileHandle, bytes: Uint8Array, position: number | null): number {
    const node = this.find(file)
    const start = position ?? node.status.size
    this.setSize(node, Math.max(node.status.size, start + bytes.length))
    node.data.set(bytes, start)
    return bytes.length
  }

  resize(file: FileHandle, size: number): void {
    this.setSize(this.find(file), size)
  }

  sync(): void {}

  status(file: FileHandle | string, followLink: boolean): FileStatus {
    return { ...this.find(file, followLink).status }
  }

  setPermissions(file: FileHandle | string, permissions: number): void {
    Object.assign(this.find(file).status, { permissions, changed: this.now() })
  }

  setTimes(file: FileHandle | string, followLink: boolean, accessed: bigint, modified: bigint): void {
    Object.assign(this.find(file, followLink).status, { accessed, modified, changed: this.now() })
  }

  checkAccess(path: string, wanted: number): void {
    checkPermitted(this.find(path), wanted)
  }

  list(path: string): DirectoryEntry[] {
    const node = this.find(path)
    if (node.status.kind !== 'directory') throw new SystemError('ENOTDIR')
    checkPermitted(node, READ)
    return [...node.entries].map(([name, { status }]) => ({ name, kind: status.kind, inode: status.inode }))
  }

  makeDirectory(path: string, permissions: number): void {
    this.insert(walk(this.root, path, false), this.newNode('directory', permissions & ~UMASK))
  }

  removeDirectory(path: string): void {
    if (/\/\.\/*$/.test(path)) throw new SystemError('EINVAL')
    this.checkRemovable(this.find(path, false), true)
    this.unlink(walk(this.root, path, false))
  }

  remove(path: string): void {
    this.checkRemovable(this.find(path, false), false)
    this.unlink(walk(this.root, path, false))
  }

  rename(from: string, to: string): void {
    const [source, target] = [walk(this.root, from, false), walk(this.root, to, false)]
    const { node } = source
    if (!node) throw new SystemError('ENOENT')
    if (target.node === node) return
    const isDirectory = node.status.kind === 'directory'
    if (target.parents.includes(node)) throw new SystemError('EINVAL')
    if (target.wantsDirectory && !isDirectory) throw new SystemError('ENOTDIR')
    if (target.node && source.parents.includes(target.node)) throw new SystemError('ENOTEMPTY')
    this.writableParent(source)
    if (target.node) {
      this.checkRemovable(target.node, isDirectory)
      this.unlink(target)
    }
    this.insert({ ...target, node: undefined }, node)
    this.unlink(source)
  }

  link(existing: string, path: string): void {
    const node = this.find(existing, false)
    const place = walk(this.root, path, false)
    if (!place.node && node.status.kind === 'directory') throw new SystemError('EPERM')
    this.insert(place, node)
  }

  symlink(target: string, path: string): void {
    if (target === '') throw new SystemError('ENOENT')
    this.insert(walk(this.root, path, false), this.newNode('symlink', 0o777, target))
  }

  readLink(path: string): string {
    const node = this.find(path, false)
    if (node.status.kind !== 'symlink') throw new SystemError('EINVAL')
    return node.target
  }

  realPath(path: string): string {
    const { node, names } = walk(this.root, path, true)
    if (!node) throw new SystemError('ENOENT')
    return `/${names.join('/')}`
  }

  private find(file: FileHandle | string, followLink = true): FileNode {
    const node = typeof file === 'string' ? walk(this.root, file, followLink).node : this.opened.get(file)
    if (!node) throw new SystemError(typeof file === 'string' ? 'ENOENT' : 'EBADF')
    return node
  }

  private newNode(kind: FileKind, permissions: number, target = ''): FileNode {
    const now = this.now()
    const status: FileStatus = {
      kind,
      permissions,
      size: encodeText(target).length,
      device: 1n,
      inode: ++this.lastInode,
      links: 0,
      user: USER_ID,
      group: USER_ID,
      accessed: now,
      modified: now,
      changed: now,
      created: now,
    }
    return { status, data: new Uint8Array(0), entries: new Map(), target, openCount: 0 }
  }

  private checkRemovable({ status, entries }: FileNode, asDirectory: boolean): void {
    const isDirectory = status.kind === 'directory'
    if (isDirectory !== asDirectory) throw new SystemError(isDirectory ? 'EISDIR' : 'ENOTDIR')
    if (entries.size > 0) throw new SystemError('ENOTEMPTY')
  }

  private writableParent({ parents }: Place): FileNode {
    const parent = parents.at(-1)
    if (!parent) throw new SystemError('EBUSY')
    checkPermitted(parent, WRITE)
    return parent
  }

  private insert(place: Place, node: FileNode): FileNode {
    if (place.node) throw new SystemError('EEXIST')
    if (place.wantsDirectory && node.status.kind !== 'directory') throw new SystemError('ENOENT')
    const parent = this.writableParent(place)
    parent.entries.set(place.names[place.names.length - 1], node)
    node.status.links++
    this.touch(parent)
    return node
  }

  private unlink(place: Place): void {
    const parent = this.writableParent(place)
    const node = place.node as FileNode
    parent.entries.delete(place.names[place.names.length - 1])
    node.status.links--
    this.touch(parent)
    this.freeIfUnused(node)
  }

  private freeIfUnused(node: FileNode): void {
    const { kind, links } = node.status
    if (kind === 'file' && links === 0 && node.openCount === 0) this.setSize(node, 0)
  }

  private setSize(node: FileNode, size: number): void {
    const growth = size - node.status.size
    if (this.usedBytes + growth > MEMORY_FILE_SYSTEM_BYTES) throw new SystemError('ENOSPC')
    if (growth < 0) {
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
