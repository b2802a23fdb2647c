/**
 * The part of a function that optimised code takes over at the head of a hot loop.
 *
 * Invariant: it is handed every register that is live there, and hands back every one that is live where it
 * departs. To the passes, what is handed either way is out of sight. It departs when the loop ends, but first runs
 * on until the locals that began within it have ended, so that those can still be promoted. In a repeat,
 * it also departs at the head of the loop when a window has opened.
 */
import type { Windows } from '../interpret/windows.ts'
import { liveLocals } from '../operations/flow.ts'
import type { Local, Register } from '../operations/procedure.ts'
import { ruleOf } from '../primitives/primitive.ts'
import type { Region } from './copy.ts'
import type { Source } from './source.ts'

const registersOf = (locals: readonly Local[]): Register[] =>
  locals.flatMap(({ address, tag }) => [address, tag])

export function loopRegion(
  { procedure, graph, live, isCold }: Source,
  head: number,
  windows: Windows | null,
): Region {
  const locals = liveLocals(procedure, graph, [])
  const loop = graph.loopOf(head)
  const handedAt = (block: number): Register[] => [...live[block], ...registersOf(locals[block])]
  return {
    head,
    parameters: handedAt(head),
    mustLeave: windows && ruleOf(() => (windows.isOpen() ? 1 : 0), 'inspects'),
    departure(target, isUnwinding) {
      // The head of an outer loop comes before this one's.
      if (graph.rank[target] < graph.rank[head] && !isCold[target]) return handedAt(target)
      if (loop.has(target) || isUnwinding || isCold[target]) return null
      return locals[target].every((local) => locals[head].includes(local)) ? handedAt(target) : null
    },
  }
}
