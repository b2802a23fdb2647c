/** The shape of control flow, among blocks that are known by number. It serves MIR and operations alike. */

export class FlowGraph {
  /** The reachable blocks in reverse postorder: each comes before its successors, but for loops. */
  readonly order: number[] = []
  readonly successors: readonly (readonly number[])[]
  readonly predecessors: number[][] = []
  /** Each block's position in `order`; -1 if it is unreachable. */
  readonly rank: number[] = []
  hasLoops = false

  constructor(successors: readonly (readonly number[])[], entries: readonly number[]) {
    const { order, predecessors, rank } = this
    this.successors = successors
    while (rank.length < successors.length) {
      rank.push(-1)
      predecessors.push([])
    }
    for (let at = 0; at < entries.length; at++) this.search(entries[at])
    order.reverse()
    for (let at = 0; at < order.length; at++) rank[order[at]] = at
    for (let at = 0; at < order.length; at++) {
      const targets = successors[order[at]]
      for (let edge = 0; edge < targets.length; edge++) {
        predecessors[targets[edge]].push(order[at])
        this.hasLoops ||= rank[targets[edge]] <= at
      }
    }
  }

  isBackEdge(from: number, to: number): boolean {
    return this.rank[to] <= this.rank[from]
  }

  isLoopHead(block: number): boolean {
    if (!this.hasLoops) return false
    const sources = this.predecessors[block]
    return sources.length > 0 && this.isBackEdge(sources[sources.length - 1], block)
  }

  /** The blocks that lead back to a loop's head without passing through it, and the head. */
  loopOf(head: number): Set<number> {
    const loop = new Set([head])
    for (const from of this.predecessors[head]) if (this.isBackEdge(from, head)) loop.add(from)
    // A set visits what is added to it while it is iterated.
    for (const block of loop) if (block !== head) for (const from of this.predecessors[block]) loop.add(from)
    return loop
  }

  /**
   * Each block's immediate dominator, for a graph with one entry. Null if some loop can be entered in two places,
   * as in a resumed coroutine.
   */
  dominators(): number[] | null {
    const { order, rank } = this
    const parent = rank.map(() => order[0])
    const common = (first: number, second: number): number => {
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
    const { order, rank } = this
    const distance = rank.map(() => 1)
    for (let at = 1; at < order.length; at++) {
      let least = order.length
      const sources = this.predecessors[order[at]]
      for (let edge = 0; edge < sources.length; edge++) {
        if (rank[sources[edge]] < at) least = Math.min(least, distance[sources[edge]])
      }
      distance[order[at]] = 1 + least
    }
    return distance
  }

  /** Until the ranks are given out, a rank of 0 marks a block that has been seen. */
  private search(entry: number): void {
    const { rank, successors } = this
    if (rank[entry] === 0) return
    rank[entry] = 0
    const path = [entry]
    const progress = [0]
    while (path.length > 0) {
      const top = path.length - 1
      const targets = successors[path[top]]
      if (progress[top] === targets.length) {
        this.order.push(path.pop() as number)
        progress.pop()
        continue
      }
      const next = targets[progress[top]++]
      if (rank[next] === 0) continue
      rank[next] = 0
      path.push(next)
      progress.push(0)
    }
  }
}
