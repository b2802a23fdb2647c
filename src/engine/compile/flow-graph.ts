/** The shape of a body's control flow, without its unwinding edges. */
import type { BlockId } from '../../bundle/ids.ts'
import type { StepBlock } from '../optimize/ir.ts'
import { successorsOf } from './visit.ts'

export class FlowGraph {
  /** The reachable blocks in reverse postorder: each comes before its successors, but for loops. */
  readonly order: BlockId[] = []
  readonly successors: BlockId[][]
  readonly predecessors: BlockId[][]
  /** Each block's position in `order`; -1 if it is unreachable. */
  readonly rank: number[]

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

  /**
   * Each block's immediate dominator, for a graph with one entry. Null if some loop can be entered in two
   * places, as in a resumed coroutine.
   */
  dominators(): BlockId[] | null {
    const { order, rank } = this
    const parent = rank.map(() => order[0])
    const common = (first: BlockId, second: BlockId): BlockId => {
      let [a, b] = [first, second]
      while (a !== b) {
        if (rank[a] > rank[b]) a = parent[a]
        else b = parent[b]
      }
      return a
    }
    // One pass over the forward edges is exact if every back edge leads to a dominator, as is then checked.
    for (const block of order.slice(1)) {
      parent[block] = this.predecessors[block].filter((from) => !this.isBackEdge(from, block)).reduce(common)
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
    for (const block of this.order.slice(1)) {
      const earlier = this.predecessors[block].filter((from) => !this.isBackEdge(from, block))
      distance[block] =
        1 + earlier.reduce((least, from) => Math.min(least, distance[from]), this.order.length)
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
