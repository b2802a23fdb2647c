/**
 * Builds bundles from Rust sources. Every function throws `BuildError` for what the user can mend.
 * The work is loaded on first use, since a run from a bundle needs none of it.
 */
import { BuildError } from './errors.ts'
import type { BuiltTarget, CrateOptions, FileOptions } from './types.ts'

export { BuildError, type BuildErrorCode } from './errors.ts'
export { cacheFolder } from './folders.ts'
export type * from './types.ts'

const missing = () => new BuildError('toolchain-missing', 'the toolchain is not set up: run `tsmiri setup`')

/** Builds a package or workspace: one bundle for each Cargo target. Cargo rebuilds only what changed. */
export async function buildCrate(_options: CrateOptions = {}): Promise<BuiltTarget[]> {
  throw missing()
}

/** Builds one file, with no dependencies. The bundle is kept by content, so a second call is quick. */
export async function buildFile(_path: string, _options: FileOptions = {}): Promise<BuiltTarget> {
  throw missing()
}

/** Like `buildFile`, for the text of a crate. Reports call it `main.rs`. */
export async function buildSource(_text: string, _options: FileOptions = {}): Promise<BuiltTarget> {
  throw missing()
}
