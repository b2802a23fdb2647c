/** Reads and writes, while no wildcard has been used on the allocation. */

import { archiving } from '../archiving.ts'
import { isWorthJournal, Journal, withSettled } from '../journal.ts'
import { openWindow } from '../session.ts'
import type { Cause } from '../wording.ts'
import { commonAncestor, isAncestor, towards } from './ancestry.ts'
import { archiveIfDue, restore } from './archive.ts'
import { chainOf, firstBelow, type KindTest, NEVER } from './chain.ts'
import {
  CELL,
  extrasOf,
  FROZEN,
  hasPlainByte,
  INTERIOR,
  isMortal,
  markWrittenOver,
  type Node,
} from './node.ts'
import { meetProtectors, quietReach } from './protectors.ts'
import { refusal } from './report.ts'
import type { Tree, TreeSegment } from './state.ts'

const hasCells: KindTest = (node) => node.permission > FROZEN
const isFrozenAtBirth: KindTest = (node, start, end) =>
  node.permission === CELL && hasPlainByte(node, start, end)
const canFreeze: KindTest = (node) => node.permission !== CELL
const isInterior = (node: Node): boolean => node.permission === INTERIOR

/** A node from `lowest` up to `ancestor`, but not that one, which passes a test or is below a dropped one that does. */
function findOnLine(lowest: Node, ancestor: Node, test: KindTest, start: number, end: number): Node | null {
  for (let node = lowest; node !== ancestor; node = towards(node, ancestor)) {
    if (test(node, start, end)) return node
    if (node.top !== node && firstBelow(towards(node, ancestor), test, start, end) < node.id) return node
  }
  return null
}

/**
 * Checks the nodes from `pointer` up to `ancestor`, but not that one, which a write at `time` was foreign to.
 * Gives whether the answer would be the same for any other bytes.
 */
function checkLine(
  pointer: Node,
  ancestor: Node,
  time: number,
  start: number,
  end: number,
  cause: Cause,
): boolean {
  let isUniform = true
  for (let node = pointer; node !== ancestor; ) {
    let upper = node.parent as Node
    if (node.permission > FROZEN) isUniform = false
    let isDisabled = isWrittenOver(node, time, start, end)
    if (node.top !== node) {
      // The members between these two may be gone, so their chain speaks for them.
      upper = towards(node, ancestor)
      if (firstBelow(upper, hasCells, start, end) < node.id) isUniform = false
      isDisabled ||=
        firstBelow(upper, isMortal, start, end) <= Math.min(time, node.id) ||
        chainOf(node).isCut(node.id, start, end)
    }
    if (isDisabled) throw refusal('invalidated', pointer.allocation, pointer, node, start, end, cause)
    node = upper
  }
  return isUniform
}

function isWrittenOver(node: Node, time: number, start: number, end: number): boolean {
  if (node.id > time) return false
  return isMortal(node, start, end) || node.extras?.disabled?.overlaps(start, end) === true
}

/** Throws if the pointer or an ancestor is disabled. `shared` is its lowest ancestor in the writer's line. */
function checkEnabled(
  segment: TreeSegment,
  pointer: Node,
  shared: Node,
  start: number,
  end: number,
  cause: Cause,
): boolean {
  let isUniform = checkLine(pointer, shared, segment.time, start, end, cause)
  for (let fence = segment.fences; fence !== null; fence = fence.next) {
    const ancestor = commonAncestor(pointer, fence.node)
    if (ancestor !== fence.node && !checkLine(pointer, ancestor, fence.time, start, end, cause))
      isUniform = false
  }
  return isUniform
}

/** Leaves the pointer's window open on these bytes, and on as many around them as is known to be safe. */
export function read(tree: Tree, pointer: Node, start: number, end: number, cause: Cause): void {
  let low = start
  let high = end
  if (isWorthJournal(end - start, tree.count)) {
    readUnsettled(tree, pointer, start, end, cause)
  } else {
    const segment = tree.find(start)
    if (end <= segment.end && isAsAtBirth(segment, pointer, start, end)) {
      low = Math.max(segment.start, pointer.start)
      high = Math.min(segment.end, pointer.end)
    } else if (readSegments(tree, pointer, start, end, cause)) {
      low = Math.min(low, tree.cursor.start)
      high = tree.cursor.end
    }
  }
  if (tree.protectedWriters !== null || tree.protectedReaders !== null) {
    meetProtectors(tree, pointer, start, end, false, cause)
    low = Math.max(low, quietReach.start)
    high = Math.min(high, quietReach.end)
  }
  if (tree.story === null) openWindow(pointer, low, high, false)
}

/** A node's birth was a read of its bytes. Until they are written, another has nothing to check or to change. */
function isAsAtBirth(segment: TreeSegment, pointer: Node, start: number, end: number): boolean {
  return (
    segment.time < pointer.id &&
    segment.fences === null &&
    start >= pointer.start &&
    end <= pointer.end &&
    pointer.permission !== CELL
  )
}

function readUnsettled(tree: Tree, pointer: Node, start: number, end: number, cause: Cause): void {
  tree.journal ??= new Journal()
  const extras = extrasOf(pointer)
  // A node's birth was a read of its bytes, but for the cells behind a shared reference.
  const known =
    extras.settled ??
    (pointer.permission === CELL ? [] : [{ start: pointer.start, end: pointer.end, time: pointer.id }])
  const parts = tree.journal.unsettled(known, start, end)
  for (let at = 0; at < parts.length; at += 2) readSegments(tree, pointer, parts[at], parts[at + 1], cause)
  extras.settled = withSettled(known, start, end)
}

