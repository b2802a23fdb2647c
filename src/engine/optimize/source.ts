/** A procedure with all its blocks filled, and what has to be known of it before it is copied. */
import { graphOf, liveVariables } from '../operations/flow.ts'
import type { FlowGraph } from '../operations/flow-graph.ts'
import type { Operation } from '../operations/operation.ts'
import { lastOf, type Procedure, type Register } from '../operations/procedure.ts'

/** These leave no code, or next to none. */
function isFree({ kind }: Operation): boolean {
  return kind === 'move' || kind === 'spend' || kind === 'jump' || kind === 'return' || kind === 'recast'
}

export class Source {
  readonly procedure: Procedure
  readonly graph: FlowGraph
  /** For each block, the variables that are live as it begins. */
  readonly live: readonly (readonly Register[])[]
  /** For each block, whether it runs only on the way to a panic, or after one. */
  readonly isCold: readonly boolean[]
  /** For each block, how many of its operations leave code. */
  readonly sizes: number[]
  /** Of the blocks that are not cold. */
  readonly size: number = 0
  /** Whether some loop can be entered in two places, as in a resumed coroutine. */
  readonly isTangled: boolean

  constructor(procedure: Procedure) {
    const graph = graphOf(procedure)
    this.procedure = procedure
    this.graph = graph
    this.live = liveVariables(procedure, graph)
    this.isCold = coldBlocks(procedure, graph)
    this.isTangled = graph.hasLoops && graph.dominators() === null
    this.sizes = graph.rank.map(() => 0)
    for (let at = 0; at < graph.order.length; at++) {
      const block = graph.order[at]
      const { operations } = procedure.blocks[block]
      for (let position = 0; position < operations.length; position++) {
        if (!isFree(operations[position])) this.sizes[block]++
      }
      if (!this.isCold[block]) this.size += this.sizes[block]
    }
  }

  /** For each variable that is live at a loop's head, whether a turn of the loop may change it. */
  changesInLoop(head: number): boolean[] {
    if (this.isTangled) return this.live[head].map(() => true)
    const assigned = new Set<Register>()
    for (const block of this.graph.loopOf(head)) {
      for (const { outputs } of this.procedure.blocks[block].operations) {
        for (let slot = 0; slot < outputs.length; slot++) assigned.add(outputs[slot])
      }
    }
    return this.live[head].map((register) => assigned.has(register))
  }
}

/** In a procedure that never returns, only what follows a panic is cold. */
export function coldBlocks({ blocks }: Procedure, graph: FlowGraph): boolean[] {
  const { order, rank } = graph
  const isBeforePanic = rank.map((_, block) => block === 0)
  const goesOn = rank.map(() => false)
  const normalTargets = (block: number): number => {
    const { kind, targets } = lastOf(blocks[block])
    return kind === 'call' ? 1 : targets.length
  }
  for (let at = 0; at < order.length; at++) {
    const block = order[at]
    if (!isBeforePanic[block]) continue
    for (let edge = normalTargets(block) - 1; edge >= 0; edge--)
      isBeforePanic[graph.successors[block][edge]] = true
  }
  for (let at = order.length - 1; at >= 0; at--) {
    const block = order[at]
    if (!isBeforePanic[block]) continue
    const { kind } = lastOf(blocks[block])
    goesOn[block] = kind === 'return' || kind === 'depart'
    for (let edge = normalTargets(block) - 1; edge >= 0; edge--) {
      const target = graph.successors[block][edge]
      goesOn[block] ||= goesOn[target] || rank[target] <= at
    }
  }
  return (goesOn[0] ? goesOn : isBeforePanic).map((isHot) => !isHot)
}
