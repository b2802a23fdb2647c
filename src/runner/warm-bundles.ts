import { warmEngineCount } from './protocol.ts'
import { openBundle, type WarmBundle, WarmEngine } from './warm-engine.ts'

/** The bundles that a worker has ready, and the engines that they share. */
export class WarmBundles {
  readonly #build: string
  /** The most recently used first. */
  #engines: WarmEngine[] = []
  readonly #byPath = new Map<string, { version: string; bundle: WarmBundle }>()

  /** `build` names the code of the engine itself. */
  constructor(build: string) {
    this.#build = build
  }

  /** `version` changes whenever the file does. Throws `BundleError`. */
  get(path: string, version: string): WarmBundle {
    const known = this.#byPath.get(path)
    const bundle = known?.version === version ? known.bundle : this.#load(path)
    this.#byPath.set(path, { version, bundle })
    if (this.#engines[0] !== bundle.engine) this.#use(bundle.engine)
    return bundle
  }

  #load(path: string): WarmBundle {
    const opened = openBundle(path)
    for (const engine of this.#engines) {
      const added = engine.add(opened)
      if (added !== null) return added
    }
    return new WarmEngine(opened, this.#build).first
  }

  #use(engine: WarmEngine): void {
    this.#engines = [engine, ...this.#engines.filter((other) => other !== engine)].slice(0, warmEngineCount)
    for (const [path, { bundle }] of this.#byPath) {
      if (!this.#engines.includes(bundle.engine)) this.#byPath.delete(path)
    }
  }
}
