/** Node has no `openat`. So an open file of the host is reached by a path that leads to it now. */
import fs from 'node:fs'
import type { FileHandle } from '../engine/file-system.ts'

export interface OpenPaths {
  /** `realPath` gives the file's path at that moment. */
  opened(file: FileHandle, realPath: () => string): void
  closed(file: FileHandle): void
  /** Each gives the real path of the name concerned. */
  renamed(from: () => string, to: () => string, rename: () => void): void
  /** Undefined if none is known. One that is given may no longer lead to the file, unless `isExact`. */
  pathOf(file: FileHandle): string | undefined
  readonly isExact: boolean
}

const DESCRIPTOR_LINKS = '/proc/self/fd'

/** Linux has a link for each open file, which leads to it whatever becomes of its name. */
const descriptorLinks: OpenPaths = {
  opened() {},
  closed() {},
  renamed: (_from, _to, rename) => rename(),
  pathOf: (file) => `${DESCRIPTOR_LINKS}/${file}`,
  isExact: true,
}

/** Elsewhere each file's name is noted, and follows the renames that the run itself makes. */
export class TrackedPaths implements OpenPaths {
  readonly isExact = false
  readonly #paths = new Map<FileHandle, string>()

  opened(file: FileHandle, realPath: () => string): void {
    const path = tryPath(realPath)
    if (path !== undefined) this.#paths.set(file, path)
  }

  closed(file: FileHandle): void {
    this.#paths.delete(file)
  }

  renamed(from: () => string, to: () => string, rename: () => void): void {
    const [old, current] = [tryPath(from), tryPath(to)]
    rename()
    if (old === undefined || current === undefined) return
    for (const [file, path] of this.#paths) {
      if (`${path}/`.startsWith(`${old}/`)) this.#paths.set(file, current + path.slice(old.length))
    }
  }

  pathOf(file: FileHandle): string | undefined {
    return this.#paths.get(file)
  }
}

/** The program's own call decides what it is told of a fault. */
function tryPath(find: () => string): string | undefined {
  try {
    return find()
  } catch {
    return undefined
  }
}

export function newOpenPaths(): OpenPaths {
  return process.platform === 'linux' && fs.existsSync(DESCRIPTOR_LINKS)
    ? descriptorLinks
    : new TrackedPaths()
}
