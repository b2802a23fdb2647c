import { cachedDataVersionTag } from 'node:v8'
import { trim } from '../cargo/files.ts'

const mostBytes = 512 * 2 ** 20

/** Compiled code is of use only to the same V8, under the same flags. */
export function runtimeName(): string {
  return `${process.versions.v8}-${process.arch}-${cachedDataVersionTag()}`
}

/** Files are read whole, so even one that was used just now can go. */
export function trimCodeFolder(folder: string): void {
  trim(folder, { bytes: mostBytes }, 0)
}
