/** The files, directories and links of the file system in memory, and the names that they have. */

import type { FileStatus } from '../../file-system.ts'
import { SystemError } from '../system-error.ts'

export const [READ, WRITE, SEARCH] = [4, 2, 1]

/** What a directory held at the start. It is copied a name at a time, as each is first used. */
export interface DirectoryOrigin {
  /** The names that have been asked for. The origin has no more say in them. */
  readonly asked: Set<string>
  names(): string[]
  copy(name: string): FileNode | undefined
}

export interface FileNode {
  readonly status: FileStatus
  /** Of a file. It may be longer than the file, and is zero beyond its size. */
  data: Uint8Array
  /** Of a file that has not been changed: gives its bytes, in place of `data`. */
  original?: () => Uint8Array
  /** Of a directory. Read it through `childOf` and `childrenOf`. */
  entries: Map<string, Entry>
  /** Of a directory that has not been copied whole. */
  origin?: DirectoryOrigin
  /** Of a symbolic link. */
  readonly target: string
  openCount: number
}

/** One name of a node. A rename moves the entry itself, so an open file follows it. */
export interface Entry {
  readonly node: FileNode
  /** Null for the root. A removed entry keeps its last one. */
  parent: Entry | null
  name: string
  isRemoved: boolean
}

export function isDirectory({ node }: Entry): boolean {
  return node.status.kind === 'directory'
}

/** The program owns every file, so only the owner's permissions matter. */
export function checkPermitted({ node }: Entry, wanted: number): void {
  if (((node.status.permissions >> 6) & wanted) !== wanted) throw new SystemError('EACCES')
}

export function addEntry(parent: Entry, name: string, node: FileNode): Entry {
  const entry = { node, parent, name, isRemoved: false }
  parent.node.entries.set(name, entry)
  node.status.links++
  return entry
}

export function childOf(directory: Entry, name: string): Entry | undefined {
  const { origin, entries } = directory.node
  if (origin && !origin.asked.has(name)) {
    const node = origin.copy(name)
    origin.asked.add(name)
    if (node) addEntry(directory, name, node)
  }
  return entries.get(name)
}

/** Those from the start come first, in an order that does not depend on which were used before. */
export function childrenOf(directory: Entry): Entry[] {
  const { node } = directory
  if (node.origin) {
    const copied = node.origin.names().flatMap((name) => childOf(directory, name) ?? [])
    node.entries = new Map([...copied, ...node.entries.values()].map((entry) => [entry.name, entry]))
    node.origin = undefined
  }
  return [...node.entries.values()]
}

export function isWithin(entry: Entry | null, ancestor: Entry): boolean {
  for (let at = entry; at; at = at.parent) if (at === ancestor) return true
  return false
}

export function pathOf(entry: Entry): string {
  if (entry.isRemoved) throw new SystemError('ENOENT')
  const names: string[] = []
  for (let at = entry; at.parent; at = at.parent) names.push(at.name)
  return `/${names.reverse().join('/')}`
}
