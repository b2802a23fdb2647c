import { existsSync, readFileSync } from 'node:fs'
import { isAbsolute, join, relative, resolve } from 'node:path'
import type { Reporter, TestModule, TestProject, Vitest } from 'vitest/node'
import { isRustFile } from '../../cargo/index.ts'
import { count } from '../../report/index.ts'
import type { TestResult } from '../../runner/index.ts'
import { type Backend, LocalBackend } from '../backend.ts'
import type { TestCase } from '../catalog.ts'
import { defaultInclude, findSources, isManifest, requireSources } from '../discovery.ts'
import {
  environmentOptions,
  portable,
  type ResolvedOptions,
  resolveOptions,
  type TsmiriOptions,
} from '../options.ts'
import { distFile } from '../package-files.ts'
import { failureStack } from '../presentation.ts'
import type { Provided } from '../session.ts'
import type { RustMeta } from './batch.ts'
import { RustCoverage } from './coverage.ts'
import { RustFiles } from './rust-files.ts'
import { startService } from './service.ts'
import { generateTestModule } from './test-module.ts'
import { RustWatcher } from './watch.ts'

const slashes = (path: string) => path.replaceAll('\\', '/')

/** For picomatch, which Vitest uses. The `escape` of the package `glob` would leave braces as they are. */
const escapeGlob = (path: string) => path.replace(/[*?()[\]{}|!+@]/g, '\\$&')

/**
 * Lets `-t tests::pop` find the test `pop` in the suite `tests`.
 * Writing `[:]{2}` keeps a second project from changing the pattern again.
 */
function withRustPaths({ source, flags }: RegExp): RegExp {
  return new RegExp(source.replace(/(?<![?\\])::/g, '(?:[:]{2}| | > )'), flags)
}

/** The Rust side of one Vitest project, in Vitest's main process. */
export class RustProject {
  readonly #vitest: Vitest
  readonly #project: TestProject
  readonly #given: TsmiriOptions
  readonly #options: ResolvedOptions
  readonly #files: RustFiles
  readonly #backend: LocalBackend
  readonly #coverage: RustCoverage
  readonly #userInclude: string[]
  /** Rust files that hold no test, but that Vite is asked for. */
  readonly #quoted = new Set<string>()
  #watcher: RustWatcher | undefined
  #closeService: (() => void) | undefined

