import { dirname } from 'node:path'
import { isBundle, isRustFile } from '../../cargo/index.ts'
import { type Catalog, type CatalogListeners, loadCatalog, type TestCase, watchedFiles } from '../catalog.ts'
import { findFiles, isInside, isManifest } from '../discovery.ts'
import type { ResolvedOptions } from '../options.ts'
import { type LoadFailure, readText } from '../targets.ts'

/** What Vitest finds in one file. */
export interface FileContents {
  cases: TestCase[]
  failure: LoadFailure | null
  /** The files that its tests are built from. */
  dependencies: string[]
}

interface Entry {
  catalog: Catalog
  watched: Set<string>
  /** By test file. Empty lists where the build failed. */
  files: Map<string, TestCase[]>
}

/** Which Rust files and bundles are test files, and what each holds. */
export class RustFiles {
  readonly #entries = new Map<string, Entry>()
  readonly #options: ResolvedOptions
  readonly #listeners: CatalogListeners

  constructor(options: ResolvedOptions, listeners: CatalogListeners) {
    this.#options = options
    this.#listeners = listeners
  }

  get catalogs(): Catalog[] {
    return [...this.#entries.values()].map((entry) => entry.catalog)
  }

  /** Builds a source, or builds it again. */
  async load(source: string): Promise<void> {
    const catalog = await loadCatalog(source, this.#options, this.#listeners)
    const earlier = this.#entries.get(source)
    const files = new Map<string, TestCase[]>()
    for (const testCase of catalog.cases) {
      const file = testFileOf(source, testCase)
      files.set(file, files.get(file) ?? [])
      files.get(file)?.push(testCase)
    }
    if (catalog.failure) {
      for (const file of earlier?.files.size ? earlier.files.keys() : likelyTestFiles(source))
        files.set(file, [])
    }
    // A build that fails early has not seen the file that broke it, or that will mend it.
    const suspects = catalog.failure ? [...(earlier?.watched ?? []), ...filesOfCrate(source)] : []
    const watched = new Set([...watchedFiles(catalog), ...suspects])
    this.#entries.set(source, { catalog, watched, files })
  }

  forget(source: string): void {
    this.#entries.delete(source)
  }

  testFiles(source?: string): string[] {
    const entries = [...this.#entries.values()].filter(({ catalog }) => !source || catalog.source === source)
    return [...new Set(entries.flatMap((entry) => [...entry.files.keys()]))]
  }

  watchedFiles(): string[] {
    return [...new Set([...this.#entries.values()].flatMap((entry) => [...entry.watched]))]
  }

  /** The sources that a change to this file may concern. A new Rust file in a crate may be a new target. */
  sourcesUsing(file: string): string[] {
    const mayJoin = (source: string) =>
      isManifest(source) && isInside(dirname(source), file) && (isRustFile(file) || isManifest(file))
    return [...this.#entries]
      .filter(([source, entry]) => entry.watched.has(file) || mayJoin(source))
      .map(([source]) => source)
  }

  contents(file: string): FileContents {
    const entries = [...this.#entries.values()].filter((entry) => entry.files.has(file))
    const dependencies = entries.flatMap(({ catalog, files, watched }) => {
      const bundles = new Set(files.get(file)?.map(({ target }) => target.bundlePath))
      return catalog.failure ? [...watched] : [...bundles].flatMap((path) => catalog.sourceFiles[path])
    })
    return {
      cases: entries.flatMap((entry) => entry.files.get(file) ?? []),
      failure: entries.find((entry) => entry.catalog.failure)?.catalog.failure ?? null,
      dependencies: [...new Set(dependencies)],
    }
  }
}

/** A test that a build script wrote, or that lies outside the crate, counts as one of the crate's root file. */
function testFileOf(source: string, { file, target }: TestCase): string {
  if (isBundle(source)) return source
  if (file === null) return target.rootFile
  const isGenerated = /[\\/]build[\\/][^\\/]+-[\da-f]{16}[\\/]out[\\/]/.test(file)
  const isOwn = isRustFile(file) && isInside(dirname(source), file) && !isGenerated
  return isOwn ? file : target.rootFile
}

function filesOfCrate(source: string): string[] {
  return isManifest(source) ? findFiles(dirname(source), '**/{*.rs,Cargo.toml}') : []
}

/** Where to show a failed build, so that a filter for a file with tests still finds it. */
function likelyTestFiles(source: string): string[] {
  const withTests = filesOfCrate(source).filter((file) => readText(file)?.includes('#[test]'))
  return withTests.length > 0 ? withTests : [source]
}
