/**
 * Lays blocks out as JavaScript's loops and labelled blocks, which V8 optimises far better than a `switch`
 * in a loop. The method is that of Ramsey, "Beyond Relooper" (2022).
 */
import type { BlockId } from '../../bundle/ids.ts'
import type { FlowGraph } from './flow-graph.ts'
import type { Writer } from './writer.ts'

/** Emits a block. It ends each of its paths with `jump`, or with a statement that leaves the function. */
export type BlockEmitter = (block: BlockId, jump: (target: BlockId) => void) => void

/** Past this, nesting could overflow the stack of V8's parser. */
const MOST_STRUCTURED_BLOCKS = 5000

export function emitControlFlow(out: Writer, graph: FlowGraph, emitBlock: BlockEmitter): void {
  const dominators = graph.order.length > MOST_STRUCTURED_BLOCKS ? null : graph.dominators()
  if (dominators === null) {
    out.structure(`var b=${graph.order[0]};`)
    emitDispatch(out, graph, emitBlock)
    return
  }
  const forwardEdgesTo = (block: BlockId): number =>
    graph.predecessors[block].filter((from) => !graph.isBackEdge(from, block)).length
  const isJoin = graph.rank.map((_, block) => forwardEdgesTo(block) > 1)
  const joinsUnder: BlockId[][] = graph.rank.map(() => [])
  for (const block of graph.order) if (isJoin[block]) joinsUnder[dominators[block]].push(block)

  function emitTree(block: BlockId): void {
    const isLoop = forwardEdgesTo(block) < graph.predecessors[block].length
    const joins = joinsUnder[block]
    if (isLoop) out.structure(`L${block}:for(;;){`)
    for (const join of joins.toReversed()) out.structure(`B${join}:{`)
    emitBlock(block, (target) => {
      if (graph.isBackEdge(block, target)) out.structure(`continue L${target};`)
      else if (isJoin[target]) out.structure(`break B${target};`)
      else emitTree(target)
    })
    for (const join of joins) {
      out.structure('}')
      emitTree(join)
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
