/**
 * What a function pays in steps. It pays on entry and on each turn of a loop, not in each block, and the
 * price is the number of blocks on the shortest way.
 */
import type { Bundle, FunctionInfo } from '../../bundle/bundle.ts'
import type { BlockId } from '../../bundle/ids.ts'
import { type Block, type Body, successorsOf, type Terminator } from '../../bundle/mir.ts'
import { FlowGraph } from '../operations/flow-graph.ts'

export class StepCosts {
  readonly entry: number
  /** Null if there is no loop. */
  private readonly loops: { readonly graph: FlowGraph; readonly distances: readonly number[] } | null

  /** A function's normal path and its clean-up are priced apart. */
  constructor(bundle: Bundle, { blocks }: Body, path: 'normal' | 'cleanup') {
    const successors = blocks.map(({ terminator }) => successorsOf(terminator))
    const entries = path === 'normal' ? [0] : cleanupEntries(blocks)
    const graph = new FlowGraph(successors, entries)
    // Bundles before format 3 have no way on from assembly, and a seed keeps its steps in a newer one.
    const isAssembly = ({ terminator }: Block) => runsAssembly(bundle, terminator)
    const priced = blocks.some(isAssembly)
      ? new FlowGraph(
          successors.map((next, block) => (isAssembly(blocks[block]) ? [] : next)),
          entries,
        )
      : graph
    const distances = priced.distances()
    let least = Number.POSITIVE_INFINITY
    for (const block of priced.order) {
      if (blocks[block].terminator.kind === 'return') least = Math.min(least, distances[block])
    }
    this.entry = Number.isFinite(least) ? least : 1
    if (priced !== graph) {
      for (const [block, distance] of graph.distances().entries())
        if (priced.rank[block] < 0) distances[block] = distance
    }
    this.loops = graph.hasLoops ? { graph, distances } : null
  }

  /** 0 unless the edge closes a loop. */
  edge(from: BlockId, to: BlockId): number {
    if (!this.loops?.graph.isBackEdge(from, to)) return 0
    const { distances } = this.loops
    return Math.max(1, distances[from] - distances[to] + 1)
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

function runsAssembly(bundle: Bundle, terminator: Terminator): boolean {
  if (terminator.kind !== 'call' || terminator.callee.kind !== 'direct') return false
  return bundle.function(terminator.callee.function).implementation.kind === 'assembly'
}

/** The blocks at which clean-up can begin. */
function cleanupEntries(blocks: Body['blocks']): BlockId[] {
  return blocks.flatMap(({ terminator }) =>
    'unwind' in terminator && typeof terminator.unwind === 'number' ? [terminator.unwind] : [],
  )
}
