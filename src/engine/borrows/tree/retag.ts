/** Making nodes. If the parent's window holds the bytes, the read that a retag implies would change nothing. */
import type { ByteSize } from '../../../bundle/ids.ts'
import type { CellRanges } from '../../memory/aliasing-model.ts'
import type { Allocation } from '../../memory/allocation.ts'
import { type Address, type Provenance, WILDCARD } from '../../memory/pointer.ts'
import { areSameCells, isAllCell } from '../cell-ranges.ts'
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
import { type Tree, treeOf } from './state.ts'
import { accessVaguely, becomeVague } from './wildcards.ts'

export function nodeOf(provenance: Provenance | null): Node | null {
  return provenance === WILDCARD ? null : (provenance as Node)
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
  const tree = treeOf(allocation)
  if (permission === INTERIOR) tree.hasInteriorNode = true
  const node = new Node(allocation, id, nodeOf(parent), permission, null, allocation.base, allocation.base)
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
  const source = nodeOf(parent)
  const start = address as number
  const end = start + size
  for (let at = 0; cells !== null && at <= cells.length; at += 2) {
    const low = at === 0 ? start : start + cells[at - 1]
    const high = at === cells.length ? end : start + cells[at]
    if (low === high) continue
    if (!isFree) readThrough(allocation, source, low, high, 'shared')
    announce(allocation, low, high - low, false)
  }
  const tree = treeOf(allocation)
  const id = ++session.clock
  // A cell neither forbids an access nor is changed by one, so a parent that is one already will do.
  if (
    source?.permission === CELL &&
    !source.protection &&
    mayReuse(tree, cells === null ? UNPROTECTED : protection)
  ) {
    if (
      cells === null ||
      (source.start === start && source.end === end && source.cells && areSameCells(source.cells, cells))
    ) {
      return source
    }
  }
  const node = new Node(allocation, id, source, CELL, cells, start, end)
  adopt(tree, node, cells === null ? UNPROTECTED : protection, 'shared')
  if (isFree) openWindow(node, start, end, false)
  return node
}
