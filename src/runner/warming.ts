/** What a worker does while it waits for a build. It changes no run's outcome, only how soon that comes. */
import { BundleError } from '../bundle/error.ts'
import { bundleVersion } from './bundle-file.ts'
import { type WarmUp, warmEngineCount } from './protocol.ts'
import type { WarmBundles } from './warm-bundles.ts'
import type { WarmEngine } from './warm-engine.ts'

/** After the first has lowered the code, these give V8 the time to optimise the interpreter. */
const idleRuns = 24

export function* warmingSteps(bundles: WarmBundles, { likelyBundles, options }: WarmUp): Generator<void> {
  const engines: WarmEngine[] = []
  try {
    for (const path of likelyBundles.slice(0, warmEngineCount)) {
      const { engine } = bundles.get(path, bundleVersion(path))
      if (!engines.includes(engine) && engine.idle(options) !== null) engines.push(engine)
      yield
    }
    for (let run = 0; run < idleRuns && engines.length > 0; run++) {
      engines[run % engines.length].idle(options)
      yield
    }
  } catch (error) {
    // A bundle of an earlier build may have gone, and one that is needed will be opened again.
    if (!(error instanceof BundleError)) throw error
  }
}
