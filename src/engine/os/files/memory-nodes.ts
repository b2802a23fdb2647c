/** The files, directories and links of the file system in memory, and how a path finds one. */

import type { FileStatus } from '../../file-system.ts'
import { SystemError } from '../system-error.ts'
import { encodeText } from '../text.ts'

/** Linux's limits. */
const MAX_LINKS_FOLLOWED = 40
const MAX_NAME_BYTES = 255

export interface FileNode {
  readonly status: FileStatus
  /** Of a file. It may be longer than the file, and is zero beyond its size. */
  data: Uint8Array
  /** Of a directory. */
  readonly entries: Map<string, FileNode>
  /** Of a symbolic link. */
  readonly target: string
  openCount: number
}

/** Where a path leads. The node is missing if only the last part does not exist. */
export interface Place {
  readonly node: FileNode | undefined
  /** The directories from the root down to the one that holds the node; none for the root. */
  readonly parents: readonly FileNode[]
  /** The names from the root down to the node. */
  readonly names: readonly string[]
  /** The path ends in `/`, so it can only name a directory. */
  readonly wantsDirectory: boolean
}

/** The program owns every file, so only the owner's permissions matter. */
export function checkPermitted({ status }: FileNode, wanted: number): void {
  if (((status.permissions >> 6) & wanted) !== wanted) throw new SystemError('EACCES')
}

export function walk(root: FileNode, path: string, followLink: boolean): Place {
  const wantsDirectory = path.endsWith('/')
  const pending = partsOf(path)
  const parents: FileNode[] = []
  const names: string[] = []
  let node: FileNode | undefined = root
  let linksFollowed = 0
  for (let name = pending.shift(); name !== undefined; name = pending.shift()) {
    if (!node) throw new SystemError('ENOENT')
    if (node.status.kind !== 'directory') throw new SystemError('ENOTDIR')
    checkPermitted(node, 1)
    if (encodeText(name).length > MAX_NAME_BYTES) throw new SystemError('ENAMETOOLONG')
    const child: FileNode | undefined = node.entries.get(name)
    if (name === '..') {
      names.pop()
      node = parents.pop() ?? root
    } else if (child?.status.kind === 'symlink' && (pending.length > 0 || followLink || wantsDirectory)) {
      if (++linksFollowed > MAX_LINKS_FOLLOWED) throw new SystemError('ELOOP')
      pending.unshift(...partsOf(child.target))
      if (child.target.startsWith('/')) [node, parents.length, names.length] = [root, 0, 0]
    } else if (name !== '.') {
      parents.push(node)
      names.push(name)
      node = child
    }
  }
  if (wantsDirectory && node && node.status.kind !== 'directory') throw new SystemError('ENOTDIR')
  return { node, parents, names, wantsDirectory }
}

function partsOf(path: string): string[] {
  return path.split('/').filter((part) => part !== '')
}
