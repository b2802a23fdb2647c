/** Runs Rust from a test that is written in TypeScript. */
import { buildSource } from '../cargo/index.ts'
import { type RustRun, registerMatchers } from '../matchers/index.ts'
import { listTests, planTest, type RustTest } from '../runner/index.ts'
import { layerSettings, runSettings, type SettingsInput } from '../runner/settings-input.ts'
import { requireSources } from './discovery.ts'
import { optionsUnder, type ResolvedOptions, type TsmiriOptions } from './options.ts'
import { loadError, rustRun } from './presentation.ts'
import { dependOn, sessionBackend, sessionOptions, sessionRoot } from './session.ts'
import { asLoadFailure, type LoadedTarget, loadBuilt, loadTargets, type Target } from './targets.ts'

export interface RustRunOptions extends SettingsInput {
  /** In milliseconds; 0 for no limit. */
  timeout?: number
  signal?: AbortSignal
}

/** Whatever the run finds is its result. Only a failed build or a wrong call rejects. */
export interface RustSnippet {
  /** Runs `main`. */
  run(options?: RustRunOptions): Promise<RustRun>
  /** Runs a `#[test]`, with its `tsmiri::flags`, even if it is ignored. The end of its path will do. */
  run(test: string, options?: RustRunOptions): Promise<RustRun>
}

export interface RustProgram extends RustSnippet {
  /** As libtest prints them. */
  readonly tests: readonly string[]
}

type Mode = 'test' | 'run'
type Loader = (mode: Mode) => Promise<LoadedTarget[]>

/** Builds each mode once, when it is first needed. */
function memoized(load: Loader): Loader {
  const loaded: Partial<Record<Mode, Promise<LoadedTarget[]>>> = {}
  return (mode) => {
    loaded[mode] ??= load(mode).catch(async (error) => {
      const failure = asLoadFailure(error)
      await dependOn([...failure.sourceFiles])
      throw loadError(failure)
    })
    return loaded[mode]
  }
}

function testsOf(targets: readonly LoadedTarget[]): { target: Target; test: RustTest }[] {
  return targets.flatMap(({ target, bundle }) =>
    listTests(target.bundlePath, bundle).map((test) => ({ target, test })),
  )
}

function findTest(targets: readonly LoadedTarget[], name: string): { target: Target; test: RustTest } {
  const all = testsOf(targets)
  const exact = all.filter(({ test }) => test.name === name)
  const found = exact.length > 0 ? exact : all.filter(({ test }) => test.name.endsWith(`::${name}`))
  if (found.length === 1) return found[0]
  const listed = (found.length > 0 ? found : all)
    .slice(0, 20)
    .map(({ target, test }) => `\n  ${test.name} in ${target.label}`)
  const problem =
    found.length > 0 ? `several tests are named \`${name}\`:` : `no test is named \`${name}\`; there are:`
  throw new Error(problem + (listed.join('') || ' none'))
}

function findMain(targets: readonly LoadedTarget[]): { target: Target; test: RustTest } {
  const mains = testsOf(targets).filter(({ test }) => test.entry.kind === 'main')
  if (mains.length === 1) return mains[0]
  throw new Error(
    mains.length > 0
      ? "there are several programs: choose one with `cargoArgs: ['--bin', name]`"
      : 'there is no `main` to run: name a test, as in `run("tests::pop")`',
  )
}

function runnerOf(load: Loader, options: ResolvedOptions): RustSnippet['run'] {
  return async (first?: string | RustRunOptions, second?: RustRunOptions) => {
    const { timeout, signal, ...given } = (typeof first === 'string' ? second : first) ?? {}
    const own = runSettings(given, ['timeout', 'signal'])
    const { target, test } =
      typeof first === 'string' ? findTest(await load('test'), first) : findMain(await load('run'))
    const plan = planTest(test, { ...optionsUnder(options, target.environment), timeoutMs: options.timeout })
    if (plan.mistake) throw new Error(`${test.name}: ${plan.mistake}`)
    const settings = layerSettings(plan.settings, own)
    const request = {
      bundlePath: target.bundlePath,
      entry: test.entry,
      settings,
      timeoutMs: timeout ?? plan.timeoutMs,
    }
    return rustRun(target, { test, settings }, await sessionBackend().run({ target, request }, signal))
  }
}

/** Builds a crate or a single file, or opens a bundle. The path starts at the project's root. */
export async function loadRust(path: string, options: TsmiriOptions = {}): Promise<RustProgram> {
  registerMatchers()
  const all = sessionOptions(options)
  const resolved = { ...all, targets: all.targets?.slice(0, 1) }
  const sources = requireSources(sessionRoot(), [path])
  const load = memoized(async (mode) => {
    const targets: LoadedTarget[] = []
    await dependOn(sources)
    for (const source of sources) targets.push(...(await loadTargets(source, { options: resolved, mode })))
    await dependOn(targets.flatMap((target) => target.sourceFiles))
    return targets
  })
  const tests = testsOf(await load('test')).filter(({ test }) => test.entry.kind === 'test')
  return { tests: tests.map(({ test }) => test.name), run: runnerOf(load, resolved) }
}

type RustTag = (strings: TemplateStringsArray, ...values: unknown[]) => RustSnippet

/** Backslashes are Rust's, but for those that a template needs before a backtick or `${`. */
function sourceText(strings: TemplateStringsArray, values: readonly unknown[]): string {
  const raw = strings.raw.map((part) => part.replace(/\\(`|\$\{)/g, '$1'))
  const lines = String.raw({ raw }, ...values)
    .replace(/^ *\n/, '')
    .split('\n')
  const indent = Math.min(...lines.filter((line) => line.trim()).map((line) => line.search(/\S/)))
  return `${lines
    .map((line) => line.slice(indent))
    .join('\n')
    .trimEnd()}\n`
}

/** A crate written in place, as `` rust`fn main() {}` ``. With options for its build: `` rust({ … })`…` ``. */
export function rust(strings: TemplateStringsArray, ...values: unknown[]): RustSnippet
export function rust(options: TsmiriOptions): RustTag
export function rust(
  first: TemplateStringsArray | TsmiriOptions,
  ...values: unknown[]
): RustSnippet | RustTag {
  return 'raw' in first ? tagWith({})(first, ...values) : tagWith(first)
}

function tagWith(given: TsmiriOptions): RustTag {
  registerMatchers()
  const options = sessionOptions(given)
  const { targets = [], setUp = false } = options
  const hasEdition = options.rustcFlags.some((flag) => flag.startsWith('--edition'))
  const rustcFlags = [...(hasEdition ? [] : ['--edition=2024']), ...options.rustcFlags]
  return (strings, ...values) => {
    const text = sourceText(strings, values)
    const load = memoized(async (mode) => {
      const built = await buildSource(text, {
        test: mode === 'test',
        target: targets[0],
        rustcFlags,
        setUp,
        color: false,
      })
      const loaded = loadBuilt(built, [built.bundlePath])
      return [{ ...loaded, target: { ...loaded.target, sourceRoot: null } }]
    })
    return { run: runnerOf(load, options) }
  }
}
