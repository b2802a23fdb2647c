/**
 * Writes down an idle allocation's tree, and builds it again (see `../resting.ts`).
 *
 * The nodes that are written down are the last writers, the newest node that may write, and their ancestors. Each
 * is cut from its parent, so those that the program has dropped are garbage. Waking makes a node for each of them.
 *
 * Invariant: the rest of the model never meets a node that is cut, or one below it. Each pointer first goes through
 * `reattach`, which puts the new node in the place of the old.
 */
import type { CellRanges } from '../../memory/aliasing-model.ts'
import type { Allocation } from '../../memory/allocation.ts'
import { type Provenance, WILDCARD } from '../../memory/pointer.ts'
import { cellsWithin } from '../cell-ranges.ts'
import {
  MOST_SEGMENTS,
  MOST_TAGS,
  newRecord,
  noteAwake,
  putToRest,
  RecordReader,
  type RecordWriter,
} from '../resting.ts'
import { session } from '../session.ts'
import { type InitialPermission, Node, RESERVED } from './node.ts'
import { createTree, type Tree, type TreeSegment } from './state.ts'

/** The parent of each node that is cut. */
const CUT = new Node(WILDCARD.allocation, 0, null, RESERVED, null, 0, 0)

const MOST_BOUNDARIES = 16
/** A node begins with one number: its distance from the last, whether it is like it, and its permission. */
const PERMISSIONS = 4

function canRest(tree: Tree): boolean {
  if (tree.story !== null || tree.names !== null || tree.exposed !== null || tree.isVague) return false
  if (tree.mayHaveChains || tree.schedule !== null || tree.count > MOST_SEGMENTS) return false
  return tree.protectedWriters === null && tree.protectedReaders === null
}

/** Adds a node and its ancestors to a list that is in order of age, and has the ancestors of all that it has. */
function addLine(nodes: Node[], lowest: Node | null): void {
  let at = nodes.length
  for (let node = lowest; node !== null; node = node.parent) {
    while (at > 0 && nodes[at - 1].id > node.id) at--
    if (at > 0 && nodes[at - 1] === node) return
    nodes.push(node)
    for (let moved = nodes.length - 1; moved > at; moved--) nodes[moved] = nodes[moved - 1]
    nodes[at] = node
  }
}

export function rest(allocation: Allocation): void {
  const tree = allocation.borrows as Tree
  if (!canRest(tree)) return
  const nodes = tree.wokenNodes?.slice() ?? []
  addLine(nodes, tree.newestWritable)
  for (let segment: TreeSegment | null = tree.first; segment !== null; segment = segment.next) {
    if (segment.fences !== null) return
    addLine(nodes, segment.writer)
  }
  const record = newRecord()
  if (nodes.length > MOST_TAGS || !writeNodes(record, nodes)) return
  const firstId = nodes[0].id
  record.add(Number(tree.hasInteriorNode))
  for (let segment: TreeSegment | null = tree.first; segment !== null; segment = segment.next) {
    record.add(segment.end - allocation.base)
    record.add(segment.time - firstId)
    record.add(nodes.indexOf(segment.writer))
    record.add(nodes.indexOf(segment.lowestUnique))
  }
  cutAll(allocation, nodes)
  putToRest(allocation, firstId, record)
}

function cutAll(allocation: Allocation, nodes: readonly Node[]): void {
  for (const node of nodes) {
    node.parent = CUT
    node.nextProtected = null
  }
  allocation.root = CUT
}

/** For an allocation that is being freed. A pointer to it may lie in memory for long, and should keep little alive. */
export function forgetWoken(allocation: Allocation): void {
  const { wokenNodes } = allocation.borrows as Tree
  if (wokenNodes !== null) cutAll(allocation, wokenNodes)
}

