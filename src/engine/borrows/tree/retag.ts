/** Making nodes. If the parent's window holds the bytes, the read that a retag implies would change nothing. */
import type { ByteSize } from '../../../bundle/ids.ts'
import type { CellRanges } from '../../memory/aliasing-model.ts'
import type { Allocation } from '../../memory/allocation.ts'
import { type Address, type Provenance, WILDCARD } from '../../memory/pointer.ts'
import { boundaryAt, hasCellsAt, hasManyStripes, isAllCell } from '../cell-ranges.ts'
import { allocationAt, announce, openWindow, readsFreely, session } from '../session.ts'
import type { Cause } from '../wording.ts'
import { closeWriteWindows, read } from './access.ts'
import { shorten, shortening } from './chain.ts'
import {
  CELL,
  FROZEN,
  INTERIOR,
  type InitialPermission,
  Node,
  type Protection,
  RESERVED,
  UNPROTECTED,
} from './node.ts'
import { introduce, protect } from './protectors.ts'
import { reattach } from './resting.ts'
import { type Tree, treeOf } from './state.ts'
import { holdsAlike, neededAncestor, readStripes } from './stripes.ts'
import { accessVaguely, becomeVague } from './wildcards.ts'

/** For a pointer into a live allocation. Null for a wildcard. */
export function nodeOf(provenance: Provenance | null): Node | null {
  if (provenance === WILDCARD) return null
  const node = provenance as Node
  return node.allocation.resting === null ? node : reattach(node)
}

export function readThrough(
  allocation: Allocation,
  pointer: Node | null,
  start: number,
  end: number,
  cause: Cause,
): void {
  const tree = treeOf(allocation)
  if (pointer === null || tree.isVague) accessVaguely(allocation, pointer, start, end, false, cause)
  else read(tree, pointer, start, end, cause)
}

/**
 * Whether a parent may stand for a child that could never be told from it. Once there are wildcard trees, a
 * node's age says which of them it may be above.
 */
function mayReuse(tree: Tree, protection: Protection): boolean {
  return protection === UNPROTECTED && tree.story === null && !tree.isVague
}

function adopt(tree: Tree, node: Node, protection: Protection, cause: Cause): Node {
  const { allocation, parent } = node
  tree.newest = node.id
  if (allocation.resting !== null && !node.isReadOnly && node.permission !== CELL) tree.newestWritable = node
  if (parent === null) becomeVague(allocation, tree)
  else if (protection !== UNPROTECTED && node.permission === RESERVED) {
    // Any other read would now be a conflict for it.
    allocation.version++
    tree.mayBeWritable = false
  } else closeWriteWindows(tree, parent)
  if (node.hops >= shortening.hops && !tree.isVague) {
    tree.mayHaveChains = true
    shorten(node)
  }
  if (tree.protectedWriters !== null) introduce(tree, node)
  if (protection !== UNPROTECTED) protect(tree, node, protection)
  tree.story?.born(node, cause, node.start, node.end)
  return node
}

/** A reference to no bytes still gets a node, since it may go on to use other bytes. */
function retagEmpty(
  address: Address,
  parent: Provenance | null,
  permission: InitialPermission,
  protection: Protection,
  cause: Cause,
): Provenance | null {
  const id = ++session.clock
  const allocation = allocationAt(address, parent)
  if (allocation === undefined) return parent
  // No use of an empty allocation reaches the model.
  if (allocation.size === 0) return allocation.root
  const source = nodeOf(parent)
  const tree = treeOf(allocation)
  if (permission === INTERIOR) tree.hasInteriorNode = true
  const node = new Node(allocation, id, source, permission, null, allocation.base, allocation.base)
  return adopt(tree, node, permission === CELL ? UNPROTECTED : protection, cause)
}

