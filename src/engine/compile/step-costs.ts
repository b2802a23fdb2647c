/**
 * What a function pays in steps. It pays on entry and on each turn of a loop, not in each block, and the
 * price is the number of blocks on the shortest way.
 */
import type { Bundle, FunctionInfo } from '../../bundle/bundle.ts'
import type { BlockId } from '../../bundle/ids.ts'
import type { FlowGraph } from './flow-graph.ts'
import type { StepBody } from './ir.ts'

export interface StepCosts {
  readonly entry: number
  /** 0 unless the edge closes a loop. */
  edge(from: BlockId, to: BlockId): number
}

export function stepCosts({ blocks }: StepBody, graph: FlowGraph): StepCosts {
  const distances = graph.distances()
  const returns = graph.order.filter((block) => blocks[block].terminator.kind === 'return')
  return {
    entry: returns.length === 0 ? 1 : Math.min(...returns.map((block) => distances[block])),
    edge: (from, to) => (graph.isBackEdge(from, to) ? Math.max(1, distances[from] - distances[to] + 1) : 0),
  }
}

/**
 * A thread can be preempted in each loop, before each atomic operation and foreign call, and where a function
 * of the program's own begins. Polling in each of the small functions of `std` would show nothing more.
 */
export function pollsOnEntry(bundle: Bundle, { span }: FunctionInfo): boolean {
  return bundle.file(bundle.span(span).file).origin !== 'std'
}

export function pollsBeforeCall({ implementation }: FunctionInfo): boolean {
  return (
    implementation.kind === 'foreign' ||
    (implementation.kind === 'intrinsic' && implementation.name.startsWith('atomic_'))
  )
}

/** The blocks at which clean-up can begin. */
export function cleanupEntries({ blocks }: StepBody): BlockId[] {
  return blocks.flatMap(({ terminator }) =>
    'unwind' in terminator && typeof terminator.unwind === 'number' ? [terminator.unwind] : [],
  )
}