/** Gives whether the read would be allowed, and change nothing, on the whole of the last segment. */
function readSegments(tree: Tree, pointer: Node, start: number, end: number, cause: Cause): boolean {
  let segment = tree.find(start)
  for (let low = start; ; ) {
    if (segment.archive !== 'none') segment = restore(tree, segment, pointer, low)
    const high = Math.min(end, segment.end)
    let isUniform = false
    if (!isAsAtBirth(segment, pointer, low, high)) {
      const shared = commonAncestor(pointer, segment.writer)
      isUniform = checkEnabled(segment, pointer, shared, low, high, cause)
      if (segment.lowestUnique.id > shared.id || segment.archive === 'as-it-was') {
        segment = freeze(tree, segment, pointer, shared, low, high, cause)
      }
    }
    segment = tree.joinBack(segment)
    if (high === end) {
      tree.joinNext(segment)
      tree.cursor = segment
      return isUniform
    }
    low = high
    segment = segment.next as TreeSegment
  }
}

/** A read is foreign to the unique nodes below `shared`. */
function freeze(
  tree: Tree,
  segment: TreeSegment,
  pointer: Node,
  shared: Node,
  start: number,
  end: number,
  cause: Cause,
): TreeSegment {
  const { allocation } = pointer
  for (let node = tree.protectedWriters; node !== null && node.id > shared.id; node = node.nextProtected) {
    if (isAncestor(node, segment.lowestUnique))
      throw refusal('protected', allocation, pointer, node, start, end, cause)
  }
  const part = tree.carve(segment, start, end)
  if (part.lowestUnique.id > shared.id) part.lowestUnique = shared
  if (part.archive === 'as-it-was') part.archive = 'frozen'
  tree.story?.changed(cause, false, start, end, pointer)
  closeWriteWindows(tree, pointer)
  return part
}

/** Keeps the read window of the node that is most likely to be used next. */
export function closeWriteWindows(tree: Tree, kept: Node): void {
  if (!tree.mayBeWritable) return
  tree.mayBeWritable = false
  if (kept.readVersion === kept.allocation.version++) kept.readVersion++
}

export function write(tree: Tree, pointer: Node, start: number, end: number, cause: Cause): void {
  if (pointer.isReadOnly) throw readOnlyRefusal(pointer, start, end, cause)
  if (tree.count >= archiving.leastSegments) archiveIfDue(tree)
  let segment = tree.find(start)
  for (let low = start; ; ) {
    if (segment.archive !== 'none') segment = restore(tree, segment, pointer, low)
    const high = Math.min(end, segment.end)
    if (
      segment.lowestUnique !== pointer ||
      segment.writer !== pointer ||
      segment.time !== tree.newest ||
      segment.archive !== 'none'
    ) {
      segment = overwrite(tree, segment, pointer, low, high, cause)
    }
    segment = tree.joinBack(segment)
    if (high === end) break
    low = high
    segment = segment.next as TreeSegment
  }
  tree.joinNext(segment)
  if (tree.protectedWriters !== null || tree.protectedReaders !== null) {
    meetProtectors(tree, pointer, start, end, true, cause)
  }
  if (tree.story !== null) return
  tree.mayBeWritable = true
  openWindow(pointer, segment.start, segment.end, pointer.allocation.mutable)
}

function readOnlyRefusal(pointer: Node, start: number, end: number, cause: Cause): unknown {
  let objector = pointer
  while (objector.parent?.isReadOnly) objector = objector.parent
  return refusal('read-only', pointer.allocation, pointer, objector, start, end, cause)
}

function overwrite(
  tree: Tree,
  segment: TreeSegment,
  pointer: Node,
  start: number,
  end: number,
  cause: Cause,
): TreeSegment {
  const { allocation } = pointer
  const shared = commonAncestor(pointer, segment.writer)
  if (!checkEnabled(segment, pointer, shared, start, end, cause)) {
    const objector = findOnLine(pointer, shared, isFrozenAtBirth, start, end)
    if (objector !== null) throw refusal('read-only', allocation, pointer, objector, start, end, cause)
  }
  if (shared.id > segment.lowestUnique.id) {
    const objector = findOnLine(shared, segment.lowestUnique, canFreeze, start, end)
    if (objector !== null) throw refusal('frozen', allocation, pointer, objector, start, end, cause)
  }
  if (tree.hasInteriorNode) {
    for (let node = segment.writer; node !== shared; node = towards(node, shared)) {
      if (isInterior(node)) markWrittenOver(node, start, end)
      const hidden = node.top === node ? NEVER : firstBelow(towards(node, shared), isInterior, start, end)
      if (hidden < node.id) chainOf(node).cut(hidden, start, end)
    }
  }
  const part = tree.carve(segment, start, end)
  part.writer = pointer
  part.lowestUnique = pointer
  part.time = tree.newest
  part.fences = null
  part.archive = 'none'
  tree.story?.changed(cause, true, start, end, pointer)
  allocation.version++
  return part
}
