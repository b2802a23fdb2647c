/** A thread's Rust frames. Both tiers keep them up to date, so a stack can be read at any call. */
import { type Finding, limitReached, type Stack } from '../finding.ts'
import { registers } from '../values/registers.ts'

/** The deepest that Rust calls may nest. It is looked at as the steps pass, so a run may go a little past it. */
export const MOST_DEPTH = 500_000

export function stackOverflow(): Finding {
  return limitReached('the stack overflowed', { help: ['look for a recursion that has no end'] })
}

let active: ShadowStack | undefined

export class ShadowStack {
  /** Entry `n` is the site that frame `n` has reached. The first frame is 1. */
  readonly sites: Int32Array | number[]
  /** While the registers hold another stack. */
  private savedDepth = 0

  constructor(sites: Int32Array | number[] = [0]) {
    this.sites = sites
  }

  get depth(): number {
    return active === this ? registers.depth : this.savedDepth
  }

  set depth(depth: number) {
    if (active === this) registers.depth = depth
    else this.savedDepth = depth
  }

  /** Makes this the stack that the running code works on. */
  activate(): void {
    if (active !== undefined) active.savedDepth = registers.depth
    active = this
    registers.sites = this.sites
    registers.depth = this.savedDepth
  }

  /** The frames above `base`. Threads that nest on the native stack each have a base of their own. */
  capture(base: number): Stack {
    const stack: number[] = []
    for (let frame = base + 1, { depth } = this; frame <= depth; frame++) stack.push(this.sites[frame])
    return stack
  }
}

/** For the thread on the native stack. */
export const nativeShadowStack = new ShadowStack(new Int32Array(2 * MOST_DEPTH))
