/** The shape of a body's control flow, without its unwinding edges. */
import type { BlockId } from '../../bundle/ids.ts'
import type { StepBlock } from './ir.ts'
import { successorsOf } from './visit.ts'

/** Past this, nesting could overflow the stack of V8's parser, so the graph is treated as having no structure. */
const MOST_STRUCTURED_BLOCKS = 5000

/** The dominator tree, numbered in preorder so that each subtree is a range. */
export class Dominance {
  /** Each block's immediate dominator. */
  readonly parents: readonly BlockId[]
  private readonly starts: number[]
  private readonly sizes: number[]

  constructor(order: readonly BlockId[], parents: readonly BlockId[]) {
    const sizes = parents.map(() => 1)
    for (let at = order.length - 1; at > 0; at--) sizes[parents[order[at]]] += sizes[order[at]]
    const starts = parents.map(() => 0)
    const used = parents.map(() => 1)
    for (let at = 1; at < order.length; at++) {
      const block = order[at]
      const parent = parents[block]
      starts[block] = starts[parent] + used[parent]
      used[parent] += sizes[block]
    }
    this.parents = parents
    this.starts = starts
    this.sizes = sizes
  }

  dominates(above: BlockId, below: BlockId): boolean {
    const offset = this.starts[below] - this.starts[above]
    return offset >= 0 && offset < this.sizes[above]
  }
}

export class FlowGraph {
  /** The reachable blocks in reverse postorder: each comes before its successors, but for loops. */
  readonly order: BlockId[] = []
  readonly successors: BlockId[][]
  readonly predecessors: BlockId[][]
  /** Each block's position in `order`; -1 if it is unreachable. */
  readonly rank: number[]
  private knownDominance: Dominance | null | undefined

  constructor(blocks: readonly StepBlock[], entries: readonly BlockId[]) {
    this.successors = blocks.map((block) => successorsOf(block.terminator))
    this.predecessors = blocks.map(() => [])
    this.rank = blocks.map(() => -1)
    const seen = new Uint8Array(blocks.length)
    for (const entry of entries) this.search(entry, seen)
    this.order.reverse()
    this.order.forEach((block, rank) => {
      this.rank[block] = rank
      for (const next of this.successors[block]) this.predecessors[next].push(block)
    })
  }

  isBackEdge(from: BlockId, to: BlockId): boolean {
    return this.rank[to] <= this.rank[from]
  }

  /** For a graph with one entry. Null if some loop can be entered in two places, as in a resumed coroutine. */
  dominance(): Dominance | null {
    if (this.knownDominance === undefined) {
      const parents = this.order.length > MOST_STRUCTURED_BLOCKS ? null : this.dominators()
      this.knownDominance = parents && new Dominance(this.order, parents)
    }
    return this.knownDominance
  }

  private dominators(): BlockId[] | null {
    const { order, rank } = this
    const parent = rank.map(() => order[0])
    const common = (first: BlockId, second: BlockId): BlockId => {
      let a = first
      let b = second
      while (a !== b) {
        if (rank[a] > rank[b]) a = parent[a]
        else b = parent[b]
      }
      return a
    }
    // One pass over the forward edges is exact if every back edge leads to a dominator, as is then checked.
    for (let at = 1; at < order.length; at++) {
      let found = -1
      for (const from of this.predecessors[order[at]]) {
        if (rank[from] < at) found = found < 0 ? from : common(found, from)
      }
      parent[order[at]] = found
    }
    for (const block of order) {
      for (const next of this.successors[block]) {
        if (this.isBackEdge(block, next) && common(block, next) !== next) return null
      }
    }
    return parent
  }

  /** The fewest blocks on a path from the entry to each block, itself included. */
  distances(): number[] {
    const distance = this.rank.map(() => 1)
    for (let at = 1; at < this.order.length; at++) {
      let least = this.order.length
      for (const from of this.predecessors[this.order[at]]) {
        if (this.rank[from] < at) least = Math.min(least, distance[from])
      }
      distance[this.order[at]] = 1 + least
    }
    return distance
  }

  private search(entry: BlockId, seen: Uint8Array): void {
    if (seen[entry]) return
    seen[entry] = 1
    const path = [entry]
    const progress = [0]
    while (path.length > 0) {
      const top = path.length - 1
      const next = this.successors[path[top]][progress[top]++]
      if (next === undefined) {
        this.order.push(path.pop() as BlockId)
        progress.pop()
      } else if (!seen[next]) {
        seen[next] = 1
        path.push(next)
        progress.push(0)
      }
    }
  }
}
