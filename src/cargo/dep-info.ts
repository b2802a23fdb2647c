import { readFileSync } from 'node:fs'
import { resolve } from 'node:path'

/** What one compilation read. */
export interface Inputs {
  files: string[]
  /** The names that `env!` and `option_env!` asked for. */
  variables: string[]
}

/** Reads a `.d` file of rustc's or cargo's. `cwd` is the compiler's. A missing file lists nothing. */
export function readDepInfo(path: string, cwd: string): Inputs {
  let text: string
  try {
    text = readFileSync(path, 'utf8')
  } catch {
    return { files: [], variables: [] }
  }
  // Every rule has the same prerequisites. Spaces in them are escaped, and nothing else is.
  const prerequisites = /^[^#\n].*?: (.*)$/m.exec(text)?.[1] ?? ''
  const files = prerequisites
    .split(/(?<!\\) /)
    .filter(Boolean)
    .map((file) => resolve(cwd, file.replaceAll('\\ ', ' ')))
  const variables = [...text.matchAll(/^# env-dep:([^=\n]+)/gm)].map((match) => match[1])
  return { files, variables }
}
