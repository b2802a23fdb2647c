import type { Steps } from './steps.ts'

/** Miri's figure, so that time-outs tuned for it mean the same here. */
export const NANOSECONDS_PER_STEP = 5000n

/** Real time, for a run that is not isolated. */
export interface HostClock {
  /** Nanoseconds since the run began. */
  now(): bigint
  sleep(nanoseconds: bigint): void
}

/**
 * Time passes as steps are taken, and jumps ahead when every thread is asleep. With a host's clock, sleeps
 * are real and time never runs ahead of the host's. Pauses for lowering still go unseen.
 */
export class VirtualClock {
  /** The time of day, in nanoseconds since 1970, is `now()` plus this. */
  wallOffset = 0n
  host: HostClock | null = null
  private skipped = 0n
  private hostSlept = 0n
  private readonly steps: Steps

  constructor(steps: Steps) {
    this.steps = steps
  }

  /** Monotonic, in nanoseconds. */
  now(): bigint {
    return this.busyTime() + this.skipped
  }

  /** The part of `now` in which some thread was running. */
  busyTime(): bigint {
    const virtual = BigInt(this.steps.total) * NANOSECONDS_PER_STEP
    const real = this.host === null ? virtual : this.host.now() - this.hostSlept
    return real < virtual ? real : virtual
  }

  /** How far this is behind the host's clock. */
  lag(): bigint {
    const now = this.now()
    return this.host === null ? 0n : this.host.now() - now
  }

  /** Jumps ahead, if it has fallen further behind the host's clock than this. */
  keepLag(most: bigint): void {
    const excess = this.lag() - most
    if (excess <= 0n) return
    this.skipped += excess
    if (this.hostSlept < this.skipped) this.hostSlept = this.skipped
  }

  advanceTo(time: bigint): void {
    const remaining = time - this.now()
    if (remaining <= 0n) return
    this.skipped += remaining
    if (this.host === null) return
    const before = this.host.now()
    this.host.sleep(remaining)
    this.hostSlept += this.host.now() - before
  }
}