  constructor(vitest: Vitest, project: TestProject, given: TsmiriOptions) {
    const { testTimeout, environmentOptions: configured, include } = project.config
    const defaults = { timeout: Number.isFinite(testTimeout) ? testTimeout : 0 }
    const shell = { ...environmentOptions(), ...(vitest.config.cache === false && { cache: false }) }
    this.#vitest = vitest
    this.#project = project
    this.#given = given
    this.#options = resolveOptions(defaults, given, (configured?.tsmiri as TsmiriOptions) ?? {}, shell)
    this.#files = new RustFiles(this.#options, {
      onProgress: (message) => this.#say(message),
      onLikelyBundles: (paths) => this.#backend.runner.expect(paths, this.#options.settings),
    })
    this.#backend = new LocalBackend(this.#options)
    this.#coverage = new RustCoverage(vitest, this.#files)
    this.#userInclude = [...include]
  }

  async start(): Promise<void> {
    const vitest = this.#vitest
    const { root } = this.#project.config
    const { include = defaultInclude, exclude, notes } = this.#options
    for (const note of notes) this.#say(note)
    const service = await startService(this.#service())
    this.#closeService = service.close
    const provided: Provided = { address: service.address, options: portable(this.#given) }
    this.#project.provide('tsmiri' as never, provided as never)

    for (const config of [vitest.config, this.#project.config])
      config.testNamePattern &&= withRustPaths(config.testNamePattern)

    // Merging reports runs nothing, and must work where there is no Rust.
    if (vitest.config.mergeReports) return
    const find = this.#options.include?.length ? requireSources : findSources
    const sources = find(root, include, exclude)
    if (sources.length > 0) this.#backend.runner.warmUp()
    for (const source of sources) await this.#loadTellingIfSlow(source)
    for (const source of sources.filter((each) => this.#files.testFiles(each).length === 0)) {
      this.#say(`${relative(process.cwd(), source)} has no tests to run`)
    }
    this.#announce()
    vitest.config.reporters.push(this.#reporter() as never)
    if (vitest.config.watch) {
      this.#watcher = new RustWatcher(vitest, {
        files: this.#files,
        findSources: () => findSources(root, include, exclude),
        announce: () => this.#announce(),
      })
    }
  }

  async close(): Promise<void> {
    this.#watcher?.stop()
    this.#closeService?.()
    await this.#backend.close()
  }

  /** Other Rust files are left to other plugins, such as one that compiles them to WebAssembly. */
  owns(id: string): boolean {
    if (!/\.(rs|mirb|toml|lock)$/i.test(id)) return false
    const file = resolve(id)
    return this.#quoted.has(file) || this.#files.sourcesUsing(file).length > 0
  }

  /** Vite would follow symbolic links, to paths by which neither cargo nor Vitest knows the file. */
  resolveId(id: string): string | undefined {
    if (!isAbsolute(id)) return undefined
    const meanings = [id.replace(/^\/@fs\/(?=\w:)|^\/@fs/, ''), slashes(join(this.#project.config.root, id))]
    return meanings.find((path) => this.owns(path) && existsSync(path))
  }

  load(id: string): ReturnType<typeof generateTestModule> | string | undefined {
    if (!this.owns(id)) return undefined
    const file = resolve(id)
    const { cases, failure, dependencies } = this.#files.contents(file)
    if (cases.length === 0 && !failure) return 'export {}'
    const { changed, related } = this.#vitest.config
    const imports = changed || related ? dependencies.filter((path) => path !== file) : []
    return generateTestModule({
      file,
      text: isRustFile(file) ? readFileSync(file, 'utf8') : null,
      cases,
      failure,
      dependencies: imports.map((path) => slashes(this.owns(path) ? path : `${path}?raw`)),
      runtime: distFile('vitest-batch.js'),
      showsExpected: this.#options.showExpected ?? false,
    })
  }

  #announce(): void {
    const { config } = this.#project
    const files = this.#files.testFiles()
    const patterns = files.map((file) => escapeGlob(slashes(relative(config.dir || config.root, file))))
    config.include = [...this.#userInclude, ...patterns]
    for (const file of files) {
      if (!this.#project.matchesTestGlob(slashes(file)))
        this.#say(`${relative(process.cwd(), file)} has tests, but Vitest's \`exclude\` leaves it out`)
    }
  }

  async #loadTellingIfSlow(source: string): Promise<void> {
    const name = relative(process.cwd(), source)
    const timer = isManifest(source) ? setTimeout(() => this.#say(`building ${name}`), 2000) : undefined
    await this.#files.load(source).finally(() => clearTimeout(timer))
  }

  /** On standard error, because a reporter may be writing JSON to standard output. */
  #say(message: string): void {
    this.#vitest.logger.error(`tsmiri: ${message}`)
  }

  #service(): Backend {
    const coverage = this.#coverage
    return {
      runTest: async (testCase, signal) => {
        const plan = { ...testCase.plan, settings: coverage.settings(testCase.plan.settings) }
        const result = await this.#backend.runTest({ ...testCase, plan }, signal)
        if (result.status === 'failed') await this.#prepareCodeFrame(testCase, result)
        return { ...result, run: result.run && coverage.take(testCase.target, result.run) }
      },
      run: async ({ target, request }, signal) => {
        const settings = coverage.settings(request.settings)
        return coverage.take(
          target,
          await this.#backend.run({ target, request: { ...request, settings } }, signal),
        )
      },
      dependOn: async (dependence) => this.#watcher?.dependOn(dependence),
      close: () => this.close(),
    }
  }

  /** Vitest quotes only files that have been through Vite. */
  async #prepareCodeFrame(testCase: TestCase, result: TestResult): Promise<void> {
    const [top] = failureStack(testCase, result.run?.outcome)
    if (!top) return
    this.#quoted.add(top.file)
    // A file that is gone has no code frame; the report still has its lines.
    await this.#project.vite.environments.ssr.transformRequest(slashes(top.file)).catch(() => {})
  }

  #reporter(): Reporter {
    const isCached = (meta: unknown) => (meta as { rust?: RustMeta }).rust?.cached
    const tellCached = (modules: readonly TestModule[]) => {
      const own = modules.filter((module) => module.project === this.#project)
      const tests = own.flatMap((module) => [...module.children.allTests()])
      const cached = tests.filter((test) => isCached(test.meta())).length
      if (cached > 0) this.#say(`${count(cached, 'cached result')}; --no-cache runs every test`)
    }
    return { ...this.#coverage.reporter(), onTestRunEnd: tellCached }
  }
}
