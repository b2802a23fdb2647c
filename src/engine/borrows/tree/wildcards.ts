/**
 * Accesses to an allocation on which a pointer cast from an integer has been used.
 *
 * A reference made from a wildcard is the root of a tree of its own, which hangs below some older exposed
 * node. An access from outside a tree comes through one of the exposed nodes that allow it: it is local to a
 * node above them all, foreign to a node above none, and leaves the nodes in between as they are.
 */
import type { Allocation } from '../../memory/allocation.ts'
import type { Violation } from '../violation.ts'
import type { Cause } from '../wording.ts'
import { isAncestor, rootOf } from './ancestry.ts'
import { archivedLine } from './archive.ts'
import { NEVER } from './chain.ts'
import { lineOf, meetLine, parentOf } from './lines.ts'
import {
  CELL,
  DISABLED,
  extrasOf,
  FROZEN,
  INTERIOR,
  initialPermission,
  isAccessed,
  markWrittenOver,
  type Node,
  nextChange,
  type Permission,
  RESERVED,
  UNIQUE,
} from './node.ts'
import { exceptionsOf, impliedPermission } from './permissions.ts'
import { forEachAccessed, markAccessed, markConflict, protectedNodes } from './protectors.ts'
import { refusal } from './report.ts'
import { type Exceptions, type Tree, type TreeSegment, treeOf } from './state.ts'

export function expose(node: Node): void {
  const extras = extrasOf(node)
  if (extras.exposed) return
  extras.exposed = true
  const tree = treeOf(node.allocation)
  tree.exposed ??= []
  tree.exposed.push(node)
}

export function becomeVague(allocation: Allocation, tree: Tree): void {
  if (!tree.isVague) allocation.version++
  tree.isVague = true
}

/** Meets each member of a chain at which an access, or an archived write, may leave that chain. */
function meetBranches(tree: Tree, segment: TreeSegment, pointer: Node | null, address: number): void {
  for (const node of [...(pointer ? [pointer] : []), ...(tree.exposed ?? []), ...protectedNodes(tree)]) {
    meetLine(node)
    const line = segment.archive === 'none' ? null : archivedLine(segment, node, address)
    if (line === null) continue
    meetLine(line.writer)
    meetLine(line.lowestUnique)
  }
}

/** One access, to bytes on which each node that matters has one permission. */
class Access {
  private readonly allocation: Allocation
  private readonly tree: Tree
  private readonly pointer: Node | null
  private readonly cause: Cause
  private readonly segment: TreeSegment
  private readonly start: number
  private readonly end: number
  private readonly permissions = new Map<Node, Permission>()
  private write = false

  constructor(allocation: Allocation, pointer: Node | null, start: number, limit: number, cause: Cause) {
    const tree = treeOf(allocation)
    const segment = tree.find(start)
    if (tree.mayHaveChains) meetBranches(tree, segment, pointer, start)
    const exceptions: Exceptions = exceptionsOf(segment)
    const exposed = (tree.exposed ?? []).filter(
      (node) => (exceptions.get(node) ?? impliedPermission(node, segment, start)) !== DISABLED,
    )
    let end = Math.min(limit, segment.end)
    for (const node of tree.exposed ?? []) end = nextChange(node, start, end)
    // The segment itself says what becomes of all the other nodes.
    const starts = [...(pointer ? [pointer] : []), ...exposed, ...protectedNodes(tree), ...exceptions.keys()]
    for (const first of starts) {
      for (let node = first; !this.permissions.has(node); node = parentOf(node) ?? node) {
        this.permissions.set(node, exceptions.get(node) ?? impliedPermission(node, segment, start))
        end = nextChange(node, start, end)
      }
    }
    this.allocation = allocation
    this.tree = tree
    this.pointer = pointer
    this.cause = cause
    this.segment = segment
    this.start = start
    this.end = end
  }

  /** Gives the address at which it stopped. With no `write`, it is the access that ends the pointer's protector. */
  perform(write: boolean | null): number {
    const { pointer, permissions } = this
    this.write = write ?? permissions.get(pointer as Node) === UNIQUE
    const sparesAfter = write === null ? this.oldestExposedBelow(pointer as Node) : NEVER
    const source = pointer === null ? null : rootOf(pointer)
    const line = new Set(pointer === null ? [] : lineOf(pointer))
    for (const node of line) this.local(node)

    const undecided: Node[] = []
    for (const node of permissions.keys()) {
      const root = rootOf(node)
      if (line.has(node) || (root !== source && root.id > sparesAfter)) continue
      if (root === source && write === null && isAncestor(pointer as Node, node)) continue
      // Only a node that is older than the pointer's tree can be above it.
      if (source !== null && (root === source || node.id > source.id)) this.foreign(node)
      else undecided.push(node)
    }
    if (source !== this.allocation.root) this.throughExposed(undecided, source?.id ?? NEVER)
    this.store(write === null ? sparesAfter : null)
    return this.end
  }

