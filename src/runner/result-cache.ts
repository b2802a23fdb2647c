import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { writeAtomically } from '../cargo/files.ts'
import type { Settings } from './flags.ts'
import type { TestPlan } from './plan.ts'
import { workerScript } from './pool-worker.ts'
import type { RunResult } from './run-result.ts'

function hash(data: string | Uint8Array): string {
  return createHash('sha256').update(data).digest('hex').slice(0, 32)
}

/** Not a pure function of the bundle; or run for more than its verdict. */
function mustRun({ isolation, coverage, profile, profileFolder, trace }: Partial<Settings>): boolean {
  return isolation === false || Boolean(coverage || profile || profileFolder || trace)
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
  #engineHash: string | undefined

  constructor(folder: string) {
    this.#folder = folder
  }

  read(plan: TestPlan, environment: Record<string, string>): RunResult | undefined {
    const slot = this.#slot(plan, environment)
    if (!slot) return undefined
    try {
      const [seal, json = ''] = readFileSync(slot.path, 'utf8').split('\n')
      return seal === hash(slot.key + json) ? (JSON.parse(json) as RunResult) : undefined
    } catch {
      return undefined
    }
  }

  write(plan: TestPlan, environment: Record<string, string>, result: RunResult): void {
    const slot = this.#slot(plan, environment)
    if (!slot) return
    const json = JSON.stringify(result)
    try {
      writeAtomically(slot.path, `${hash(slot.key + json)}\n${json}`)
    } catch {
      // The test runs again next time.
    }
  }

  #slot(plan: TestPlan, environment: Record<string, string>): { path: string; key: string } | undefined {
    const { test, settings, expectation } = plan
    if (test.fingerprint === null || mustRun(settings)) return undefined
    // The engine's own code stands for its version, so that a development build never trusts an older one.
    this.#engineHash ??= hash(readFileSync(workerScript()))
    const options = Object.entries(settings).sort(([a], [b]) => (a < b ? -1 : 1))
    const name = hash(JSON.stringify([test.crate, test.location?.file, test.target, test.name, options]))
    const inputs = [test.fingerprint, test.shouldPanic, expectation, forwarded(settings, environment)]
    return { path: join(this.#folder, name), key: JSON.stringify([name, this.#engineHash, inputs]) }
  }
}
