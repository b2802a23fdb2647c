/** Joins each block to the one that alone leads to it, and drops the blocks that nothing reaches. */
import type { BlockId } from '../../bundle/ids.ts'
import { type Draft, type DraftBlock, mapEdges } from './draft.ts'

export function mergeBlocks({ blocks }: Draft): void {
  const edgesTo = blocks.map(() => 0)
  edgesTo[0] = 1
  const reached = [0]
  for (const id of reached) {
    mapEdges(blocks[id].terminator, (target) => {
      if (edgesTo[target]++ === 0) reached.push(target)
      return target
    })
  }
  const kept: DraftBlock[] = []
  const renumbered: BlockId[] = []
  const isMerged = blocks.map(() => false)
  // A block with one way in comes after that way in `reached`, so it is merged before it would be kept.
  for (const id of reached) {
    if (isMerged[id]) continue
    const block = blocks[id]
    while (block.terminator.kind === 'goto' && edgesTo[block.terminator.target] === 1) {
      const next = blocks[block.terminator.target]
      isMerged[block.terminator.target] = true
      block.statements.push(...next.statements)
      block.terminator = next.terminator
    }
    renumbered[id] = kept.push(block) - 1
  }
  for (const block of kept) block.terminator = mapEdges(block.terminator, (target) => renumbered[target])
  blocks.splice(0, blocks.length, ...kept)
}
