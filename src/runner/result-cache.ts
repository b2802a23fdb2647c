import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { digestFile, writeAtomically } from '../cargo/files.ts'
import type { Settings } from './flags.ts'
import type { HostRead } from './host-reads.ts'
import type { TestPlan } from './plan.ts'
import { workerScript } from './pool-worker.ts'
import type { Job, JobResult } from './protocol.ts'
import type { RunResult } from './run-result.ts'

export interface StoredResult {
  run: RunResult
  /** The `JobResult.basis` of each seed's run. */
  bases: string[]
  /** What those runs read from the host. The result holds only while that is unchanged. */
  reads: HostRead[]
}

/** Undefined unless each of the runs says what it holds for. */
export function storedResult(run: RunResult, ends: readonly JobResult[]): StoredResult | undefined {
  const bases = new Set<string>()
  const reads = new Map<string, HostRead>()
  for (const end of ends) {
    if (end.basis === undefined || end.reads === undefined) return undefined
    bases.add(end.basis)
    for (const read of end.reads) reads.set(JSON.stringify(read), read)
  }
  return { run, bases: [...bases], reads: [...reads.values()] }
}

type CachedJob = Pick<Job, 'bundlePath' | 'bundleVersion' | 'environment'>

function hash(data: string | Uint8Array): string {
  return createHash('sha256').update(data).digest('hex').slice(0, 32)
}

/** It is run for more than its verdict. */
function mustRun({ coverage, profile, profileFolder, trace }: Partial<Settings>): boolean {
  return Boolean(coverage || profile || profileFolder || trace)
}

/** The variables that reach an isolated program. */
function forwarded({ envForward = [] }: Partial<Settings>, environment: Record<string, string>): unknown {
  return envForward.map((name) => environment[name])
}

/**
 * The runs of tests that passed. A test has one file for each set of options, which a new result replaces, so
 * editing code does not make the folder grow. The cache only saves time: a file that cannot be read or written
 * is a miss.
 */
export class ResultCache {
  readonly #folder: string
  readonly #memoryLimitMb: number
  readonly #engineScript: string
  readonly #digests = new Map<string, { version: string; digest: string | undefined }>()
  #engineHash: string | undefined

  constructor(folder: string, memoryLimitMb: number, engineScript = workerScript()) {
    this.#folder = folder
    this.#memoryLimitMb = memoryLimitMb
    this.#engineScript = engineScript
  }

  /** The caller has yet to check its `reads`. */
  read(plan: TestPlan, job: CachedJob): StoredResult | undefined {
    const stored = this.#load(plan, job)
    const holds = (basis: string) => basis === plan.test.fingerprint || basis === this.#digestOf(job)
    if (!stored?.bases.every(holds)) return undefined
    return plan.timeoutMs === null || stored.run.durationMs <= plan.timeoutMs ? stored : undefined
  }

  write(plan: TestPlan, job: CachedJob, stored: StoredResult): void {
    const slot = this.#slot(plan, job)
    if (!slot || stored.bases.length === 0) return
    const json = JSON.stringify(stored)
    try {
      writeAtomically(slot.path, `${hash(slot.key + json)}\n${json}`)
    } catch {
      // The test runs again next time.
    }
  }

  #load(plan: TestPlan, job: CachedJob): StoredResult | undefined {
    const slot = this.#slot(plan, job)
    if (!slot) return undefined
    try {
      const [seal, json = ''] = readFileSync(slot.path, 'utf8').split('\n')
      return seal === hash(slot.key + json) ? (JSON.parse(json) as StoredResult) : undefined
    } catch {
      return undefined
    }
  }

  #digestOf({ bundlePath, bundleVersion: version }: CachedJob): string | undefined {
    if (this.#digests.get(bundlePath)?.version !== version)
      this.#digests.set(bundlePath, { version, digest: digestFile(bundlePath) })
    return this.#digests.get(bundlePath)?.digest
  }

  #slot(plan: TestPlan, { environment }: CachedJob): { path: string; key: string } | undefined {
    const { test, settings, expectation } = plan
    if (test.entry.kind !== 'test' || mustRun(settings)) return undefined
    // The engine's own code stands for its version, so that a development build never trusts an older one.
    this.#engineHash ??= hash(readFileSync(this.#engineScript))
    // The last bits of `Math`'s functions, and what fits in memory, differ between builds of Node.
    const host = [this.#engineHash, process.version, process.platform, process.arch, this.#memoryLimitMb]
    const options = Object.entries(settings).sort(([a], [b]) => (a < b ? -1 : 1))
    const name = hash(JSON.stringify([test.crate, test.location?.file, test.target, test.name, options]))
    const inputs = [test.shouldPanic, expectation, forwarded(settings, environment)]
    return { path: join(this.#folder, name), key: JSON.stringify([name, host, inputs]) }
  }
}
