/** What Jest loads outside its sandbox: the preset names this one module as transformer and dependency extractor. */
import { dirname } from 'node:path'
import { isBundle, isRustFile } from '../../cargo/source-kinds.ts'
import { findFiles, isManifest } from '../discovery.ts'
import { distFile } from '../package-files.ts'

/** The tests are listed when this code runs, so Jest's cache of it never goes stale. */
function transform(_text: string, path: string): { code: string } {
  const literal = JSON.stringify
  return { code: `require(${literal(distFile('index.cjs'))}).describeRust(${literal(path)})` }
}

/** Lets `--watch`, `--onlyChanged` and `--findRelatedTests` go from a Rust file to its crate. */
function extract(text: string, path: string, extractImports: (text: string) => Set<string>): Set<string> {
  if (isManifest(path)) return new Set(findFiles(dirname(path), '**/*.rs'))
  return isBundle(path) || isRustFile(path) ? new Set() : extractImports(text)
}

export default { process: transform, extract }
