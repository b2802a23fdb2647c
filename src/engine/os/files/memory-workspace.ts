/** Puts the workspace into the file system in memory, at the path that it has on the host. */

import type { FileKind } from '../../file-system.ts'
import type { Workspace } from '../../workspace.ts'
import { addEntry, type DirectoryOrigin, type Entry, type FileNode } from './memory-nodes.ts'
import { partsOf } from './memory-walk.ts'

export type NodeMaker = (kind: FileKind, permissions: number, target?: string) => FileNode

/** Gives the directory that the program starts in. Nothing is read until the program uses it. */
export function mountWorkspace(root: Entry, workspace: Workspace, newNode: NodeMaker): string {
  const originOf = (directory: readonly string[]): DirectoryOrigin => ({
    asked: new Set(),
    names: () => workspace.names(directory),
    copy: (name) => copy([...directory, name]),
  })

  function copy(path: readonly string[]): FileNode | undefined {
    const found = workspace.entry(path)
    switch (found?.kind) {
      case 'directory':
        return { ...newNode('directory', 0o755), origin: originOf(path) }
      case 'symlink':
        return newNode('symlink', 0o777, found.target)
      case 'file': {
        const node = newNode('file', found.isExecutable ? 0o755 : 0o644)
        node.status.size = found.size
        return { ...node, original: () => workspace.content(path) }
      }
      case undefined:
        return undefined
    }
  }

  function makeDirectories(names: readonly string[]): Entry {
    return names.reduce(
      (parent, name) => parent.node.entries.get(name) ?? addEntry(parent, name, newNode('directory', 0o755)),
      root,
    )
  }

  const place = workspace.place()
  const mounted = makeDirectories(partsOf(place.root))
  const otherName = partsOf(place.knownAs)
  // A name that lies within the root goes through one of the workspace's own links.
  if (!`${place.knownAs}/`.startsWith(place.root.replace(/\/?$/, '/'))) {
    const parent = makeDirectories(otherName.slice(0, -1))
    const name = otherName[otherName.length - 1]
    if (!parent.node.entries.has(name)) addEntry(parent, name, newNode('symlink', 0o777, place.root))
  }
  // Only a workspace at `/` or `/tmp` has an entry already, and that entry stays.
  mounted.node.origin = originOf([])
  for (const name of mounted.node.entries.keys()) mounted.node.origin.asked.add(name)
  return [place.root, ...place.start].join('/')
}
