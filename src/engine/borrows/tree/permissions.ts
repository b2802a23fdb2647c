/** Spells out the permissions that a segment implies. Wildcards and reports need them; ordinary accesses do not. */
import { isAncestor, rootOf } from './ancestry.ts'
import { archivedLine } from './archive.ts'
import { lineOf, meetLine } from './lines.ts'
import {
  CELL,
  DISABLED,
  FROZEN,
  INTERIOR,
  initialPermission,
  type Node,
  type Permission,
  UNIQUE,
} from './node.ts'
import type { Exceptions, TreeSegment } from './state.ts'

export function exceptionsOf(segment: TreeSegment): Exceptions {
  if (segment.exceptions !== null) return segment.exceptions
  meetLine(segment.lowestUnique)
  const written = lineOf(segment.writer).filter((node) => node.permission !== CELL)
  return new Map(written.map((node) => [node, node.id <= segment.lowestUnique.id ? UNIQUE : FROZEN]))
}

/** The permission of a node that is no exception. */
export function impliedPermission(node: Node, segment: TreeSegment, address: number): Permission {
  if (node.batch?.chain.isCut(node.id, address, address + 1)) return DISABLED
  const initial = initialPermission(node, address)
  if (initial === CELL) return CELL
  if (initial === INTERIOR) return node.extras?.disabled?.has(address) ? DISABLED : INTERIOR
  const line = segment.archive === 'none' ? null : archivedLine(segment, node, address)
  if (line !== null && isAncestor(node, line.writer)) {
    return segment.archive === 'as-it-was' && node.id <= line.lowestUnique.id ? UNIQUE : FROZEN
  }
  if (node.id <= segment.time) return DISABLED
  for (let fence = segment.fences; fence !== null; fence = fence.next) {
    const isSpared = isAncestor(fence.node, node) || rootOf(node).id > fence.sparesAfter
    if (node.id <= fence.time && !isSpared) return DISABLED
  }
  return initial
}
