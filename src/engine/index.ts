/** The engine's public face: runs one entry point of a bundle, and returns what it found. */

import type { Bundle } from '../bundle/bundle.ts'
import type { CodeStores } from './cache/code-store.ts'
import { type Choices, SeededChoices } from './choices.ts'
import type { Host } from './host.ts'
import { defaultRunOptions, type RunOptions } from './options.ts'
import { recordHost } from './os/replay.ts'
import type { Outcome } from './outcome.ts'
import { type ProgramMode, programMode } from './program/mode.ts'
import { Program } from './program/program.ts'
import { defaultRepeatPolicy, explain, type Repeat, type RepeatPolicy } from './run/repeats.ts'
import { Run } from './run/run.ts'
import { unconfirmed } from './run/second-run.ts'
import { runToVerdict, type Verdict } from './run/verdict.ts'

export type { CodeStore, CodeStores } from './cache/code-store.ts'
export { idsAsKeys, type KeyedTable, type Keys } from './cache/keys.ts'
export type { Host, LineHit, ProfileSample } from './host.ts'
export { defaultRunOptions, type RunOptions } from './options.ts'
export * from './outcome.ts'

export type Entry = { kind: 'main' } | { kind: 'test'; name: string }

/** The outcomes that need not come from a call, where alone optimised code notes its position. */
const foundInAnyStep: readonly Outcome['outcome'][] = ['ub', 'unsupported', 'abort', 'internal']

/** Keeps a bundle's lowered and optimised functions from run to run. Each run gets fresh memory. */
export class Engine {
  readonly bundle: Bundle
  private readonly programs = new Map<string, Program>()
  private readonly stores: CodeStores | undefined
  private readonly policy: RepeatPolicy

  /** With `stores`, optimised functions also outlive the engine. */
  constructor(bundle: Bundle, stores?: CodeStores, policy = defaultRepeatPolicy) {
    this.bundle = bundle
    this.stores = stores
    this.policy = policy
  }

  /** Synchronous. Throws only `BundleError`; every other end is an outcome. */
  run(entry: Entry, overrides: Partial<RunOptions>, host: Host): Outcome {
    const options = { ...defaultRunOptions, ...overrides }
    const mode = programMode(options)
    const { recording, replay, isWhole } = recordHost(host)
    const first = this.runIn(mode, entry, options, recording, null)
    const { outcome, watch } = first

    // A run that passes records no history, and fast code notes few positions. So one that fails is repeated.
    const watched = new Set(options.explain ? watch : [])
    const isPlacedRoughly = mode.optimizeAfter !== null && foundInAnyStep.includes(outcome.outcome)
    if (watched.size === 0 && !isPlacedRoughly) return outcome
    if (!isWhole()) return unconfirmed(outcome, 'the program read more from the host than is recorded')
    host.found?.(outcome)
    const windowed = { ...mode, hasWindows: true, numbersTags: outcome.kind === 'aliasing' }
    const interpreted = { ...mode, optimizeAfter: null }
    const explained = explain(first, watched, mode.optimizeAfter !== null, this.policy, (repeat) =>
      this.runIn(repeat.windows ? windowed : interpreted, entry, options, muted(replay()), repeat),
    )
    return { ...explained, seed: options.seed }
  }

  /**
   * The first outcome alone, for holding the tiers to each other. Its `frames` may be inexact. `choices`
   * takes the place of the seed.
   */
  runOnce(entry: Entry, overrides: Partial<RunOptions>, host: Host, choices?: Choices): Outcome {
    const options = { ...defaultRunOptions, ...overrides }
    return this.runIn(programMode(options), entry, options, host, null, choices).outcome
  }

  private runIn(
    mode: ProgramMode,
    entry: Entry,
    options: RunOptions,
    host: Host,
    repeat: Repeat | null,
    choices: Choices = new SeededChoices(options.seed),
  ): Verdict {
    const { start, tests, crate } = this.bundle.manifest
    const test = entry.kind === 'test' ? tests?.find(({ name }) => name === entry.name) : null
    if (start === null || test === undefined) {
      const wanted = entry.kind === 'test' ? `test \`${entry.name}\`` : '`main`'
      const message = `the crate \`${crate}\` has no ${wanted}`
      return { outcome: { outcome: 'unsupported', message, frames: [] }, watch: [], steps: 0, unplaced: [] }
    }
    const program = this.programFor(mode, host)
    program.coverage?.take()
    const run = new Run(program, options, host, choices, repeat)
    const verdict = runToVerdict(run, start, test)
    if (program.coverage) host.coverage?.(program.coverage.take())
    if (options.profile) host.profile?.(run.watchdog.profile())
    return { ...verdict, outcome: { ...verdict.outcome, seed: options.seed } }
  }

  private programFor(mode: ProgramMode, host: Host): Program {
    const key = JSON.stringify(mode)
    const program =
      this.programs.get(key) ?? new Program(this.bundle, mode, this.stores?.forMode(key), this.stores?.keys)
    this.programs.set(key, program)
    program.onTranslated = host.translated?.bind(host)
    program.showsEachFunction = host.showsEachFunction === true
    return program
  }
}

/** The same world, but nothing that the run shows reaches it. */
function muted(host: Host): Host {
  const { environment, system, workspace } = host
  const [isOutOfTime, translated] = [host.isOutOfTime?.bind(host), host.translated?.bind(host)]
  return { environment, system, workspace, isOutOfTime, translated, write() {} }
}
