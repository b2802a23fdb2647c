/** The tags of Tree Borrows. A node knows its parent but not its children, so a dropped one is ordinary garbage. */

import type { CellRanges } from '../../memory/aliasing-model.ts'
import type { Allocation } from '../../memory/allocation.ts'
import type { Provenance } from '../../memory/pointer.ts'
import { unboxed } from '../../memory/unboxed.ts'
import { hasFrozenByte, isInCell, nextBoundary } from '../cell-ranges.ts'
import type { Settled } from '../journal.ts'
import type { Birth } from '../story.ts'
import type { SettledStripes } from '../stripes.ts'
import type { ArchivedLine } from './archive.ts'
import { type ByteSet, withBytes } from './byte-set.ts'
import type { Batch } from './chain.ts'

/** May read, and may begin to write. */
export const RESERVED = 0
/** May only read. */
export const FROZEN = 1
/** Reserved, with interior mutability: until it writes, it survives the writes of others. */
export const INTERIOR = 2
/** Behind a shared reference to an `UnsafeCell`: may do anything, and survives anything. */
export const CELL = 3
/** Has written. */
export const UNIQUE = 4
export const DISABLED = 5
export type InitialPermission = typeof RESERVED | typeof FROZEN | typeof INTERIOR | typeof CELL
export type Permission = InitialPermission | typeof UNIQUE | typeof DISABLED

export const UNPROTECTED = 0
/** Of a `Box`, which may be freed during the call. */
export const WEAK = 1
export const STRONG = 2
export type Protection = typeof UNPROTECTED | typeof WEAK | typeof STRONG

/** Rare facts, kept apart so that the common node stays small. */
export class NodeExtras {
  /** While protected: the bytes outside its own that it, or a descendant, has used. */
  accessed: ByteSet | null = null
  /** While protected: the bytes that others have read, which it may therefore not write. */
  conflicts: ByteSet | null = null
  /** While protected: the number of the newest node that is not its descendant. */
  newestStranger = 0
  /** Where it gave up `INTERIOR` by writing, and was then written over. */
  disabled: ByteSet | null = null
  settled: readonly Settled[] | null = null
  settledStripes: readonly SettledStripes[] | null = null
  /** The archived lines of writers that it is the head of. */
  lines: ArchivedLine | null = null
  exposed = false
  birth: Birth | undefined = undefined
}

/** It does not extend `Provenance`: V8 builds an object of a base class much faster. */
export class Node implements Provenance {
  readonly allocation: Allocation
  low = 0
  high = 0
  readVersion = 0
  writeVersion = 0
  readonly id: number
  /** What it begins with, but for the bytes of its own that lie between `cells`. */
  readonly permission: InitialPermission
  /** Null if it begins the same everywhere. */
  readonly cells: CellRanges | null
  /** The addresses that it was made for. Other bytes are not barred to it. */
  readonly start: number
  readonly end: number
  /** Whether it, or an ancestor, began as `FROZEN` everywhere. */
  readonly isReadOnly: boolean
  /** The parent of `top`. Null for the allocation's first tag, and for one made from a wildcard. */
  parent: Node | null
  /** Itself, unless it is in a chain. See `chain.ts`. */
  top: Node = this
  /** Null unless it is in a chain. */
  batch: Batch | null = null
  /** How many ancestors have been added since its line was last shortened. */
  hops: number
  protection: Protection = UNPROTECTED
  nextProtected: Node | null = null
  /** The next protected node that needs a look when this one is accessed within its own bytes. */
  nextUncovered: Node | null = null
  extras: NodeExtras | null = null

  constructor(
    allocation: Allocation,
    id: number,
    parent: Node | null,
    permission: InitialPermission,
    cells: CellRanges | null,
    start: number,
    end: number,
  ) {
    this.allocation = allocation
    this.id = id
    this.permission = permission
    this.cells = cells
    this.start = unboxed(start)
    this.end = unboxed(end)
    this.isReadOnly = permission === FROZEN || parent?.isReadOnly === true
    this.parent = parent
    this.hops = parent === null ? 0 : parent.hops + 1
  }
}

export function extrasOf(node: Node): NodeExtras {
  node.extras ??= new NodeExtras()
  return node.extras
}

/** Whether some of these bytes are the node's own, and lie between its cells. */
export function hasPlainByte(node: Node, start: number, end: number): boolean {
  const low = Math.max(start, node.start)
  const high = Math.min(end, node.end)
  return node.cells !== null && low < high && hasFrozenByte(node.cells, low - node.start, high - node.start)
}

/** Whether a foreign write to these bytes disables the node on some of them, whatever it has done. */
export function isMortal(node: Node, start: number, end: number): boolean {
  return node.permission <= FROZEN || hasPlainByte(node, start, end)
}

/** Records that a node which had given up `INTERIOR` is disabled on these bytes. */
export function markWrittenOver(node: Node, start: number, end: number): void {
  if (node.batch !== null && node.top !== node) node.batch.chain.cut(node.id, start, end)
  else extrasOf(node).disabled = withBytes(extrasOf(node).disabled, node.allocation, start, end)
}

export function initialPermission(node: Node, address: number): InitialPermission {
  const { cells, permission } = node
  if (cells === null || address < node.start || address >= node.end) return permission
  if (isInCell(cells, address - node.start)) return permission
  return permission === CELL ? FROZEN : RESERVED
}

/** Whether a protector forbids foreign writes to some of these bytes. */
export function isAccessed(node: Node, start: number, end: number): boolean {
  if (node.permission === CELL) return hasPlainByte(node, start, end)
  return (
    Math.max(start, node.start) < Math.min(end, node.end) ||
    node.extras?.accessed?.overlaps(start, end) === true
  )
}

/** The first address after this one at which anything that the node itself records changes, up to `limit`. */
export function nextChange(node: Node, address: number, limit: number): number {
  let next = limit
  if (address < node.start) next = Math.min(next, node.start)
  else if (address < node.end) {
    next = Math.min(next, node.end)
    if (node.cells !== null)
      next = node.start + nextBoundary(node.cells, address - node.start, next - node.start)
  }
  if (node.batch !== null) next = node.batch.chain.nextBoundary(address, next)
  const { extras } = node
  if (extras === null) return next
  for (let line = extras.lines; line !== null; line = line.next) {
    if (address < line.end) next = Math.min(next, address < line.start ? line.start : line.end)
  }
  next = extras.accessed?.nextBoundary(address, next) ?? next
  next = extras.conflicts?.nextBoundary(address, next) ?? next
  return extras.disabled?.nextBoundary(address, next) ?? next
}
