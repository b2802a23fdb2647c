/** Who descends from whom. Within a chain (see `chain.ts`), numbers tell. */
import type { Node } from './node.ts'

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

/** The same, on the way to an ancestor that must not be passed. */
export function towards(node: Node, ancestor: Node): Node {
  return node.top === ancestor.top ? ancestor : above(node)
}
