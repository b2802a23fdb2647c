import type { Outcome } from '../engine/outcome.ts'
import { renderSnapshot } from '../report/index.ts'

/** What a run found, with what it printed. The matchers and snapshots take this. */
export interface RustRun extends Outcome {
  stdout: string
  stderr: string
  /** The whole report, as a failed test shows it. */
  report: string
  /** After a search over seeds. The other fields are then those of the lowest seed that failed. */
  seeds?: { tried: number; failed: number[] }
}

/** By shape, so that the contents of an `--outcome-file` count too. */
export function isOutcome(value: unknown): value is Outcome {
  const { outcome, message, frames } = (value ?? {}) as Partial<Outcome>
  return typeof outcome === 'string' && typeof message === 'string' && Array.isArray(frames)
}

/** For `expect.addSnapshotSerializer`. */
export const serializer = {
  test: isOutcome,
  serialize: (outcome: Outcome, _config: unknown, indentation = ''): string =>
    renderSnapshot(outcome).replaceAll('\n', `\n${indentation}`),
}
