/** Finds what holds Rust tests. A source is the absolute path of a `Cargo.toml`, a bundle or a single file. */
import { existsSync, statSync } from 'node:fs'
import { basename, dirname, join, resolve, sep } from 'node:path'
import { globSync, Ignore } from 'glob'
import { isBundle, isRustFile } from '../cargo/source-kinds.ts'

export const defaultInclude = ['**/Cargo.toml', '**/*.mirb']

export const isManifest = (path: string): boolean => basename(path) === 'Cargo.toml'
export const isInside = (folder: string, path: string): boolean => path.startsWith(join(folder, sep))

/** Cargo's output, which holds bundles and manifests that are not the user's to run. */
export function isBuildFolder(path: string): boolean {
  const isDefault = basename(path) === 'target' && existsSync(join(dirname(path), 'Cargo.toml'))
  return isDefault || existsSync(join(path, 'CACHEDIR.TAG'))
}

/** A crate inside another's folder is a member of its workspace, or something that `cargo test` leaves alone. */
export function withoutNestedCrates(sources: readonly string[]): string[] {
  const manifests = sources.filter(isManifest)
  const isNested = (path: string) => manifests.some((outer) => isInside(dirname(outer), dirname(path)))
  return sources.filter((path) => !isManifest(path) || !isNested(path))
}

export function findFiles(root: string, pattern: string, exclude: readonly string[] = []): string[] {
  const excluded = new Ignore([...exclude], {})
  const ignore: Pick<Ignore, 'ignored' | 'childrenIgnored'> = {
    ignored: (path) => excluded.ignored(path),
    childrenIgnored: (path) =>
      excluded.ignored(path) ||
      // The root itself may lie anywhere.
      (isInside(root, path.fullpath()) && (path.name === 'node_modules' || isBuildFolder(path.fullpath()))),
  }
  return globSync(pattern, { cwd: root, absolute: true, ignore }).sort()
}

function sourcesAt(path: string): string[] {
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) {
    return isManifest(path) || isBundle(path) || isRustFile(path) ? [path] : []
  }
  const manifest = join(path, 'Cargo.toml')
  return existsSync(manifest) ? [manifest] : findFiles(path, '*.mirb')
}

export function findSources(root: string, include: readonly string[], exclude?: readonly string[]): string[] {
  const found = include.flatMap((pattern) => {
    // A path that exists stands for itself, even with brackets in it.
    const path = resolve(root, pattern)
    return withoutNestedCrates(
      (existsSync(path) ? [path] : findFiles(root, pattern, exclude)).flatMap(sourcesAt),
    )
  })
  return [...new Set(found)]
}

export function requireSources(
  root: string,
  include: readonly string[],
  exclude?: readonly string[],
): string[] {
  const sources = findSources(root, include, exclude)
  if (sources.length > 0) return sources
  throw new Error(`no crate, bundle or Rust file matches ${include.join(', ')} in ${root}`)
}
