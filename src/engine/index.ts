/** The engine's public face: runs one entry point of a bundle, and returns what it found. */
import type { Bundle } from '../bundle/bundle.ts'
import type { Host } from './host.ts'
import type { RunOptions } from './options.ts'
import type { Outcome } from './outcome.ts'

export type { Host, LineHit, ProfileSample } from './host.ts'
export { defaultRunOptions, type RunOptions } from './options.ts'
export * from './outcome.ts'

export type Entry = { kind: 'main' } | { kind: 'test'; name: string }

/** Keeps a bundle's translated functions from run to run. Each run gets fresh memory. */
export class Engine {
  readonly bundle: Bundle

  constructor(bundle: Bundle) {
    this.bundle = bundle
  }

  /** Synchronous. Throws only `BundleError`; every other end is an outcome. */
  run(_entry: Entry, _options: Partial<RunOptions>, _host: Host): Outcome {
    return { outcome: 'internal', message: 'the engine has no translator yet', frames: [] }
  }
}
