/**
 * Lays blocks out as JavaScript's loops and labelled blocks, which V8 optimises far better than a `switch`
 * in a loop. The method is that of Ramsey, "Beyond Relooper" (2022).
 */
import type { Writer } from '../code/writer.ts'
import type { FlowGraph } from '../operations/flow-graph.ts'

/** Past this, nesting could overflow the stack of V8's parser, so the graph is treated as having no structure. */
const MOST_STRUCTURED_BLOCKS = 5000

/** Emits a block. It ends each of its paths with `jump`, or with a statement that leaves the function. */
export type BlockEmitter = (block: number, jump: (target: number) => void) => void

export function emitControlFlow(out: Writer, graph: FlowGraph, emitBlock: BlockEmitter): void {
  const dominators = graph.order.length > MOST_STRUCTURED_BLOCKS ? null : graph.dominators()
  if (dominators === null) {
    emitDispatch(out, graph, emitBlock)
    return
  }
  const forwardEdges = graph.rank.map(() => 0)
  const joinsUnder = new Array<number[] | undefined>(graph.rank.length)
  for (const block of graph.order) {
    for (const from of graph.predecessors[block]) if (!graph.isBackEdge(from, block)) forwardEdges[block]++
    if (forwardEdges[block] < 2) continue
    const joins = joinsUnder[dominators[block]] ?? []
    joins.push(block)
    joinsUnder[dominators[block]] = joins
  }

  function emitTree(block: number): void {
    const isLoop = forwardEdges[block] < graph.predecessors[block].length
    const joins = joinsUnder[block] ?? []
    if (isLoop) out.structure(`L${block}:for(;;){`)
    for (let at = joins.length - 1; at >= 0; at--) out.structure(`B${joins[at]}:{`)
    emitBlock(block, (target) => {
      if (graph.isBackEdge(block, target)) out.structure(`continue L${target};`)
      else if (forwardEdges[target] < 2) emitTree(target)
      else out.structure(`break B${target};`)
    })
    for (const join of joins) {
      out.structure('}')
      emitTree(join)
    }
    if (isLoop) out.structure('}')
  }
  emitTree(graph.order[0])
}

/** For any graph, such as that of a resumed coroutine, whose loops have two entries. */
function emitDispatch(out: Writer, graph: FlowGraph, emitBlock: BlockEmitter): void {
  out.structure(`D:for(var b=${graph.order[0]};;)switch(b){`)
  for (const block of graph.order) {
    out.structure(`case ${block}:`)
    emitBlock(block, (target) => out.structure(`b=${target};continue D;`))
  }
  out.structure('}')
}
