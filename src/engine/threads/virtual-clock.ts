import type { Steps } from '../steps.ts'

/** Miri's figure, so that time-outs tuned for it mean the same here. */
const NANOSECONDS_PER_STEP = 5000n

/** Real time, for a run that is not isolated. */
export interface HostClock {
  /** Nanoseconds since any fixed moment. */
  now(): bigint
  sleep(nanoseconds: bigint): void
}

/** Time passes as steps are taken, and jumps ahead when every thread is asleep. */
export class VirtualClock {
  /** The time of day, in nanoseconds since 1970, is `now()` plus this. */
  wallOffset = 0n
  /** Takes the place of virtual time. */
  host: HostClock | null = null
  private skipped = 0n
  private readonly steps: Steps

  constructor(steps: Steps) {
    this.steps = steps
  }

  /** Monotonic, in nanoseconds. */
  now(): bigint {
    return this.host?.now() ?? BigInt(this.steps.total) * NANOSECONDS_PER_STEP + this.skipped
  }

  advanceTo(time: bigint): void {
    const remaining = time - this.now()
    if (remaining <= 0n) return
    if (this.host) this.host.sleep(remaining)
    else this.skipped += remaining
  }
}
