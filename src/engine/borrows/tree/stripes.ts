/** A shared retag whose pointee is partly cells, and long. See `../stripes.ts`. */
import { hasCellsAt, hasManyStripes } from '../cell-ranges.ts'
import { type Striped, settledFor, unsettledParts, visitStripes, withSettledStripes } from '../stripes.ts'
import { read } from './access.ts'
import { isAncestor } from './ancestry.ts'
import { CELL, extrasOf, type Node } from './node.ts'
import { newestToldOfRead } from './protectors.ts'
import type { Tree, TreeSegment } from './state.ts'

/** Whether a node is for a shared reference that has this pointee among its bytes, with the same cells. */
export function holdsAlike(node: Node, { cells, start, end }: Striped): boolean {
  if (node.permission !== CELL || node.cells === null || start < node.start || end > node.end) return false
  return hasCellsAt(node.cells, start - node.start, cells, end - start)
}

/**
 * The nearest of a node and its ancestors that a new child needs, so that slices of slices make no deep line.
 *
 * Invariant: an unprotected node whose parent holds it alike forbids nothing that the parent does not. It is frozen
 * only where the parent is, and no write there can come from below the parent, so each write that ends it ends both.
 */
export function neededAncestor(lowest: Node): Node {
  let node = lowest
  while (node.permission === CELL && !node.protection && node.batch === null) {
    const { parent, cells, start, end } = node
    if (parent === null || cells === null || !hasManyStripes(cells, end - start)) break
    if (!holdsAlike(parent, { cells, start, end })) break
    node = parent
  }
  return node
}

/** Reads between the cells. No wildcard has been used on the allocation. */
export function readStripes(tree: Tree, parent: Node, pointee: Striped): void {
  const extras = extrasOf(parent)
  // A node's birth was a read of its bytes, but for the cells behind a shared reference.
  const wasRead =
    parent.permission === CELL
      ? holdsAlike(parent, pointee)
      : pointee.start >= parent.start && pointee.end <= parent.end
  const birth = wasRead ? [{ start: pointee.start, end: pointee.end, time: parent.id }] : []
  // A protector has yet to hear of the reads that came before it.
  const newestTold = newestToldOfRead(tree, parent, pointee.start, pointee.end)
  const known = (settledFor(extras.settledStripes, pointee) ?? birth).filter(({ time }) => time >= newestTold)

  const isQuiet = (segment: TreeSegment): boolean => {
    if (segment.fences !== null || segment.archive !== 'none') return false
    if (wasRead && segment.time < parent.id && newestTold < parent.id) return true
    return newestTold === 0 && segment.lowestUnique.id <= parent.id && isAncestor(parent, segment.writer)
  }
  visitStripes(tree, pointee, unsettledParts(tree, known, pointee), {
    inCells: false,
    whole: isQuiet,
    stripe: (start, end) => read(tree, parent, start, end, 'shared'),
  })
  extras.settledStripes = withSettledStripes(extras.settledStripes, pointee, known)
}
