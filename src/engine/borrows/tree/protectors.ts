/** The nodes that running calls protect: what each access means for them, and what the end of a call does. */
import { isWorthJournal, Journal } from '../journal.ts'
import type { Cause } from '../wording.ts'
import { isAncestor } from './ancestry.ts'
import { withBytes } from './byte-set.ts'
import {
  CELL,
  extrasOf,
  isAccessed,
  type Node,
  nextChange,
  type Protection,
  RESERVED,
  STRONG,
} from './node.ts'
import { refusal } from './report.ts'
import type { Fence, Tree } from './state.ts'

/** The bytes on which the read that last met the protectors would have nothing more to tell them. */
export const quietReach = { start: 0, end: 0 }

export function protect(tree: Tree, node: Node, protection: Protection): void {
  const isWriter = node.permission === RESERVED
  const outer = isWriter ? tree.protectedWriters : tree.protectedReaders
  node.protection = protection
  node.nextProtected = outer
  // So that a deep recursion costs no more for each access than a shallow one.
  node.nextUncovered = outer !== null && covers(node, outer) ? outer.nextUncovered : outer
  if (isWriter) tree.protectedWriters = node
  else tree.protectedReaders = node
}

/** Whether an access that a new node allows on its own bytes is sure to mean nothing for an older one. */
function covers(node: Node, outer: Node): boolean {
  if (node.start < outer.start || node.end > outer.end || !isAncestor(outer, node)) return false
  return node.start === node.end || outer.extras?.conflicts?.overlaps(node.start, node.end) !== true
}

/** The node keeps its own links, since another's `nextUncovered` may still lead through it. */
export function unprotect(tree: Tree, node: Node): void {
  node.nextUncovered = null
  if (tree.protectedWriters === node) tree.protectedWriters = node.nextProtected
  else if (tree.protectedReaders === node) tree.protectedReaders = node.nextProtected
  else {
    let before = (node.permission === RESERVED ? tree.protectedWriters : tree.protectedReaders) as Node
    while (before.nextProtected !== node) before = before.nextProtected as Node
    before.nextProtected = node.nextProtected
  }
}

export function protectedNodes(tree: Tree): Node[] {
  const nodes: Node[] = []
  for (let node = tree.protectedWriters; node !== null; node = node.nextProtected) nodes.push(node)
  for (let node = tree.protectedReaders; node !== null; node = node.nextProtected) nodes.push(node)
  return nodes
}

export function meetProtectors(
  tree: Tree,
  pointer: Node,
  start: number,
  end: number,
  write: boolean,
  cause: Cause,
): void {
  const { allocation } = pointer
  quietReach.start = allocation.base
  quietReach.end = allocation.base + allocation.size
  meet(tree.protectedWriters, pointer, start, end, write, cause)
  meet(tree.protectedReaders, pointer, start, end, write, cause)
}

function meet(
  list: Node | null,
  pointer: Node,
  start: number,
  end: number,
  write: boolean,
  cause: Cause,
): void {
  const { allocation } = pointer
  for (let node = list; node !== null; ) {
    let next: Node | null = node.nextProtected
    if (!node.protection) {
      // Its call has ended, on another thread.
    } else if (isAncestor(node, pointer)) {
      if (write && node.extras?.conflicts?.overlaps(start, end)) {
        throw refusal('conflicted', allocation, pointer, node, start, end, cause)
      }
      if (start >= node.start && end <= node.end) {
        next = node.nextUncovered
        narrowReach(node.start, node.end)
      } else {
        markAccessed(node, start, end)
        narrowReach(start, end)
      }
    } else if (write) {
      if (isAccessed(node, start, end))
        throw refusal('protected', allocation, pointer, node, start, end, cause)
    } else if (node.permission === RESERVED) {
      markConflict(node, pointer, start, end, cause)
      narrowReach(start, end)
    }
    node = next
  }
}

/** The number of the newest protected node that `meetProtectors` might tell of a read among these bytes, or 0. */
export function newestToldOfRead(tree: Tree, pointer: Node, start: number, end: number): number {
  return Math.max(
    firstToldOfRead(tree.protectedWriters, pointer, start, end),
    firstToldOfRead(tree.protectedReaders, pointer, start, end),
  )
}

