/** What cargo knows of a project before anything is built. */
import { accessSync, constants, existsSync, statSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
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
}

export interface CargoPackage {
  id: string
  name: string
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
  /** Those of the configuration's `[env]` that take effect. Paths are still as they were written. */
  configuredVariables: Record<string, string>
}

/** What is read of cargo's configuration. */
interface Configuration {
  build?: { target?: string | string[] }
  env?: Record<string, string | { value: string; force?: boolean }>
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
  async function ask(args: string[], more = {}) {
    const { succeeded, stdout, stderr } = await runTool(compiler.cargo, [...configuration, ...args], {
      cwd,
      env: { ...env, ...more },
      signal: options.signal,
    })
    if (succeeded) return JSON.parse(stdout)
    throw buildFailure({
      message: `could not read ${manifestPath}`,
      output: stderr,
      folder: dirname(manifestPath),
      sourceFiles: [manifestPath],
    })
  }
  const setting = (...key: string[]) =>
    ask(['-Zunstable-options', 'config', 'get', '--format=json-value', ...key], { RUSTC_BOOTSTRAP: '1' })
  const [facts, { build = {}, env: variables = {} }] = await Promise.all([
    ask(['metadata', '--format-version=1', '--no-deps', '--manifest-path', manifestPath]),
    setting() as Promise<Configuration>,
  ]).catch((error: unknown) => {
    if (error instanceof BuildError) options.onOutput?.(error.output)
    throw error
  })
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
    configuredVariables: effectiveVariables(variables),
  }
}

/** A variable that is set already stays as it is, unless the entry says `force`. */
function effectiveVariables(table: NonNullable<Configuration['env']>): Record<string, string> {
  const entries = Object.entries(table).flatMap(([name, entry]) => {
    const { value, force = false } = typeof entry === 'string' ? { value: entry } : entry
    return force || process.env[name] === undefined ? [[name, String(value)]] : []
  })
  return Object.fromEntries(entries)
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

export function kindOf(target: CargoTarget): BuiltTarget['kind'] {
  return (['bin', 'test', 'bench', 'example'] as const).find((kind) => target.kind.includes(kind)) ?? 'lib'
}
