/**
 * Builds bundles from Rust sources. Every function throws `BuildError` for what the user can mend.
 * The work is loaded on first use, since a run from a bundle needs none of it.
 */
import { BuildError } from './errors.ts'
import type { BuiltTarget, CrateOptions, FileOptions } from './types.ts'

export { BuildError, type BuildErrorCode } from './errors.ts'
export { cacheFolder } from './folders.ts'
export { selectionOptions } from './selection.ts'
export { isBundle, isRustFile } from './source-kinds.ts'
export type * from './types.ts'

/** The system's own errors name their cause and their file. */
function explain(error: unknown): never {
  throw error instanceof Error && 'syscall' in error ? new BuildError('file-system', error.message) : error
}

/** Builds a package or workspace: one bundle for each Cargo target. Cargo rebuilds only what changed. */
export async function buildCrate(options: CrateOptions = {}): Promise<BuiltTarget[]> {
  return (await import('./crate.ts')).buildCrate(options).catch(explain)
}

/** Builds one file, with no dependencies. The bundle is kept by content, so a second call is quick. */
export async function buildFile(path: string, options: FileOptions = {}): Promise<BuiltTarget> {
  return (await import('./single-file.ts')).buildFile(path, options).catch(explain)
}

/** Like `buildFile`, for the text of a crate, in the 2021 edition by default. Reports call it `main.rs`. */
export async function buildSource(text: string, options: FileOptions = {}): Promise<BuiltTarget> {
  return (await import('./single-file.ts')).buildSource(text, options).catch(explain)
}
