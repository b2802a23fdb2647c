/**
 * Lays blocks out as JavaScript's loops and labelled blocks, which V8 optimises far better than a `switch`
 * in a loop. The method is that of Ramsey, "Beyond Relooper" (2022).
 */
import type { BlockId } from '../../bundle/ids.ts'
import type { Writer } from '../code/writer.ts'
import type { FlowGraph } from './flow-graph.ts'

/** Emits a block. It ends each of its paths with `jump`, or with a statement that leaves the function. */
export type BlockEmitter = (block: BlockId, jump: (target: BlockId) => void) => void

export function emitControlFlow(out: Writer, graph: FlowGraph, emitBlock: BlockEmitter): void {
  const dominators = graph.dominance()?.parents
  if (dominators === undefined) {
    out.structure(`var b=${graph.order[0]};`)
    emitDispatch(out, graph, emitBlock)
    return
  }
  const forwardEdges = graph.rank.map(() => 0)
  const joinsUnder = new Array<BlockId[] | undefined>(graph.rank.length)
  for (const block of graph.order) {
    for (const from of graph.predecessors[block]) if (!graph.isBackEdge(from, block)) forwardEdges[block]++
    if (forwardEdges[block] < 2) continue
    const joins = joinsUnder[dominators[block]] ?? []
    joins.push(block)
    joinsUnder[dominators[block]] = joins
  }
  /** A branch on a constant leaves some joins with no way in. */
  const reached = new Set<BlockId>()

  function emitTree(block: BlockId): void {
    const isLoop = forwardEdges[block] < graph.predecessors[block].length
    const joins = joinsUnder[block] ?? []
    if (isLoop) out.structure(`L${block}:for(;;){`)
    for (let at = joins.length - 1; at >= 0; at--) out.structure(`B${joins[at]}:{`)
    emitBlock(block, (target) => {
      if (graph.isBackEdge(block, target)) out.structure(`continue L${target};`)
      else if (forwardEdges[target] < 2) emitTree(target)
      else {
        reached.add(target)
        out.structure(`break B${target};`)
      }
    })
    for (const join of joins) {
      out.structure('}')
      if (reached.has(join)) emitTree(join)
    }
    if (isLoop) out.structure('}')
  }
  emitTree(graph.order[0])
}

/** For any graph. It starts at the block that the variable `b` names. */
export function emitDispatch(out: Writer, graph: FlowGraph, emitBlock: BlockEmitter): void {
  out.structure('D:for(;;)switch(b){')
  for (const block of graph.order) {
    out.structure(`case ${block}:`)
    emitBlock(block, (target) => out.structure(`b=${target};continue D;`))
  }
  out.structure('}')
}