  private oldestExposedBelow(node: Node): number {
    const below = (this.tree.exposed ?? []).filter((other) => isAncestor(node, other))
    return below.reduce((oldest, other) => Math.min(oldest, other.id), NEVER)
  }

  private throughExposed(nodes: readonly Node[], newestSource: number): void {
    const { root } = this.allocation
    // A node cannot be the source if an ancestor forbids the access. That also keeps a parent that stands for
    // a frozen child from being spared where the child would not be.
    const lines = (this.tree.exposed ?? [])
      .filter((node) => this.allows(node))
      .map(lineOf)
      .filter((line) => line.every((node) => this.allows(node)))
    const sourcesBelow = new Map<Node, number>()
    for (const node of lines.flat()) sourcesBelow.set(node, (sourcesBelow.get(node) ?? 0) + 1)
    if (!lines.some((line) => line[0].id <= newestSource && line.at(-1) === root))
      this.refuse('unexposed', null)
    for (const node of nodes) {
      const count = sourcesBelow.get(node)
      if (count === undefined) this.foreign(node)
      // An access may always come from outside a wildcard's tree, so it is never known to be local there.
      else if (count === sourcesBelow.get(root as Node) && rootOf(node) === root) this.local(node)
    }
  }

  private isConflicted(node: Node): boolean {
    return node.protection !== 0 && node.extras?.conflicts?.has(this.start) === true
  }

  private allows(node: Node): boolean {
    const permission = this.permissions.get(node) ?? DISABLED
    return permission !== DISABLED && !(this.write && (permission === FROZEN || this.isConflicted(node)))
  }

  private local(node: Node): void {
    const permission = this.permissions.get(node)
    if (permission === DISABLED) this.refuse('invalidated', node)
    if (this.write && permission === FROZEN) {
      this.refuse(initialPermission(node, this.start) === FROZEN ? 'read-only' : 'frozen', node)
    }
    if (this.write && this.isConflicted(node)) this.refuse('conflicted', node)
    if (this.write && permission !== CELL) this.permissions.set(node, UNIQUE)
    if (node.protection) markAccessed(node, this.start, this.end)
  }

  private foreign(node: Node): void {
    const { start, end } = this
    const permission = this.permissions.get(node)
    if (permission === CELL || permission === INTERIOR || permission === DISABLED) return
    if (this.write || permission === UNIQUE) {
      if (node.protection && isAccessed(node, start, end)) this.refuse('protected', node)
      this.permissions.set(node, this.write ? DISABLED : FROZEN)
    } else if (permission === RESERVED && node.protection) {
      markConflict(node, this.pointer, start, end, this.cause)
    }
  }

  private refuse(kind: Violation, objector: Node | null): never {
    throw refusal(kind, this.allocation, this.pointer, objector, this.start, this.end, this.cause)
  }

  /** `sparesAfter` is null but for the end of a protector. */
  private store(sparesAfter: number | null): void {
    const { allocation, tree, start, end } = this
    const segment = tree.carve(this.segment, start, end)
    if (this.write && sparesAfter !== null) {
      segment.fences = { node: this.pointer as Node, time: tree.newest, sparesAfter, next: segment.fences }
    } else if (this.write) {
      segment.time = tree.newest
      segment.fences = null
      segment.archive = 'none'
    } else if (sparesAfter === null && segment.archive === 'as-it-was') {
      segment.archive = 'frozen'
    }
    const exceptions = new Map<Node, Permission>()
    for (const [node, permission] of this.permissions) {
      if (permission === DISABLED && initialPermission(node, start) === INTERIOR)
        markWrittenOver(node, start, end)
      if (permission !== impliedPermission(node, segment, start)) exceptions.set(node, permission)
    }
    segment.exceptions = exceptions
    segment.writer = allocation.root as Node
    segment.lowestUnique = segment.writer
    tree.story?.changed(this.cause, this.write, start, end, this.pointer)
    tree.joinNext(tree.joinBack(segment))
    if (this.write && end - start === allocation.size) this.dropDeadExposures()
  }

  /** After an access to every byte. One below a protected node still tells its end which trees to spare. */
  private dropDeadExposures(): void {
    const { tree, permissions } = this
    const guards = protectedNodes(tree)
    tree.exposed &&= tree.exposed.filter(
      (node) =>
        (permissions.get(node) ?? DISABLED) !== DISABLED || guards.some((guard) => isAncestor(guard, node)),
    )
  }
}

/** `pointer` is null for a wildcard. */
export function accessVaguely(
  allocation: Allocation,
  pointer: Node | null,
  start: number,
  end: number,
  write: boolean | null,
  cause: Cause,
): void {
  becomeVague(allocation, treeOf(allocation))
  for (let low = start; low < end; ) low = new Access(allocation, pointer, low, end, cause).perform(write)
}

export function repeatAccessesVaguely(node: Node): void {
  forEachAccessed(node, (start, end) => accessVaguely(node.allocation, node, start, end, null, 'release'))
}
