/**
 * Builds the doctests of a project's libraries. Cargo says how rustdoc would be called, rustdoc extracts the
 * doctests, and the exporter compiles as many as it can into each bundle.
 */
import { readFileSync, statSync, writeFileSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { join, resolve } from 'node:path'
import pLimit, { type LimitFunction } from 'p-limit'
import { readBundle } from '../bundle/index.ts'
import { type BundleStore, findBundle, projectStore, storeBundle, storedPath } from './bundle-store.ts'
import type { Call, CargoRun } from './cargo-run.ts'
import { checksum, inflate } from './codecs.ts'
import { readDepInfo } from './dep-info.ts'
import {
  asProgram,
  asTests,
  type Doctest,
  type Entry,
  type GeneratedFiles,
  harnessOptions,
  mergeKey,
  needsLibtest,
  rootPath,
} from './doctest-source.ts'
import { BuildError } from './errors.ts'
import { digestFile, digestOf, emptyFolder, readRecord, remove, writeAtomically } from './files.ts'
import { namesDamagedLibrary } from './inventory.ts'
import { kindOf, optionValues, type Project } from './project.ts'
import type { Toolchain } from './setup/toolchain.ts'
import { factsOf } from './target-facts.ts'
import { runTool } from './tool.ts'
import type { BuiltTarget, CrateOptions } from './types.ts'

/** The options of rustdoc's that it hands on to the compiler. */
const compilerOptions = ['--target', '--extern', '--cfg', '-L', '-l', '-C']

/** What the last build of one library's doctests was made from, and what it gave. */
interface Stamp {
  key: string
  /** The digests of the files that the doctests read. */
  inputs: [path: string, digest: string | undefined][]
  /** The same for the variables, as `env!` reads them. */
  variables: [name: string, digest: string][]
  bundles: string[]
}

/** For each library that cargo would have rustdoc test. */
export async function buildDoctests(
  run: CargoRun,
  toolchain: Toolchain,
  options: CrateOptions,
): Promise<BuiltTarget[]> {
  const limit = pLimit(availableParallelism())
  const calls = run.calls.filter(({ reason }) => reason === 'rustdoc-call')
  const libraries = calls.map((call) => new LibraryDoctests(call, run.project, toolchain, options, limit))
  return (await allEnded(libraries.map((library) => targetsOf(library, run, toolchain, options)))).flat()
}

/** Like `Promise.all`, but a failure waits for the others, so that no compiler outlives the build's lock. */
async function allEnded<T>(tasks: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(tasks)
  return Promise.all(tasks)
}

async function targetsOf(
  library: LibraryDoctests,
  run: CargoRun,
  toolchain: Toolchain,
  options: CrateOptions,
): Promise<BuiltTarget[]> {
  const { call } = library
  const artifact = run.artifacts.find(
    ({ manifest_path: path, target }) =>
      path === call.env.CARGO_MANIFEST_PATH &&
      kindOf(target) === 'lib' &&
      !target.kind.includes('custom-build'),
  )
  if (!artifact)
    throw new BuildError(
      'tests-lost',
      `cargo would run the doctests of ${library.crateName}, but did not build it`,
    )
  const facts = { ...factsOf(artifact, run, call), kind: 'doctest' } as const
  if (artifact.target.kind.includes('proc-macro')) {
    options.onNativeTests?.({ ...facts, triple: toolchain.target, names: await library.listForHost() })
    return []
  }
  const { paths, inputs } = await library.build()
  const sourceFiles = [...new Set([...facts.sourceFiles, ...inputs])]
  return paths.map((bundlePath) => ({ ...facts, sourceFiles, bundlePath }))
}

/** A macro can give several doctests one name, and a bundle can hold only one of them. */
function withDistinctNames(doctests: readonly Doctest[]): Doctest[][] {
  const seen = new Map<string, number>()
  const lists: Doctest[][] = []
  for (const doctest of doctests) {
    const earlier = seen.get(doctest.name) ?? 0
    seen.set(doctest.name, earlier + 1)
    lists[earlier] ??= []
    lists[earlier].push(doctest)
  }
  return lists
}

const countTests = (path: string) =>
  readBundle(readFileSync(path), path, { inflate, checksum }).manifest.tests?.length

class LibraryDoctests {
  readonly crateName: string
  /** How cargo would have rustdoc test the library. */
  readonly call: Call
  private readonly limit: LimitFunction
  private readonly toolchain: Toolchain
  private readonly options: CrateOptions
  private readonly store: BundleStore
  private readonly folder: string
  private readonly inputs = new Set<string>()
  private readonly variables = new Set<string>()
  private compiled = 0

  constructor(
    call: Call,
    project: Project,
    toolchain: Toolchain,
    options: CrateOptions,
    limit: LimitFunction,
  ) {
    this.limit = limit
    this.crateName = optionValues(call.args, '--crate-name')[0]
    this.call = call
    this.toolchain = toolchain
    this.options = options
    this.store = projectStore(project.targetFolder)
    this.folder = join(
      project.targetFolder,
      'doctests',
      digestOf(call.env.CARGO_MANIFEST_PATH, toolchain.target),
    )
  }

  /** Only the names. */
  async listForHost(): Promise<string[]> {
    return (await this.extract([])).map(({ name }) => name)
  }

  /** The paths of the bundles, and of the files that went into them. */
  async build(): Promise<{ paths: string[]; inputs: string[] }> {
    const doctests = await this.extract(['--sysroot', this.toolchain.sysroot, '--cfg=miri', '--cfg=tsmiri'])
    const libraries = optionValues(this.call.args, '--extern').map((value) =>
      value.slice(value.indexOf('=') + 1),
    )
    const versions = libraries.map((path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs)
    const key = digestOf(
      doctests,
      this.call.args,
      versions,
      this.toolchain.exporter.id,
      this.options.rustcFlags,
    )
    const stampPath = `${this.folder}.json`
    let stamp = readRecord<Stamp>(stampPath)
    if (stamp?.key !== key || !this.isFresh(stamp)) {
      const bundles: string[] = []
      for (const some of withDistinctNames(doctests))
        bundles.push(...(await this.buildAll(some).finally(() => remove(this.folder))))
      stamp = {
        key,
        bundles,
        inputs: [...this.inputs].map((path) => [path, digestFile(path)]),
        variables: [...this.variables].map((name) => [name, this.digestVariable(name)]),
      }
      writeAtomically(stampPath, JSON.stringify(stamp))
    }
    const paths = stamp.bundles.map((digest) => storedPath(this.store, digest))
    return { paths, inputs: stamp.inputs.map(([path]) => path) }
  }

  private digestVariable(name: string): string {
    return digestOf(this.call.env[name])
  }

  private isFresh({ inputs, variables, bundles }: Stamp): boolean {
    return (
      inputs.every(([path, digest]) => digestFile(path) === digest) &&
      variables.every(([name, digest]) => this.digestVariable(name) === digest) &&
      bundles.every((digest) => findBundle(this.store, digest))
    )
  }

  private async extract(more: readonly string[]): Promise<Doctest[]> {
    const { call, toolchain } = this
    const args = [
      ...call.args.map((arg, at) => (call.args[at - 1] === '--error-format' ? 'human' : arg)),
      ...more,
      '--cap-lints=allow',
      ...['-Zcrate-attr=feature(register_tool)', '-Zcrate-attr=register_tool(tsmiri)'],
      ...['-Zunstable-options', '--output-format=doctest'],
    ]
    const env = { ...call.env, RUSTC_BOOTSTRAP: '1' }
    const result = await this.limit(runTool, toolchain.compiler.rustdoc, args, {
      cwd: call.cwd,
      env,
      signal: this.options.signal,
    })
    if (!result.succeeded) {
      this.options.onOutput?.(result.stderr)
      throw new BuildError(
        'compile-failed',
        `could not find the doctests of ${this.crateName}`,
        result.stderr,
      )
    }
    // A proc macro may have printed before it.
    return JSON.parse(result.stdout.slice(result.stdout.lastIndexOf('{"format_version":'))).doctests
  }

  /** Returns the bundles' digests. */
  private async buildAll(doctests: readonly Doctest[]): Promise<string[]> {
    const decided: Entry[] = []
    const groups = new Map<string | Doctest, Entry[]>()
    const verdicts = await allEnded(doctests.map((doctest) => this.verdictWithoutRunning(doctest)))
    for (const [index, doctest] of doctests.entries()) {
      this.inputs.add(resolve(this.call.cwd, doctest.file))
      const verdict = verdicts[index]
      if (verdict) {
        decided.push({ doctest, verdict })
        continue
      }
      const key = mergeKey(doctest) ?? doctest
      groups.set(key, [...(groups.get(key) ?? []), { doctest }])
    }
    const [first = [], ...others] = groups.values()
    return this.buildGroups([[...first, ...decided], ...others])
  }

  private async buildGroups(groups: readonly Entry[][]): Promise<string[]> {
    return (await allEnded(groups.map((group) => this.buildGroup(group)))).flat()
  }

  private async verdictWithoutRunning(doctest: Doctest): Promise<Entry['verdict']> {
    const { ignore, test_harness: hasHarness, compile_fail: mustFail } = doctest.doctest_attributes
    const { target } = this.toolchain
    if (ignore === 'All' || (ignore !== 'None' && ignore.Some.some((part) => target.includes(part)))) {
      return { kind: 'ignored', message: 'an ignored doctest is not compiled, so it cannot be run' }
    }
    if (mustFail) {
      const outcome = await this.compile(asProgram(doctest), doctest, hasHarness ? ['--test'] : [])
      if ('errors' in outcome) return { kind: 'passed' }
      return { kind: 'failed', message: 'the doctest is marked `compile_fail`, but it compiles' }
    }
    return undefined
  }

  /** A doctest that does not compile fails alone. It is found by halving. */
  private async buildGroup(entries: readonly Entry[]): Promise<string[]> {
    if (entries.length === 0) return []
    const runnable = entries.filter((entry) => !entry.verdict)
    const args = ['--cap-lints=allow', ...harnessOptions]
    if (needsLibtest(entries)) args.push('--test')
    let outcome = await this.compile(asTests(entries), runnable[0]?.doctest, args)
    if ('path' in outcome && countTests(outcome.path) !== entries.length)
      outcome = { errors: 'error: it has no `main`, as when a `#![cfg]` leaves all of it out' }
    if ('path' in outcome) return [storeBundle(this.store, outcome.path).digest]
    if (runnable.length === 0) {
      throw new BuildError(
        'compile-failed',
        `could not build the doctests of ${this.crateName}`,
        outcome.errors,
      )
    }
    if (runnable.length === 1) {
      const verdict = { kind: 'failed', message: `the doctest does not compile:\n${outcome.errors}` } as const
      return this.buildGroup(entries.map((entry) => ({ verdict, ...entry })))
    }
    const moved = new Set(runnable.slice(runnable.length >> 1))
    const kept = entries.filter((entry) => !moved.has(entry))
    return this.buildGroups([kept, [...moved]])
  }

  /** `model` gives the edition. */
  private async compile(
    files: GeneratedFiles,
    model: Doctest | undefined,
    more: readonly string[],
  ): Promise<{ path: string } | { errors: string }> {
    const { call } = this
    const folder = emptyFolder(join(this.folder, String(this.compiled++)))
    for (const [key, text] of files) writeFileSync(join(folder, `${key}.rs`), text)
    const [path, depInfo] = [join(folder, 'doctests.mirb'), join(folder, 'doctests.d')]
    const edition = model?.doctest_attributes.edition ?? optionValues(call.args, '--edition')[0] ?? '2015'
    const args = [
      ...[
        rootPath,
        '--crate-name=rust_out',
        `--edition=${edition}`,
        `--emit=link,dep-info=${depInfo}`,
        '-o',
        path,
      ],
      ...compilerOptions.flatMap((name) => optionValues(call.args, name).flatMap((value) => [name, value])),
      ...more,
    ]
    const env = { ...call.env, TSMIRI_DOCTESTS: folder }
    const result = await this.limit(runTool, this.toolchain.exporter.path, args, {
      cwd: call.cwd,
      env,
      signal: this.options.signal,
    })
    const read = readDepInfo(depInfo, call.cwd)
    for (const file of read.files) if (!file.includes('.doctest-')) this.inputs.add(file)
    for (const name of read.variables) this.variables.add(name)
    if (result.succeeded) return { path }
    // A crash of the compiler or a damaged library is no verdict: it would make a `compile_fail` doctest pass.
    const hasCrashed = !/^error/m.test(result.stderr) || result.stderr.includes("thread 'rustc'")
    if (hasCrashed || namesDamagedLibrary(result.stderr)) {
      throw new BuildError(
        'compile-failed',
        `the exporter failed on a doctest of ${this.crateName}`,
        result.stderr,
      )
    }
    return { errors: result.stderr.replace(/\.doctest-\d+/g, '').trimEnd() }
  }
}
