/** The engine's public face: runs one entry point of a bundle, and returns what it found. */
import type { Bundle } from '../bundle/bundle.ts'
import type { CodeStores } from './cache/code-store.ts'
import type { Host } from './host.ts'
import { defaultRunOptions, type RunOptions } from './options.ts'
import { recordHost } from './os/replay.ts'
import type { Outcome } from './outcome.ts'
import { Program, type TranslationMode, translationMode } from './program/program.ts'
import { Run } from './run.ts'
import { runToVerdict } from './verdict.ts'

export type { CodeStore, CodeStores } from './cache/code-store.ts'
export { idsAsKeys, type KeyedTable, type Keys } from './cache/keys.ts'
export type { Host, LineHit, ProfileSample } from './host.ts'
export { defaultRunOptions, type RunOptions } from './options.ts'
export * from './outcome.ts'

export type Entry = { kind: 'main' } | { kind: 'test'; name: string }

/** The outcomes that need not come from a call, where alone optimised code notes its position. */
const foundInAnyStep: readonly Outcome['outcome'][] = ['ub', 'unsupported', 'abort', 'internal']

/** Keeps a bundle's translated functions from run to run. Each run gets fresh memory. */
export class Engine {
  readonly bundle: Bundle
  private readonly programs = new Map<string, Program>()
  private readonly stores: CodeStores | undefined

  /** With `stores`, translated functions also outlive the engine. */
  constructor(bundle: Bundle, stores?: CodeStores) {
    this.bundle = bundle
    this.stores = stores
  }

  /** Synchronous. Throws only `BundleError`; every other end is an outcome. */
  run(entry: Entry, overrides: Partial<RunOptions>, host: Host): Outcome {
    const options = { ...defaultRunOptions, ...overrides }
    const { start, tests, crate } = this.bundle.manifest
    const test = entry.kind === 'test' ? tests?.find(({ name }) => name === entry.name) : null
    if (start === null || test === undefined) {
      const wanted = entry.kind === 'test' ? `test \`${entry.name}\`` : '`main`'
      return { outcome: 'unsupported', message: `the crate \`${crate}\` has no ${wanted}`, frames: [] }
    }
    const program = this.programFor(translationMode(options), host)
    const { recording, replay } = recordHost(host)

    program.coverage?.take()
    const run = new Run(program, options, recording, null)
    const first = runToVerdict(run, start, test)
    if (program.coverage) host.coverage?.(program.coverage.take())
    if (options.profile) host.profile?.(run.watchdog.profile())

    let { outcome } = first
    const isPlacedRoughly = program.optimizer !== null && foundInAnyStep.includes(outcome.outcome)
    if (options.explain && (first.watch.length > 0 || isPlacedRoughly)) {
      // A run that passes records no history. So one that fails is repeated, watching what it failed on.
      const exact = this.programFor({ ...program.mode, isExact: true }, host)
      const repeated = new Run(exact, options, muted(replay()), new Set(first.watch))
      const second = runToVerdict(repeated, start, test).outcome
      if (second.outcome === 'ub' || second.outcome === outcome.outcome) outcome = second
    }
    return { ...outcome, seed: options.seed }
  }

  private programFor(mode: TranslationMode, host: Host): Program {
    const key = JSON.stringify(mode)
    const program =
      this.programs.get(key) ?? new Program(this.bundle, mode, this.stores?.forMode(key), this.stores?.keys)
    this.programs.set(key, program)
    program.onTranslated = host.translated?.bind(host)
    return program
  }
}

function muted(host: Host): Host {
  return { ...host, write() {}, diagnostic: undefined, trace: undefined }
}
