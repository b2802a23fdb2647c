/** Builds a source, or opens it if it is a bundle. */
import { readFileSync } from 'node:fs'
import { basename, dirname, join, relative } from 'node:path'
import type { Bundle } from '../bundle/bundle.ts'
import { BundleError } from '../bundle/error.ts'
import {
  BuildError,
  type BuiltTarget,
  buildCrate,
  buildFile,
  isBundle,
  type NativeTests,
  selectionOptions,
  type TargetFacts,
} from '../cargo/index.ts'
import { FlagError } from '../runner/flags.ts'
import { readBundleFile } from '../runner/index.ts'
import { isManifest } from './discovery.ts'
import { optionsUnder, type ResolvedOptions } from './options.ts'

/** What the tests of one bundle have in common. Plain data. */
export interface Target {
  bundlePath: string
  /** Tells it from the other targets of a workspace, as in `ring` or `ring (test stress)`. */
  label: string
  isDoctests: boolean
  /** What the bundle's paths are relative to; null if its sources are not on this machine. */
  sourceRoot: string | null
  /** The crate's root file, or the bundle if nothing was built. */
  rootFile: string
  cwd: string
  /** Absent if nothing was built. */
  workspaceRoot?: string
  environment: Record<string, string>
  /** The arguments that make the `tsmiri` command pick this target; null if none do. */
  selection: string[] | null
  /** Built as `cargo test` builds it, so that even its `main` is a test. */
  isTest?: boolean
}

export interface LoadedTarget {
  target: Target
  bundle: Bundle
  /** A change to one of these changes the bundle. */
  sourceFiles: string[]
}

export interface LoadContext {
  options: ResolvedOptions
  /** `test` builds the `#[test]` functions, and `run` builds `main`. */
  mode: 'test' | 'run'
  onProgress?(message: string): void
  onNativeTests?(tests: NativeTests): void
  onLikelyBundles?(paths: readonly string[]): void
}

const shortPath = (path: string) => relative(process.cwd(), path) || '.'

export function targetOf(built: TargetFacts, bundlePath: string, selection: string[] | null): Target {
  const { kind, rootFile, environment } = built
  const detail = kind === 'doctest' ? 'doctests' : `${kind} ${built.name}`
  return {
    bundlePath,
    label: kind === 'lib' ? built.package : `${built.package} (${detail})`,
    isDoctests: kind === 'doctest',
    sourceRoot: built.workspaceRoot,
    rootFile,
    cwd: built.packageRoot,
    workspaceRoot: built.workspaceRoot,
    environment,
    selection,
  }
}

export function loadBuilt(built: BuiltTarget, selection: string[] | null, isTest = false): LoadedTarget {
  const { bundlePath, sourceFiles } = built
  const target = { ...targetOf(built, bundlePath, selection), isTest }
  return { target, bundle: readBundleFile(bundlePath), sourceFiles }
}

export function readText(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8')
  } catch {
    return undefined
  }
}

/** A folder near the bundle whose files are those that it was built from, judging by the tests' own lines. */
function findSourceRoot(bundlePath: string, bundle: Bundle): string | null {
  const { crate, tests } = bundle.manifest
  const spans = (tests ?? []).map((test) => bundle.span(test.span))
  const last = spans.findLast(({ file }) => bundle.file(file).origin === 'user')
  if (!last) return null
  const expected = bundle.sourceLine(last.file, last.line)?.trim()
  for (let folder = dirname(bundlePath); folder !== dirname(folder); folder = dirname(folder)) {
    for (const root of [folder, join(folder, crate), join(folder, crate.replaceAll('_', '-'))]) {
      const line = readText(join(root, bundle.file(last.file).path))?.split('\n')[last.line - 1]
      if (line !== undefined && line.trim() === expected) return root
    }
  }
  return null
}

function openBundle(bundlePath: string): LoadedTarget {
  const bundle = readBundleFile(bundlePath)
  const sourceRoot = findSourceRoot(bundlePath, bundle)
  const target: Target = {
    bundlePath,
    label: basename(bundlePath, '.mirb'),
    isDoctests: false,
    sourceRoot,
    rootFile: bundlePath,
    cwd: process.cwd(),
    environment: {},
    selection: [shortPath(bundlePath)],
  }
  return { target, bundle, sourceFiles: [bundlePath] }
}

async function isWorkspaceRoot(manifest: string): Promise<boolean> {
  const { parse } = await import('smol-toml')
  try {
    return 'workspace' in parse(readText(manifest)?.replace(/^\uFEFF/, '') ?? '')
  } catch {
    // Cargo will say what is wrong with it. If nothing is, more tests are better than fewer.
    return true
  }
}

async function build(
  source: string,
  triple: string | undefined,
  context: LoadContext,
): Promise<LoadedTarget[]> {
  const { mode, onProgress, onNativeTests, onLikelyBundles } = context
  const { rustcFlags, cargoArgs = [], setUp = false } = context.options
  const common = { target: triple, rustcFlags, setUp, onProgress, onLikelyBundles, color: false }
  const shared = triple ? ['--target', triple] : []
  if (!isManifest(source)) {
    const built = await buildFile(source, { ...common, test: mode === 'test' })
    return [loadBuilt(built, [shortPath(source), ...shared, ...rustcFlags], mode === 'test')]
  }
  const choosesPackages = cargoArgs.some((word) => /^(-p|--package|--workspace|--all$)/.test(word))
  const wholeWorkspace =
    mode === 'test' && !choosesPackages && (await isWorkspaceRoot(source)) ? ['--workspace'] : []
  const built = await buildCrate({
    ...common,
    path: source,
    cwd: dirname(source),
    mode,
    cargoArgs: [...wholeWorkspace, ...cargoArgs],
    rustcFlagsUnder: (variables) => optionsUnder(context.options, variables).rustcFlags,
    onNativeTests,
  })
  const manifest = dirname(source) === process.cwd() ? [] : ['--manifest-path', shortPath(source)]
  return built.map((each) =>
    loadBuilt(each, [...manifest, ...selectionOptions(each, cargoArgs), ...shared], mode === 'test'),
  )
}

/** Throws `BuildError`, `BundleError` or `FlagError`. */
export async function loadTargets(source: string, context: LoadContext): Promise<LoadedTarget[]> {
  if (isBundle(source)) return [openBundle(source)]
  const { targets = [] } = context.options
  const loaded: LoadedTarget[] = []
  for (const triple of targets.length > 0 ? targets : [undefined])
    loaded.push(...(await build(source, triple, context)))
  return loaded
}

/** A source that could not be built or read. Plain data. */
export interface LoadFailure {
  name: string
  /** With what rustc or cargo printed. */
  message: string
  sourceFiles: readonly string[]
}

/** Any other error is our own fault, and is thrown on. */
export function asLoadFailure(error: unknown): LoadFailure {
  if (error instanceof BundleError || error instanceof FlagError)
    return { name: error.name, message: error.message, sourceFiles: [] }
  if (!(error instanceof BuildError)) throw error
  return {
    name: error.name,
    message: `${error.message}\n\n${error.output}`.trimEnd(),
    sourceFiles: error.sourceFiles,
  }
}
