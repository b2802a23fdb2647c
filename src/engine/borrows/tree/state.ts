/**
 * What Tree Borrows keeps for an allocation.
 *
 * No permission is stored. A write leaves the writer and its ancestors unique, and disables every other node
 * that exists; later reads freeze the lower part of that line. So the last writer, the time of its write and
 * the lowest node that is still unique give the permission of every node, and no access walks the tree.
 */
import type { Allocation } from '../../memory/allocation.ts'
import { Ranges, type Segment } from '../ranges.ts'
import type { Story } from '../story.ts'
import type { Node, Permission } from './node.ts'
import { wake } from './resting.ts'

/** The write that ends a protector. It disables the nodes of its time that are neither above nor below `node`. */
export interface Fence {
  readonly node: Node
  readonly time: number
  /** It spares the wildcard trees newer than this, which may be below `node`. */
  readonly sparesAfter: number
  readonly next: Fence | null
}

/** The permissions that the rule above gets wrong once wildcards are in use. It never changes. */
export type Exceptions = ReadonlyMap<Node, Permission>

function areSameExceptions(a: Exceptions | null, b: Exceptions | null): boolean {
  if (a === null || b === null || a.size !== b.size) return false
  for (const [node, permission] of a) if (b.get(node) !== permission) return false
  return true
}

export class TreeSegment implements Segment<TreeSegment> {
  start: number
  end: number
  previous: TreeSegment | null = null
  next: TreeSegment | null = null
  writer: Node
  /** The newest node at the time of the last write. */
  time: number
  /** The writer, or one of its ancestors. */
  lowestUnique: Node
  /** Those since the last write. */
  fences: Fence | null = null
  exceptions: Exceptions | null = null
  /** Whether the line of writers goes on below `writer`, in an archive, and whether it has been read since. */
  archive: 'none' | 'as-it-was' | 'frozen' = 'none'

  constructor(start: number, end: number, writer: Node, time: number, lowestUnique: Node) {
    this.start = start
    this.end = end
    this.writer = writer
    this.time = time
    this.lowestUnique = lowestUnique
  }

  copy(start: number, end: number): TreeSegment {
    const copy = new TreeSegment(start, end, this.writer, this.time, this.lowestUnique)
    copy.fences = this.fences
    copy.archive = this.archive
    copy.exceptions = this.exceptions
    return copy
  }

  isLike(other: TreeSegment): boolean {
    return (
      this.writer === other.writer &&
      this.time === other.time &&
      this.lowestUnique === other.lowestUnique &&
      this.fences === other.fences &&
      this.archive === other.archive &&
      (this.exceptions === other.exceptions || areSameExceptions(this.exceptions, other.exceptions))
    )
  }
}

export class Tree extends Ranges<TreeSegment> {
  newest: number
  /** Whether a window for writing may be open. A new node must close it, since the next write disables the node. */
  mayBeWritable = true
  hasInteriorNode = false
  mayHaveChains = false
  /** The protected nodes, newest first: `&mut` and `Box` in one list, shared references in the other. */
  protectedWriters: Node | null = null
  protectedReaders: Node | null = null
  exposed: Node[] | null = null
  /** Whether a wildcard has been used. From then on `wildcards.ts` does every access, and no window opens. */
  isVague = false
  names: Map<Node, string> | null = null
  /** Kept only if the allocation may rest. The pointer that owns it is most likely this node, or above it. */
  newestWritable: Node | null = null
  /** When its last rest ended, or 0, and the nodes that were then made, oldest first. */
  wokenAt = 0
  wokenNodes: readonly Node[] | null = null
  /** A change names the node that it came through; null for a wildcard. */
  story: Story<Node, Node | null> | null = null

  constructor(root: Node) {
    super(new TreeSegment(root.start, root.end, root, root.id, root))
    this.newest = root.id
  }
}

/** An allocation has no state until it is first reborrowed, nor while it rests. */
export function treeOf(allocation: Allocation): Tree {
  return (allocation.borrows as Tree | null) ?? firstTree(allocation)
}

function firstTree(allocation: Allocation): Tree {
  return allocation.resting === null
    ? createTree(allocation, allocation.root as Node)
    : wake(allocation, null)
}

export function createTree(allocation: Allocation, root: Node): Tree {
  const tree = new Tree(root)
  allocation.borrows = tree
  return tree
}
