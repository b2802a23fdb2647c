/** The files here were written by the release that is commit 2965b55. None of them is ever regenerated. */
import { readFileSync } from 'node:fs'
import { join } from 'node:path'

export const releasedFile = (path: string): string => join(import.meta.dirname, path)

/** Plain JSON and not a snapshot of Vitest's, so that `--update` cannot rewrite it. */
export function recorded<Data>(name: string): Data {
  return JSON.parse(readFileSync(releasedFile(`recorded/${name}.json`), 'utf8'))
}