/** False if one of them cannot be written down. */
function writeNodes(record: RecordWriter, nodes: readonly Node[]): boolean {
  record.add(nodes.length)
  for (let at = 1; at < nodes.length; at++) {
    const { id, parent, permission, start, end, cells, extras, allocation } = nodes[at]
    const last = nodes[at - 1]
    if (extras?.disabled) return false
    const isLike = parent === last && start === last.start && end === last.end && cells === last.cells
    record.add((2 * (id - last.id) + Number(isLike)) * PERMISSIONS + permission)
    if (isLike) continue
    record.add(nodes.indexOf(parent as Node))
    record.add(start - allocation.base)
    record.add(end - start)
    const boundaries = cells === null ? null : cellsWithin(cells, end - start, MOST_BOUNDARIES)
    if (boundaries === undefined) return false
    record.add(boundaries === null ? 0 : boundaries.length + 1)
    for (const boundary of boundaries ?? []) record.add(boundary)
  }
  return true
}

function readCells(record: RecordReader): CellRanges | null {
  const count = record.next() - 1
  if (count < 0) return null
  const cells = Array.of<number>()
  while (cells.length < count) cells.push(record.next())
  return cells
}

function readNode(record: RecordReader, nodes: readonly Node[]): Node {
  const last = nodes[nodes.length - 1]
  const { allocation } = last
  const head = record.next()
  const permission = (head % PERMISSIONS) as InitialPermission
  const step = Math.floor(head / PERMISSIONS)
  const id = last.id + Math.floor(step / 2)
  if (step % 2 === 1) return new Node(allocation, id, last, permission, last.cells, last.start, last.end)
  const parent = nodes[record.next()]
  const start = allocation.base + record.next()
  const end = start + record.next()
  return new Node(allocation, id, parent, permission, readCells(record), start, end)
}

/** A node that is cut and is about to be used takes its own place. */
function ownOr(made: Node, used: Node | null): Node {
  if (made.id !== used?.id) return made
  used.parent = made.parent
  return used
}

/**
 * Makes the state of an allocation that may rest. It uses no literals: V8 would see the first few outlive a
 * collection, and put all later ones among the old objects, where they keep their nodes long after the next rest.
 */
export function wake(allocation: Allocation, used: Node | null): Tree {
  const text = allocation.resting as string
  noteAwake(allocation, rest)
  if (text === '') return createTree(allocation, allocation.root as Node)
  const { base, size, firstTag } = allocation
  const record = new RecordReader(text)
  const count = record.next()
  const root = ownOr(new Node(allocation, firstTag, null, RESERVED, null, base, base + size), used)
  const nodes = Array.of(root)
  while (nodes.length < count) nodes.push(ownOr(readNode(record, nodes), used))
  allocation.root = root
  const tree = createTree(allocation, root)
  tree.wokenAt = session.clock
  tree.wokenNodes = nodes
  // Any time from the birth of the newest node until now would do.
  tree.newest = session.clock
  tree.hasInteriorNode = record.next() === 1
  for (let start = base; start < base + size; ) {
    const segment = tree.carve(tree.find(start), start, base + record.next())
    segment.time = root.id + record.next()
    segment.writer = nodes[record.next()]
    segment.lowestUnique = nodes[record.next()]
    start = segment.end
  }
  return tree
}

/** The node that now stands for a pointer into a live allocation. None of its ancestors is cut. */
export function reattach(pointer: Node): Node {
  const { allocation } = pointer
  const tree = allocation.borrows as Tree | null
  if (tree !== null && pointer.id > tree.wokenAt) return pointer
  let child: Node | null = null
  let cut = pointer
  for (; cut.parent !== CUT; cut = cut.parent) {
    if (cut.parent === null) return pointer
    child = cut
  }
  const { id } = cut
  const present = (tree ?? wake(allocation, cut)).wokenNodes?.find((node) => node.id === id) as Node
  if (child === null) return present
  child.parent = present
  return pointer
}

/** Lets a pointer whose node is cut make the accesses that its successor may make with no check. */
export function shareWindow(node: Node, pointer: Provenance): void {
  pointer.low = node.low
  pointer.high = node.high
  pointer.readVersion = node.readVersion
  pointer.writeVersion = node.writeVersion
}
