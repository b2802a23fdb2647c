/**
 * Adds Rust to the map of whichever coverage provider is in use, before its reporters and thresholds see it.
 * A line is one of Istanbul's statements, and an `unsafe` block one of its functions.
 */
import { existsSync } from 'node:fs'
import { relative, resolve } from 'node:path'
import type { Reporter, Vitest } from 'vitest/node'
import type { Span } from '../../bundle/bundle.ts'
import { isRustFile } from '../../cargo/index.ts'
import { count, sanitizeLine } from '../../report/index.ts'
import type { Settings } from '../../runner/flags.ts'
import { type RunResult, readBundleFile } from '../../runner/index.ts'
import type { Target } from '../targets.ts'
import type { RustFiles } from './rust-files.ts'

const unsafeName = 'its name would be read as HTML'

interface Position {
  line: number
  column: number
}

interface FileRecord {
  lines: Set<number>
  /** By where they start. */
  unsafeBlocks: Map<string, Span>
  /** By position. */
  hits: Map<string, Position & { count: number }>
}

/** What is used of Istanbul's `CoverageMap`. */
interface CoverageMap {
  filter(keep: (path: string) => boolean): void
  addFileCoverage(data: object): void
}

interface Provider {
  isIncluded?(path: string): boolean
}

const keyOf = ({ line, column }: Position) => `${line}:${column}`
const compare = (a: Position, b: Position) => a.line - b.line || a.column - b.column

function timesEntered(block: Span, { hits }: FileRecord): number {
  const end = { line: block.endLine, column: block.endColumn }
  const inside = [...hits.values()].filter((hit) => compare(block, hit) <= 0 && compare(hit, end) < 0)
  return inside.sort(compare)[0]?.count ?? 0
}

function toIstanbul(path: string, record: FileRecord): object {
  const counts = new Map([...record.lines].map((line) => [line, 0]))
  for (const { line, count: times } of record.hits.values()) {
    // A doctest's own lines are comments, and no part of what it covers.
    if (record.lines.has(line)) counts.set(line, Math.max(counts.get(line) ?? 0, times))
  }
  const lines = [...counts].sort(([a], [b]) => a - b)
  const blocks = [...record.unsafeBlocks.values()].sort(compare)
  const functionOf = ({ line, column, endLine, endColumn }: Span) => {
    const start = { line, column: column - 1 }
    const decl = { start, end: { line, column: start.column + 'unsafe'.length } }
    return {
      name: `unsafe@${line}:${column}`,
      line,
      decl,
      loc: { start, end: { line: endLine, column: endColumn - 1 } },
    }
  }
  return {
    path,
    statementMap: { ...lines.map(([line]) => ({ start: { line, column: 0 }, end: { line, column: 1000 } })) },
    s: { ...lines.map(([, times]) => times) },
    fnMap: { ...blocks.map(functionOf) },
    f: { ...blocks.map((block) => timesEntered(block, record)) },
    branchMap: {},
    b: {},
  }
}

export class RustCoverage {
  readonly #vitest: Vitest
  readonly #files: RustFiles
  /** By absolute path. */
  readonly #records = new Map<string, FileRecord>()
  readonly #seenBundles = new Set<string>()

  constructor(vitest: Vitest, files: RustFiles) {
    this.#vitest = vitest
    this.#files = files
  }

  /** Asks the engine to count, if coverage is on. */
  settings(settings: Partial<Settings> = {}): Partial<Settings> {
    return this.#provider() ? { ...settings, coverage: true } : settings
  }

  /** Keeps the counts of a run, and returns the run without them. */
  take(target: Target, { coverage, ...run }: RunResult): RunResult {
    if (!coverage || target.sourceRoot === null) return run
    this.#addBundle(target)
    for (const hit of coverage) {
      const { hits } = this.#record(resolve(target.sourceRoot, hit.file))
      hits.set(keyOf(hit), { ...hit, count: hit.count + (hits.get(keyOf(hit))?.count ?? 0) })
    }
    return run
  }

  reporter(): Reporter & { onFinishedReportCoverage(): void } {
    return {
      onTestRunStart: () => {
        this.#records.clear()
        this.#seenBundles.clear()
      },
      onCoverage: (map) => this.#addTo(map as CoverageMap),
      onFinishedReportCoverage: () => this.#listUnsafeBlocks(),
    }
  }

  /** Unlike the config, this follows the UI's switch for coverage. */
  #provider(): Provider | null | undefined {
    return (this.#vitest as { coverageProvider?: Provider | null }).coverageProvider
  }

  #record(path: string): FileRecord {
    const record = this.#records.get(path) ?? { lines: new Set(), unsafeBlocks: new Map(), hits: new Map() }
    this.#records.set(path, record)
    return record
  }

  #addBundle({ bundlePath, sourceRoot }: Target): void {
    if (sourceRoot === null || this.#seenBundles.has(bundlePath)) return
    this.#seenBundles.add(bundlePath)
    const bundle = readBundleFile(bundlePath)
    for (const { file, lines, unsafeBlocks } of bundle.coverable()) {
      const record = this.#record(resolve(sourceRoot, bundle.file(file).path))
      for (const line of lines) record.lines.add(line)
      for (const block of unsafeBlocks) record.unsafeBlocks.set(keyOf(block), block)
    }
  }

  #addTo(map: CoverageMap): void {
    // A target that has no tests, or none that ran, still counts, as not covered.
    for (const { targets } of this.#files.catalogs) for (const target of targets) this.#addBundle(target)
    const provider = this.#provider()
    for (const [path, { lines }] of this.#records) {
      const isShown = isRustFile(path) && existsSync(path) && (provider?.isIncluded?.(path) ?? true)
      // Hits alone, as from an older bundle or in a file of doctests, would always make 100%.
      if (!isShown || lines.size === 0) this.#records.delete(path)
    }
    // The provider has measured the JavaScript that stands for these files.
    map.filter(
      (path) => !this.#records.has(resolve(path)) && !this.#files.testFiles().includes(resolve(path)),
    )
    for (const [path, record] of this.#records) {
      const name = relative(this.#vitest.config.root, path)
      // Istanbul's HTML reporters do not escape the names of files.
      if (!/[<"]/.test(name)) map.addFileCoverage(toIstanbul(path, record))
      else this.#vitest.logger.error(`tsmiri: ${sanitizeLine(name)} is left out of coverage: ${unsafeName}`)
    }
  }

  #listUnsafeBlocks(): void {
    const byPath = [...this.#records].sort(([a], [b]) => (a < b ? -1 : 1))
    const blocks = byPath.flatMap(([path, record]) =>
      [...record.unsafeBlocks.values()]
        .sort(compare)
        .map((block) => ({ path, block, times: timesEntered(block, record) })),
    )
    if (blocks.length === 0) return
    const missed = blocks.filter(({ times }) => times === 0)
    const total = count(blocks.length, 'unsafe block')
    const places = missed.map(
      ({ path, block }) => `  ${sanitizeLine(relative(process.cwd(), path))}:${keyOf(block)}`,
    )
    const heading =
      missed.length > 0 ? `No test entered ${missed.length} of ${total}:` : `Tests entered each of ${total}.`
    this.#vitest.logger.log([heading, ...places].join('\n'))
  }
}