function firstToldOfRead(list: Node | null, pointer: Node, start: number, end: number): number {
  for (let node = list; node !== null; ) {
    const isAbove: boolean = node.protection !== 0 && isAncestor(node, pointer)
    const isCovering: boolean = isAbove && start >= node.start && end <= node.end
    const isTold = isAbove ? !isCovering && node.permission !== CELL : node.permission === RESERVED
    if (isTold && node.protection) return node.id
    node = isCovering ? node.nextUncovered : node.nextProtected
  }
  return 0
}

function narrowReach(start: number, end: number): void {
  if (start > quietReach.start) quietReach.start = start
  if (end < quietReach.end) quietReach.end = end
}

export function markAccessed(node: Node, start: number, end: number): void {
  if (node.permission === CELL) return
  const extras = extrasOf(node)
  extras.accessed = withBytes(extras.accessed, node.allocation, start, end)
}

export function markConflict(
  node: Node,
  reader: Node | null,
  start: number,
  end: number,
  cause: Cause,
): void {
  const { allocation } = node
  const extras = extrasOf(node)
  extras.conflicts = withBytes(extras.conflicts, allocation, start, end)
  ;(allocation.borrows as Tree).story?.changed(cause, false, start, end, reader)
}

/** Tells the protected writers of a new node that is not below them: the end of their call may disable it. */
export function introduce(tree: Tree, stranger: Node): void {
  for (let node = tree.protectedWriters; node !== null; ) {
    const isAbove: boolean = node.protection !== 0 && isAncestor(node, stranger)
    if (!isAbove && node.protection) extrasOf(node).newestStranger = stranger.id
    node = isAbove ? node.nextUncovered : node.nextProtected
  }
}

/** Calls back for each stretch of bytes that a protector guards. */
export function forEachAccessed(node: Node, visit: (start: number, end: number) => void): void {
  const { base, size } = node.allocation
  const [first, last] = node.extras?.accessed ? [base, base + size] : [node.start, node.end]
  for (let start = first; start < last; ) {
    const end = nextChange(node, start, last)
    if (isAccessed(node, start, end)) visit(start, end)
    start = end
  }
}

/**
 * The end of a call repeats the node's accesses, for all but its descendants. Nodes older than those
 * accesses have already seen them, so this matters only if a stranger was born during the call.
 */
export function repeatAccesses(tree: Tree, node: Node): void {
  const newestStranger = node.extras?.newestStranger ?? 0
  if (newestStranger !== 0) fenceWrites(tree, node, newestStranger)
  for (let newer = tree.protectedWriters; newer !== null && newer.id > node.id; newer = newer.nextProtected) {
    if (!isAncestor(node, newer)) conflictWith(newer, node)
  }
}

function conflictWith(newer: Node, node: Node): void {
  forEachAccessed(node, (start, end) => markConflict(newer, node, start, end, 'release'))
}

function fenceWrites(tree: Tree, node: Node, newestStranger: number): void {
  let fence: Fence | null = null
  const fenceRange = (start: number, end: number): void => {
    for (let low = start; low < end; ) {
      let segment = tree.find(low)
      const high = Math.min(end, segment.end)
      const isDue = segment.time >= node.id && segment.time < newestStranger && segment.fences?.node !== node
      if (isDue && isAncestor(node, segment.lowestUnique)) {
        segment = tree.carve(segment, low, high)
        if (fence === null || fence.next !== segment.fences) {
          fence = { node, time: newestStranger, sparesAfter: newestStranger, next: segment.fences }
        }
        segment.fences = fence
        tree.joinNext(tree.joinBack(segment))
        tree.story?.changed('release', true, low, high, node)
        node.allocation.version++
      }
      low = high
    }
  }
  forEachAccessed(node, (start, end) => {
    if (!isWorthJournal(end - start, tree.count)) return fenceRange(start, end)
    tree.journal ??= new Journal()
    const parts = tree.journal.unsettled([{ start, end, time: node.id }], start, end)
    for (let at = 0; at < parts.length; at += 2) fenceRange(parts[at], parts[at + 1])
  })
}

/** After the write that a free begins with, no strong protector may guard any byte. */
export function checkFree(tree: Tree, pointer: Node | null): void {
  for (const node of protectedNodes(tree)) {
    const { allocation } = node
    const end = allocation.base + allocation.size
    if (node.protection === STRONG && isAccessed(node, allocation.base, end)) {
      throw refusal('protected-free', allocation, pointer, node, allocation.base, end, 'free')
    }
  }
}
