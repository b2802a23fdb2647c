/** What is looked at as the steps pass: the limits, progress reports, and samples for a profile. */

import { limitReached } from '../finding.ts'
import type { ProfileSample } from '../host.ts'
import { skipAddresses } from '../runtime/frames.ts'
import type { Machine } from '../runtime/machine.ts'
import { MOST_DEPTH, stackOverflow } from '../threads/shadow-stack.ts'
import { registers } from '../values/registers.ts'

/** A prime, so that samples do not keep step with a loop. */
const STEPS_PER_SAMPLE = 499

export class Watchdog {
  private readonly machine: Machine
  private readonly samples = new Map<string, ProfileSample>()
  private sampledUpTo = 0
  private nextReport: number

  constructor(machine: Machine) {
    this.machine = machine
    this.nextReport = machine.options.reportProgress ?? Number.POSITIVE_INFINITY
  }

  /** Gives the count of steps by which it must be called again. */
  inspect(total: number): number {
    const { machine } = this
    const { stepLimit, reportProgress, profile } = machine.options

    if (registers.depth > MOST_DEPTH) throw stackOverflow()
    // This keeps the count a small integer.
    skipAddresses()
    if (stepLimit !== null && total >= stepLimit)
      throw limitReached(`the program passed its limit of ${stepLimit} steps`)
    if (machine.host.isOutOfTime?.()) throw limitReached('the program ran out of time')
    if (reportProgress !== null && total >= this.nextReport) {
      machine.diagnose('note', `progress: ${total} steps have run`, true)
      this.nextReport = total + reportProgress
    }
    if (profile) this.sample(total)
    return Math.min(
      this.nextReport,
      stepLimit ?? Number.POSITIVE_INFINITY,
      profile ? total + STEPS_PER_SAMPLE : Number.POSITIVE_INFINITY,
    )
  }

  profile(): ProfileSample[] {
    return [...this.samples.values()]
  }

  private sample(total: number): void {
    const sites = this.machine.program.sites.expand(this.machine.captureStack()).reverse()
    const key = sites.map((site) => site.function.id).join()
    const sample = this.samples.get(key) ?? { stack: sites.map((site) => site.function.name), steps: 0 }
    sample.steps += total - this.sampledUpTo
    this.sampledUpTo = total
    this.samples.set(key, sample)
  }
}
