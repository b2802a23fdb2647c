/** What cargo knows of a project before anything is built. */
import { accessSync, constants, existsSync, readFileSync, statSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { parse as parseToml } from 'smol-toml'
import { BuildError } from './errors.ts'
import { digest } from './files.ts'
import { cacheFolder, findUpwards } from './folders.ts'
import { buildFailure } from './newer-rust.ts'
import { type Compiler, librarySearchPath } from './setup/compiler.ts'
import { runTool } from './tool.ts'
import type { BuiltTarget, CrateOptions } from './types.ts'

/** These two keep the field names of `cargo metadata`. */
export interface CargoTarget {
  name: string
  kind: string[]
  src_path: string
  doctest: boolean
}

export interface CargoPackage {
  id: string
  name: string
  version: string
  authors: string[]
  description: string | null
  homepage: string | null
  repository: string | null
  license: string | null
  rust_version: string | null
  manifest_path: string
  default_run: string | null
  targets: CargoTarget[]
}

export interface Project {
  cwd: string
  manifestPath: string
  workspaceRoot: string
  /** Our own, so that the user's ordinary builds stay fresh. */
  targetFolder: string
  packages: CargoPackage[]
  defaultMembers: string[]
  /** `build.target` of cargo's configuration. */
  configuredTarget: string | undefined
  /** Whether cargo's configuration names a wrapper for rustc. */
  configuresWrapper: boolean
}

/** Every value of a cargo option, in either spelling. */
export function optionValues(args: readonly string[], ...names: string[]): string[] {
  return args.flatMap((arg, at) => {
    if (names.includes(arg)) return args.slice(at + 1, at + 2)
    return names.some((name) => arg.startsWith(`${name}=`)) ? [arg.slice(arg.indexOf('=') + 1)] : []
  })
}

export function findManifest(options: CrateOptions): string {
  const cwd = resolve(options.cwd ?? '.')
  if (options.path === undefined) {
    const folder = findUpwards(cwd, 'Cargo.toml')
    if (folder) return join(folder, 'Cargo.toml')
    throw new BuildError('not-found', `there is no Cargo.toml in ${cwd} or any folder above it`)
  }
  const path = resolve(cwd, options.path)
  const manifest = statSync(path, { throwIfNoEntry: false })?.isDirectory() ? join(path, 'Cargo.toml') : path
  if (!existsSync(manifest)) throw new BuildError('not-found', `there is no file ${manifest}`)
  return manifest
}

export async function readProject(
  manifestPath: string,
  compiler: Compiler,
  options: CrateOptions,
): Promise<Project> {
  const cwd = resolve(options.cwd ?? (options.path === undefined ? '.' : dirname(manifestPath)))
  const configuration = optionValues(options.cargoArgs ?? [], '--config').flatMap((value) => [
    '--config',
    value,
  ])
  const env = {
    ...librarySearchPath(compiler.sharedLibraryFolders),
    RUSTC: compiler.rustc,
    RUSTC_WRAPPER: '',
  }
  const cargo = (args: string[], more = {}) =>
    runTool(compiler.cargo, [...configuration, ...args], {
      cwd,
      env: { ...env, ...more },
      signal: options.signal,
    })
  const setting = async (key: string) => {
    const args = ['-Zunstable-options', 'config', 'get', '--format=json-value', key]
    const { succeeded, stdout } = await cargo(args, { RUSTC_BOOTSTRAP: '1' })
    return succeeded ? JSON.parse(stdout) : undefined
  }
  const [metadata, build = {}] = await Promise.all([
    cargo(['metadata', '--format-version=1', '--no-deps', '--manifest-path', manifestPath]),
    setting('build'),
  ])
  if (!metadata.succeeded) {
    options.onOutput?.(metadata.stderr)
    throw buildFailure({
      message: `could not read ${manifestPath}`,
      output: metadata.stderr,
      folder: dirname(manifestPath),
      sourceFiles: [manifestPath],
    })
  }
  const facts = JSON.parse(metadata.stdout)
  // Cargo leaves environment variables out of a whole table.
  const target = process.env.CARGO_BUILD_TARGET ? await setting('build.target') : build.target
  const chosenFolder =
    options.targetFolder === undefined ? facts.target_directory : resolve(cwd, options.targetFolder)
  return {
    cwd,
    manifestPath,
    workspaceRoot: facts.workspace_root,
    targetFolder: isWritable(chosenFolder)
      ? join(chosenFolder, 'tsmiri')
      : join(cacheFolder(), 'targets', digest(facts.workspace_root)),
    packages: facts.packages,
    defaultMembers: facts.workspace_default_members,
    configuredTarget: [target].flat()[0],
    configuresWrapper: 'rustc-wrapper' in build || 'rustc-workspace-wrapper' in build,
  }
}

/** Whether the folder can be written to, or made. */
function isWritable(folder: string): boolean {
  if (!existsSync(folder)) return isWritable(dirname(folder))
  try {
    accessSync(folder, constants.W_OK)
    return true
  } catch {
    return false
  }
}

/** The options that select the one program that `cargo run` would run. */
export function selectProgram(project: Project, cargoArgs: readonly string[]): string[] {
  if (optionValues(cargoArgs, '--bin', '--example').length > 0) return []
  const named = optionValues(cargoArgs, '-p', '--package').map((spec) => spec.split('@')[0])
  const packages = project.packages.filter((item) =>
    named.length > 0 ? named.includes(item.name) : project.defaultMembers.includes(item.id),
  )
  // Cargo has the better message for a package that is not there.
  if (packages.length === 0) return []
  const defaults = packages.flatMap((item) => item.default_run ?? [])
  const binaries = packages
    .flatMap((item) => item.targets.filter((target) => kindOf(target) === 'bin'))
    .map((target) => target.name)
  const candidates = defaults.length === 1 ? defaults : binaries
  if (candidates.length === 1) return ['--bin', candidates[0]]
  if (candidates.length === 0)
    throw new BuildError('not-found', `${project.manifestPath} has no binary to run`)
  throw new BuildError(
    'not-found',
    `there are several binaries; choose one with \`--bin\`: ${candidates.join(', ')}`,
  )
}

export function kindOf(target: CargoTarget): BuiltTarget['kind'] {
  return (['bin', 'test', 'bench', 'example'] as const).find((kind) => target.kind.includes(kind)) ?? 'lib'
}

/** Cargo's metadata leaves `harness` out, so it is read from the manifest. */
export function usesHarness(item: CargoPackage, target: CargoTarget): boolean {
  const text = readFileSync(item.manifest_path, 'utf8').replace(/^\uFEFF/, '')
  if (!text.includes('harness')) return true
  const kind = kindOf(target)
  const tables = [parseToml(text)[kind] ?? []].flat() as { name?: string; harness?: boolean }[]
  return tables.find((table) => kind === 'lib' || table.name === target.name)?.harness !== false
}

/** The variables that cargo sets for a running program of this package. */
export function packageVariables(item: CargoPackage, cargo: string): Record<string, string> {
  const [, major, minor, patch, pre] = /^(\d+)\.(\d+)\.(\d+)(?:-([^+]*))?/.exec(item.version) ?? []
  return {
    CARGO: cargo,
    CARGO_MANIFEST_DIR: dirname(item.manifest_path),
    CARGO_MANIFEST_PATH: item.manifest_path,
    CARGO_PKG_NAME: item.name,
    CARGO_PKG_VERSION: item.version,
    CARGO_PKG_VERSION_MAJOR: major,
    CARGO_PKG_VERSION_MINOR: minor,
    CARGO_PKG_VERSION_PATCH: patch,
    CARGO_PKG_VERSION_PRE: pre ?? '',
    CARGO_PKG_AUTHORS: item.authors.join(':'),
    CARGO_PKG_DESCRIPTION: item.description ?? '',
    CARGO_PKG_HOMEPAGE: item.homepage ?? '',
    CARGO_PKG_REPOSITORY: item.repository ?? '',
    CARGO_PKG_LICENSE: item.license ?? '',
    CARGO_PKG_RUST_VERSION: item.rust_version ?? '',
  }
}
