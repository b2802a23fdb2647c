/** Says whether one use comes before another on every path, unwinding ones included. */
import type { BlockId } from '../../bundle/ids.ts'
import { type Draft, type DraftBlock, mapEdges } from './draft.ts'
import type { Use } from './uses.ts'

export class Dominance {
  private readonly ids: Map<DraftBlock, BlockId>
  private readonly successors: BlockId[][]
  private readonly reachedAvoiding = new Map<DraftBlock, Uint8Array>()

  constructor({ blocks }: Draft) {
    this.ids = new Map(blocks.map((block, id) => [block, id]))
    this.successors = blocks.map(({ terminator }) => {
      const targets: BlockId[] = []
      mapEdges(terminator, (target) => targets.push(target))
      return targets
    })
  }

  precedes(first: Use, second: Use): boolean {
    if (first.block === second.block) return first.index <= second.index
    const reached = this.reachedAvoiding.get(first.block) ?? this.search(first.block)
    return reached[this.ids.get(second.block) as BlockId] === 0
  }

  /** Marks the blocks that can be reached before `avoided` has run. */
  private search(avoided: DraftBlock): Uint8Array {
    const barrier = this.ids.get(avoided)
    const reached = new Uint8Array(this.successors.length)
    const pending = [0]
    for (const id of pending) {
      if (id === barrier || reached[id]) continue
      reached[id] = 1
      pending.push(...this.successors[id])
    }
    this.reachedAvoiding.set(avoided, reached)
    return reached
  }
}
