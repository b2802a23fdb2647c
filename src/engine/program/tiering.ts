/**
 * Chooses what to optimise when a function or a loop has become hot. Its callers are often about as hot, and the
 * outermost of those inlines the rest. Optimising each in turn would do the same work many times.
 */
import type { Loop } from '../interpret/code.ts'
import type { Frame } from '../interpret/frame.ts'
import { Optimizable } from '../optimize/optimizable.ts'
import type { Source } from '../optimize/source.ts'

/** Of the calls or turns that make code hot. */
const WARM_SHARE = 0.25
const MOST_FRAMES = 16

/** The outermost of a chain of warm callers that are still interpreted, and the frame that called it. */
export function hotterCaller(hot: Optimizable, caller: Frame | null, optimizeAfter: number) {
  let root = hot
  let rootCaller = caller
  for (let count = 0; count < MOST_FRAMES && rootCaller !== null; count++) {
    const { owner } = rootCaller
    const isWarm = owner instanceof Optimizable && owner.calls > optimizeAfter * WARM_SHARE
    if (!isWarm || optimizeAfter === 0 || owner.optimizedSize > 0 || owner.source() === null) break
    root = owner
    rootCaller = rootCaller.caller
  }
  return { root, rootCaller }
}

/** Has the frame's warm loops looked at on their next turn. False if it has none that have not been told so before. */
export function warmLoopsAround(frame: Frame | null, optimizeAfter: number): boolean {
  const warm =
    frame?.code.loops.filter((loop) => loop.turns > optimizeAfter * WARM_SHARE && !loop.wasHurried) ?? []
  for (const loop of warm) {
    loop.wasHurried = true
    loop.lookAgainAfter(0)
  }
  return warm.length > 0
}

/** A warm loop around this one that has not been asked to take its place before. */
export function hotterLoop(
  hot: Loop,
  loops: readonly Loop[],
  { graph }: Source,
  optimizeAfter: number,
): Loop | null {
  const outer = loops.find(
    (loop) =>
      loop !== hot &&
      !loop.wasHurried &&
      loop.turns > optimizeAfter * WARM_SHARE &&
      graph.loopOf(loop.head.index).has(hot.head.index),
  )
  if (outer !== undefined) outer.wasHurried = true
  return outer ?? null
}
