/** What follows from a whole procedure's control flow: the order of its blocks, and what is live where. */
import { FlowGraph } from './flow-graph.ts'
import { type Block, type Local, lastOf, operationsOf, type Procedure, type Register } from './procedure.ts'

/** Fills every block that can be reached. The edges of unwinding count like any other. */
export function graphOf({ blocks }: Procedure): FlowGraph {
  const successors: (number[] | undefined)[] = []
  const reached = [blocks[0]]
  while (reached.length > 0) {
    const block = reached.pop() as Block
    while (successors.length <= block.index) successors.push(undefined)
    if (successors[block.index] !== undefined) continue
    operationsOf(block)
    const { targets } = lastOf(block)
    const indexes: number[] = []
    for (let edge = 0; edge < targets.length; edge++) {
      indexes.push(targets[edge].index)
      reached.push(targets[edge])
    }
    successors[block.index] = indexes
  }
  // Those that are missing are not reached.
  return new FlowGraph(successors as number[][], [0])
}

/**
 * For each block, the variables whose values it or a later block may read. Constants and locals are left out.
 *
 * They are in the order of their first reads. Their numbers depend on which blocks were lowered first, and kept code
 * needs the same order in every process.
 */
export function liveVariables({ blocks, roles }: Procedure, graph: FlowGraph): Register[][] {
  const { order, predecessors } = graph
  const live: Register[][] = predecessors.map(() => [])
  /** By register: the blocks that assign it, and those that read it before that. */
  const writers = new Array<number[] | undefined>(roles.length).fill(undefined)
  const readers = writers.slice()
  const read: Register[] = []
  for (let at = 0; at < order.length; at++) {
    const block = order[at]
    const { operations } = blocks[block]
    for (let position = 0; position < operations.length; position++) {
      const { inputs, outputs } = operations[position]
      for (let slot = 0; slot < inputs.length; slot++) {
        const register = inputs[slot]
        if (roles[register] !== 'variable' || endsWith(writers[register], block)) continue
        if (readers[register] === undefined) read.push(register)
        note(readers, register, block)
      }
      for (let slot = 0; slot < outputs.length; slot++) note(writers, outputs[slot], block)
    }
  }
  const assigns = predecessors.map(() => -1)
  const isLive = assigns.slice()
  for (let next = 0; next < read.length; next++) {
    const register = read[next]
    const pending = readers[register] as number[]
    const assigning = writers[register] ?? []
    for (let at = 0; at < assigning.length; at++) assigns[assigning[at]] = register
    while (pending.length > 0) {
      const block = pending.pop() as number
      if (isLive[block] === register) continue
      isLive[block] = register
      live[block].push(register)
      const sources = predecessors[block]
      for (let edge = 0; edge < sources.length; edge++) {
        const from = sources[edge]
        if (assigns[from] !== register || isLostResult(blocks[from], blocks[block], register))
          pending.push(from)
      }
    }
  }
  return live
}

function endsWith(blocks: readonly number[] | undefined, block: number): boolean {
  return blocks !== undefined && blocks[blocks.length - 1] === block
}

function note(table: (number[] | undefined)[], register: Register, block: number): void {
  const blocks = table[register]
  if (blocks === undefined) table[register] = [block]
  else if (!endsWith(blocks, block)) blocks.push(block)
}

/** A call that unwinds does not assign its results. */
function isLostResult(from: Block, to: Block, register: Register): boolean {
  const { kind, targets, outputs } = lastOf(from)
  return kind === 'call' && targets.length > 1 && targets[1] === to && outputs.includes(register)
}

/** For each block, the locals that may have an allocation as it begins. `atEntry` have one at the start. */
export function liveLocals({ blocks }: Procedure, graph: FlowGraph, atEntry: readonly Local[]): Local[][] {
  const live: Local[][] = graph.predecessors.map(() => [])
  /** By local: whether each block that mentions it leaves it live. */
  const outcomes = new Map<Local, Map<number, boolean>>(atEntry.map((local) => [local, new Map()]))
  for (const block of graph.order) {
    const { operations } = blocks[block]
    for (let position = 0; position < operations.length; position++) {
      const each = operations[position]
      if (each.kind !== 'begin-local' && each.kind !== 'end-local') continue
      const known = outcomes.get(each.detail) ?? new Map<number, boolean>()
      outcomes.set(each.detail, known.set(block, each.kind === 'begin-local'))
    }
  }
  for (const [local, leavesLive] of outcomes) {
    const pending = atEntry.includes(local) ? [0] : []
    for (const [block, isLive] of leavesLive) if (isLive) pending.push(...graph.successors[block])
    while (pending.length > 0) {
      const block = pending.pop() as number
      if (live[block].at(-1) === local) continue
      live[block].push(local)
      if (!leavesLive.has(block)) pending.push(...graph.successors[block])
    }
  }
  return live
}