/** For each reference but a shared one to cells: all of its bytes are read. */
export function retag(
  address: Address,
  parent: Provenance | null,
  size: ByteSize,
  permission: InitialPermission,
  cells: CellRanges | null,
  protection: Protection,
  cause: Cause,
): Provenance | null {
  if (size === 0) return retagEmpty(address, parent, permission, protection, cause)
  const isFree = parent !== null && readsFreely(parent, address, size)
  const allocation = isFree ? parent.allocation : session.context.locate(address, parent, size)
  const source = nodeOf(parent)
  const start = address as number
  const end = start + size
  if (!isFree) readThrough(allocation, source, start, end, cause)
  announce(allocation, start, size, false)
  const tree = treeOf(allocation)
  const id = ++session.clock
  // Nothing can write through a frozen node, so each write that disables a child of it disables it too.
  if (permission === FROZEN && source?.permission === FROZEN && mayReuse(tree, protection)) return source
  if (permission === INTERIOR) tree.hasInteriorNode = true
  const node = adopt(tree, new Node(allocation, id, source, permission, cells, start, end), protection, cause)
  if (tree.story === null && !tree.isVague) openWindow(node, start, end, false)
  return node
}

/** Null if the whole pointee counts as a cell. */
export function preciseCells(cells: CellRanges | undefined, size: ByteSize): CellRanges | null {
  if (!session.context.options.preciseInteriorMutability) return null
  return cells !== undefined && isAllCell(cells, size) ? null : (cells ?? [])
}

function readBetweenCells(
  allocation: Allocation,
  parent: Node | null,
  start: number,
  end: number,
  cells: CellRanges,
  isFree: boolean,
): void {
  const size = end - start
  if (session.context.onRetag === null) {
    if (isFree) return
    if (parent !== null && hasManyStripes(cells, size) && !treeOf(allocation).isVague) {
      readStripes(treeOf(allocation), parent, { cells, start, end })
      return
    }
  }
  for (let at = 0, low = start; low < end; at += 2) {
    const high = start + boundaryAt(cells, at, size)
    if (low < high) {
      if (!isFree) readThrough(allocation, parent, low, high, 'shared')
      announce(allocation, low, high - low, false)
    }
    low = start + boundaryAt(cells, at + 1, size)
  }
}

/** A cell neither forbids an access nor is changed by one, so a parent that is one already will do. */
function canStandFor(
  parent: Node,
  start: number,
  end: number,
  cells: CellRanges | null,
  protection: Protection,
): boolean {
  if (cells === null) return true
  if (protection !== UNPROTECTED || parent.cells === null) return false
  if (parent.start === start && parent.end === end) return hasCellsAt(parent.cells, 0, cells, end - start)
  return hasManyStripes(cells, end - start) && holdsAlike(parent, { cells, start, end })
}

/** A shared reference to a type that is not `Freeze`. Only the bytes between its cells are read. */
export function retagWithCells(
  address: Address,
  parent: Provenance | null,
  size: ByteSize,
  cells: CellRanges | null,
  protection: Protection,
): Provenance | null {
  if (size === 0) return retagEmpty(address, parent, CELL, protection, 'shared')
  const isFree = parent !== null && readsFreely(parent, address, size)
  const allocation = isFree ? parent.allocation : session.context.locate(address, parent, size)
  let source = nodeOf(parent)
  const start = address as number
  const end = start + size
  if (cells !== null) readBetweenCells(allocation, source, start, end, cells, isFree)
  const tree = treeOf(allocation)
  const id = ++session.clock
  if (source?.permission === CELL && mayReuse(tree, UNPROTECTED)) {
    if (cells !== null && hasManyStripes(cells, size)) source = neededAncestor(source)
    if (!source.protection && canStandFor(source, start, end, cells, protection)) return source
  }
  const node = new Node(allocation, id, source, CELL, cells, start, end)
  adopt(tree, node, cells === null ? UNPROTECTED : protection, 'shared')
  if (isFree) openWindow(node, start, end, false)
  return node
}
