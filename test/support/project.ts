/** Temporary projects that have this package installed, and the real Vitest and Jest to run in them. */
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { stripVTControlCharacters } from 'node:util'
import { execa } from 'execa'
import { expect, onTestFinished } from 'vitest'

export const repository = join(import.meta.dirname, '../..')
export const failingBundle = join(repository, 'fixtures/bundles/failing.mirb')

/** A folder with `node` and another major version of Vitest in its node_modules, to test against that version. */
const vitestHome = process.env.TSMIRI_TEST_VITEST_HOME
const node = vitestHome ? join(vitestHome, 'node_modules/node/bin/node') : process.execPath

export interface ReportedTest {
  fullName: string
  status: string
  failureMessages: string[]
  location?: { line: number }
  meta: { rust?: { name: string; cached?: boolean; target: string } }
}

export interface Ended {
  exitCode: number | undefined
  /** All that was printed. */
  raw: string
  /** The same, without colours. */
  text: string
  /** From the JSON reporter, which Vitest and Jest write alike. */
  tests: ReportedTest[]
}

/** Without the variables of the Vitest that runs these tests, or those that would change a verdict or a report. */
export function cleanEnvironment(): Record<string, string | undefined> {
  const isOuter = (name: string) =>
    /^(VITEST|MIRIFLAGS|TSMIRI_IGNORED|GITHUB_|FORCE_COLOR|NODE_ENV|npm_(?!config))/.test(name)
  const inherited = Object.entries(process.env).filter(([name]) => !isOuter(name))
  return { ...Object.fromEntries(inherited), NO_COLOR: '1', CI: 'true' }
}

export class Project {
  /** With a space and a letter outside ASCII, as people's folders have. */
  readonly root = realpathSync(mkdtempSync(join(tmpdir(), 'tsmiri prüfung-')))

  constructor(files: Record<string, string> = {}) {
    // Copied, not linked, so that it finds this project's Vitest as an installed package would.
    const installed = 'node_modules/vitest-environment-tsmiri'
    for (const name of ['package.json', 'dist']) this.copy(name, `${installed}/${name}`)
    const { dependencies } = JSON.parse(readFileSync(join(repository, 'package.json'), 'utf8'))
    this.#link(join(repository, 'exporter'), `${installed}/exporter`)
    for (const name of [...Object.keys(dependencies), 'jest']) this.#linkPackage(repository, name)
    for (const name of ['vitest', '@vitest/coverage-v8', '@vitest/ui'])
      this.#linkPackage(vitestHome ?? repository, name)
    for (const [path, text] of Object.entries({ 'package.json': '{}', ...files })) this.write(path, text)
  }

  /** One that is removed when the current test ends. */
  static forTest(files?: Record<string, string>): Project {
    const project = new Project(files)
    onTestFinished(() => project.remove())
    return project
  }

  path(name: string): string {
    return join(this.root, name)
  }

  read(name: string): string {
    return readFileSync(this.path(name), 'utf8')
  }

  write(name: string, text: string): void {
    mkdirSync(dirname(this.path(name)), { recursive: true })
    writeFileSync(this.path(name), text)
  }

  edit(name: string, old: string, replacement: string): void {
    expect(this.read(name)).toContain(old)
    this.write(name, this.read(name).replace(old, replacement))
  }

  /** From the repository. */
  copy(from: string, to: string): this {
    cpSync(join(repository, from), this.path(to), { recursive: true })
    return this
  }

  /** Puts `tsmiri`, `vitest` and `jest` into `node_modules/.bin`, as npm would. */
  linkPrograms(): this {
    const scripts = {
      tsmiri: 'vitest-environment-tsmiri/dist/cli.js',
      vitest: 'vitest/vitest.mjs',
      jest: 'jest/bin/jest.js',
    }
    for (const [name, script] of Object.entries(scripts)) {
      this.#link(this.path(`node_modules/${script}`), `node_modules/.bin/${name}`)
    }
    return this
  }

  configure(options = '', test = ''): this {
    const imports = "import { tsmiri } from 'vitest-environment-tsmiri/plugin'"
    this.write(
      'vitest.config.mts',
      `${imports}\nexport default { plugins: [tsmiri(${options})], test: { ${test} } }`,
    )
    return this
  }

  start(script: string, args: readonly string[], variables: Record<string, string> = {}) {
    const env = { ...cleanEnvironment(), ...variables }
    const options = {
      cwd: this.root,
      env,
      extendEnv: false,
      reject: false,
      all: true,
      timeout: 500_000,
    } as const
    return execa(node, [this.path(`node_modules/${script}`), ...args], options)
  }

  vitest(args: readonly string[] = [], variables?: Record<string, string>): Promise<Ended> {
    const reporters = ['--reporter=verbose', '--reporter=json', '--outputFile.json=result.json']
    const command = args[0] === 'list' ? args : [...args, '--run', ...reporters]
    return this.#finish('vitest/vitest.mjs', command, variables)
  }

  jest(args: readonly string[] = []): Promise<Ended> {
    const cache = `--cacheDirectory=${this.path('node_modules/.cache')}`
    return this.#finish('jest/bin/jest.js', [
      '--json',
      '--outputFile=result.json',
      '--runInBand',
      cache,
      ...args,
    ])
  }

  remove(): void {
    rmSync(this.root, { recursive: true, force: true })
  }

  async #finish(script: string, args: readonly string[], variables?: Record<string, string>): Promise<Ended> {
    this.write('result.json', '{ "testResults": [] }')
    const { exitCode, all } = await this.start(script, args, variables)
    const files: { assertionResults: ReportedTest[] }[] = JSON.parse(this.read('result.json')).testResults
    return {
      exitCode,
      raw: all,
      text: stripVTControlCharacters(all),
      tests: files.flatMap((file) => file.assertionResults),
    }
  }

  #linkPackage(home: string, name: string): void {
    this.#link(join(home, 'node_modules', name), `node_modules/${name}`)
  }

  #link(target: string, name: string): void {
    mkdirSync(dirname(this.path(name)), { recursive: true })
    symlinkSync(target, this.path(name), 'junction')
  }
}

/** The status of each test that ran or was skipped, by its full name. */
export function statuses({ tests }: Ended): Record<string, string> {
  return Object.fromEntries(
    tests.map(({ fullName, status }) => [fullName, status === 'pending' ? 'skipped' : status]),
  )
}

export function namesWith(status: string, ended: Ended): string[] {
  return Object.entries(statuses(ended)).flatMap(([name, each]) => (each === status ? [name] : []))
}

/** The bundle of the fixture `failing` with its sources, but no manifest, so that nothing is built. */
export function bundledProject(files?: Record<string, string>): Project {
  return Project.forTest(files)
    .copy('fixtures/bundles/failing.mirb', 'bundles/failing.mirb')
    .copy('fixtures/failing/src', 'failing/src')
}
