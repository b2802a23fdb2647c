/**
 * Keeps deep trees small and shallow with no collector of dead tags.
 *
 * The upper nodes of a long line become a chain. Each member then refers to the chain's top instead of its own
 * parent, and numbers say which of two members is the ancestor, so the members that the program has dropped
 * are ordinary garbage.
 */
import { extrasOf, FROZEN, type Node } from './node.ts'

export const SHORTENING_HOPS = 96
/** The low end of a line comes and goes, and must not become the tip of a chain. */
const KEPT_NODES = 48

function canJoin(node: Node): boolean {
  return node.parent !== null && node.top === node && !node.extras?.tip && !node.extras?.lines
}

export function shorten(lowest: Node): void {
  let node = lowest
  for (let hops = KEPT_NODES; hops > 0 && canJoin(node); hops--) {
    node.hops = hops
    node = node.parent as Node
  }
  const members: Node[] = []
  for (; canJoin(node); node = node.parent as Node) members.push(node)
  if (members.length === 0) return

  const grows = node.top.extras?.tip === node.id
  const top = grows ? node.top : members[members.length - 1]
  const { parent } = top
  extrasOf(top).tip = members[0].id
  let heir = 0
  for (const member of members) {
    member.top = top
    member.parent = parent
    member.hops = 0
    member.heir = heir
    if (member.permission <= FROZEN) heir = member.id
  }
  if (grows) node.heir = heir
}

/** A node counts as its own ancestor. */
export function isAncestor(ancestor: Node, node: Node): boolean {
  const { top } = ancestor
  let line: Node | null = node
  while (line !== null && line.top.id > top.id) line = line.parent
  return line !== null && line.top === top && line.id >= ancestor.id
}

/** The lowest ancestor of both. They are in one tree. */
export function commonAncestor(first: Node, second: Node): Node {
  let a = first
  let b = second
  while (a.top !== b.top) {
    if (a.top.id > b.top.id) a = a.parent as Node
    else b = b.parent as Node
  }
  return a.id < b.id ? a : b
}

export function rootOf(node: Node): Node {
  let root = node
  while (root.parent !== null) root = root.parent
  return root
}

/** The nearest ancestor that a node, which is no root, still knows. */
export function above(node: Node): Node {
  return node.top === node ? (node.parent as Node) : node.top
}
