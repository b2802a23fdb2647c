import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import type { Vitest } from 'vitest/node'
import { isBundle } from '../../cargo/index.ts'
import type { Dependence } from '../backend.ts'
import { isManifest } from '../discovery.ts'
import type { RustFiles } from './rust-files.ts'

export interface WatchedProject {
  files: RustFiles
  findSources(): string[]
  /** Tells Vitest which files are test files now. */
  announce(): void
}

/** An editor's "save all" comes as several events. */
const settleMs = 25

/** Set while one project tells a change again, so that the others do not take it for a new one. */
let isRetelling = false

/**
 * Watch mode. Which files hold tests is known only after a build, so Vitest's own reaction to a change is held
 * back. When the build is over the change is told again, and then names the files to run.
 */
export class RustWatcher {
  readonly #vitest: Vitest
  readonly #project: WatchedProject
  /** By Rust file: the TypeScript tests that load it. */
  readonly #dependents = new Map<string, Set<string>>()
  readonly #changed = new Set<string>()
  #ready: string[] | undefined
  #timer: NodeJS.Timeout | undefined
  #rebuilding = Promise.resolve()

  constructor(vitest: Vitest, project: WatchedProject) {
    this.#vitest = vitest
    this.#project = project
    vitest.config.watchTriggerPatterns = [
      ...(vitest.config.watchTriggerPatterns ?? []),
      { pattern: /^/, testsToRun: (file) => (isRetelling ? this.#ready : this.#notice(resolve(file))) },
    ]
    vitest.vite.watcher.on('unlink', (file) => this.#notice(resolve(file)))
    vitest.vite.watcher.add(project.files.watchedFiles())
  }

  dependOn({ testFile, sourceFiles }: Dependence): void {
    for (const file of sourceFiles)
      this.#dependents.set(file, (this.#dependents.get(file) ?? new Set()).add(testFile))
    this.#vitest.vite.watcher.add(sourceFiles)
  }

  stop(): void {
    clearTimeout(this.#timer)
  }

  /** Undefined leaves the change to Vitest. */
  #notice(file: string): string[] | undefined {
    const dependents = this.#dependents.get(file)
    if (!isManifest(file) && !isBundle(file) && this.#project.files.sourcesUsing(file).length === 0) {
      return dependents && [...dependents]
    }
    this.#changed.add(file)
    clearTimeout(this.#timer)
    this.#timer = setTimeout(() => {
      this.#rebuilding = this.#rebuilding
        .then(() => this.#rebuild())
        .catch((error) => this.#vitest.logger.printError(error, { type: 'tsmiri' }))
    }, settleMs)
    return []
  }

  async #rebuild(): Promise<void> {
    const { files, findSources, announce } = this.#project
    const changed = [...this.#changed]
    this.#changed.clear()
    if (changed.length === 0) return
    const before = files.testFiles()
    const hadFailed = before.filter((file) => files.contents(file).failure)

    const known = files.catalogs.map((catalog) => catalog.source)
    const sources = changed.some((file) => isManifest(file) || isBundle(file)) ? findSources() : known
    for (const source of known.filter((each) => !sources.includes(each))) files.forget(source)
    const stale = new Set(changed.flatMap((file) => files.sourcesUsing(file)))
    for (const source of sources) if (stale.has(source) || !known.includes(source)) await files.load(source)

    const after = files.testFiles()
    for (const file of before.filter((each) => !after.includes(each))) this.#vitest.watcher.onFileDelete(file)
    announce()
    this.#vitest.vite.watcher.add(files.watchedFiles())
    const affected = after.filter((file) => {
      const { failure, dependencies } = files.contents(file)
      const isNew = !before.includes(file) || hadFailed.includes(file)
      return isNew || failure || changed.some((each) => dependencies.includes(each))
    })
    for (const file of affected) this.#vitest.invalidateFile(file)
    const dependents = changed.flatMap((file) => [...(this.#dependents.get(file) ?? [])])
    this.#rerun(
      changed[0],
      [...affected, ...dependents].filter((file) => existsSync(file)),
    )
  }

  #rerun(trigger: string, testFiles: string[]): void {
    for (const file of testFiles) this.#vitest.watcher.invalidates.add(file)
    this.#ready = testFiles
    isRetelling = true
    try {
      this.#vitest.watcher.onFileChange(trigger)
    } finally {
      this.#ready = undefined
      isRetelling = false
    }
  }
}
