/** Holds a repeat that has windows to its plain twin, the repeat by the interpreter alone. */
import type { Bundle } from '../../src/bundle/bundle.ts'
import { Engine, type Entry, type Host, type RunOptions } from '../../src/engine/index.ts'
import type { Repeat, RepeatPolicy } from '../../src/engine/run/repeats.ts'

const quiet: Host = { write() {}, environment: {} }

export class Repeater {
  private readonly engine: Engine
  private repeats: Repeat[] = []

  /** With no margin, every run counts as short. With one, every run counts as long. */
  constructor(bundle: Bundle, margin?: number) {
    const policy: RepeatPolicy = {
      longRun: margin === undefined ? Number.POSITIVE_INFINITY : 0,
      margin: () => margin ?? 0,
      onRepeat: (repeat) => this.repeats.push(repeat),
    }
    this.engine = new Engine(bundle, undefined, policy)
  }

  run(entry: Entry, options: Partial<RunOptions>, host = quiet) {
    this.repeats = []
    const outcome = this.engine.run(entry, options, host)
    return { outcome, repeats: this.repeats }
  }
}
