/** How a path finds a file in memory: path_resolution(7). */

import { SystemError } from '../system-error.ts'
import { encodeText } from '../text.ts'
import { checkPermitted, childOf, type Entry, isDirectory, SEARCH } from './memory-nodes.ts'

/** Linux's limits. */
const MAX_LINKS_FOLLOWED = 40
const MAX_NAME_BYTES = 255

/** The last part of a path, and the directory that it is looked up in. There need be no such entry. */
export interface Place {
  readonly directory: Entry
  /** Empty for the path `/`. */
  readonly name: string
  /** The path ends in `/`, so it can only name a directory. */
  readonly wantsDirectory: boolean
}

export function partsOf(path: string): string[] {
  return path.split('/').filter((part) => part !== '')
}

/** The other names stand for a directory by its position, and cannot be made, moved or removed. */
export function isOrdinaryName(name: string): boolean {
  return name !== '' && name !== '.' && name !== '..'
}

export function entryAt({ directory, name }: Place): Entry | undefined {
  if (!isOrdinaryName(name)) return name === '..' ? (directory.parent ?? directory) : directory
  if (directory.isRemoved) throw new SystemError('ENOENT')
  if (encodeText(name).length > MAX_NAME_BYTES) throw new SystemError('ENAMETOOLONG')
  return childOf(directory, name)
}

export function existingAt(place: Place): Entry {
  const entry = entryAt(place)
  if (!entry) throw new SystemError('ENOENT')
  if (place.wantsDirectory && !isDirectory(entry)) throw new SystemError('ENOTDIR')
  return entry
}

/** The resolution of one path, with its count of links. */
export class Walk {
  private readonly root: Entry
  private linksFollowed = 0

  constructor(root: Entry) {
    this.root = root
  }

  /** Follows the links in all parts but the last. */
  toLastPart(start: Entry, path: string): Place {
    let directory = path.startsWith('/') ? this.root : start
    if (!isDirectory(directory)) throw new SystemError('ENOTDIR')
    const names = partsOf(path)
    for (const [index, name] of names.entries()) {
      checkPermitted(directory, SEARCH)
      if (index < names.length - 1)
        directory = existingAt(this.follow({ directory, name, wantsDirectory: true }))
    }
    return { directory, name: names.at(-1) ?? '', wantsDirectory: path.endsWith('/') }
  }

  /** Goes on until the place is no link. `visit` is shown each place before it is looked up. */
  follow(first: Place, visit?: (place: Place) => void): Place {
    for (let place = first; ; ) {
      visit?.(place)
      const node = entryAt(place)?.node
      if (node?.status.kind !== 'symlink') return place
      if (++this.linksFollowed > MAX_LINKS_FOLLOWED) throw new SystemError('ELOOP')
      const next = this.toLastPart(place.directory, node.target)
      place = { ...next, wantsDirectory: next.wantsDirectory || place.wantsDirectory }
    }
  }
}
