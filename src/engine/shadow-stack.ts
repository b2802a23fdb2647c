/**
 * A thread's Rust frames. Entry 0 is the depth, and entry `n` is the site that frame `n` has reached.
 * Translated code keeps it up to date, so a stack can be read at any moment.
 */
import type { Stack } from './finding.ts'

export type ShadowStack = Int32Array | number[]

/** The deepest that Rust calls may nest. */
export const MOST_DEPTH = 500_000

/** For the native stack. The depth is only checked now and then, so there is room to overshoot. */
export const nativeShadowStack = new Int32Array(2 * MOST_DEPTH)

/** The frames above `base`. Threads that nest on the native stack each have a base of their own. */
export function captureFrames(shadow: ShadowStack, base = 0, depth = shadow[0]): Stack {
  const stack: number[] = []
  for (let frame = base + 1; frame <= depth; frame++) stack.push(shadow[frame])
  return stack
}
