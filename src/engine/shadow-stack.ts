/**
 * A thread's Rust frames. Entry 0 is the depth, and entry `n` is the site that frame `n` has reached.
 * Translated code keeps it up to date, so a stack can be read at any moment.
 */
import { type Finding, limitReached, type Stack } from './finding.ts'

export type ShadowStack = Int32Array | number[]

/** The deepest that Rust calls may nest. */
export const MOST_DEPTH = 500_000

export function stackOverflow(): Finding {
  return limitReached('the stack overflowed', { help: ['look for a recursion that has no end'] })
}

/** For the thread on the native stack. */
export const nativeShadowStack = new Int32Array(MOST_DEPTH + 2)

/** The frames above `base`. Threads that nest on the native stack each have a base of their own. */
export function captureFrames(shadow: ShadowStack, base = 0, depth = shadow[0]): Stack {
  const stack: number[] = []
  for (let frame = base + 1; frame <= depth; frame++) stack.push(shadow[frame])
  return stack
}
