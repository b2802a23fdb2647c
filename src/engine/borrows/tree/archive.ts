/**
 * Takes the new part of each segment's line of writers off the segment, and leaves it with the part's first
 * node, its head. A later access through the head, or a node below it, puts it back.
 */
import { ArchiveSchedule, MOST_PLACES } from '../archiving.ts'
import { above } from './ancestry.ts'
import { extrasOf, INTERIOR, type Node } from './node.ts'
import type { Tree, TreeSegment } from './state.ts'

export interface ArchivedLine {
  readonly start: number
  readonly end: number
  readonly time: number
  readonly writer: Node
  readonly lowestUnique: Node
  /** The head's other lines. */
  readonly next: ArchivedLine | null
  readonly count: number
}

export function archiveIfDue(tree: Tree): void {
  tree.schedule ??= new ArchiveSchedule()
  const since = tree.schedule.tick(tree.count)
  if (since === 0) return
  for (let segment: TreeSegment | null = tree.first; segment !== null; segment = segment.next) {
    if (segment.writer.id > since && segment.archive === 'none') archive(segment, since)
  }
  tree.first.writer.allocation.version++
}

function archive(segment: TreeSegment, since: number): void {
  const { start, end, time, writer, lowestUnique } = segment
  let head = writer
  for (let node = writer; node.id > since; node = node.parent as Node) {
    // A foreign access has to find the protected and the interior nodes, and a chain may lose the head.
    if (node.protection || node.permission === INTERIOR || node.batch !== null) return
    head = node
  }
  const next = head.extras?.lines ?? null
  const count = (next?.count ?? 0) + 1
  if (count > MOST_PLACES) return
  extrasOf(head).lines = { start, end, time, writer, lowestUnique, next, count }
  segment.writer = head.parent as Node
  segment.archive = lowestUnique.id >= head.id ? 'as-it-was' : 'frozen'
  if (segment.archive === 'as-it-was') segment.lowestUnique = segment.writer
}

/** The line of an archived segment, at an address, if the node is its head or lies below its head. */
export function archivedLine(segment: TreeSegment, node: Node, address: number): ArchivedLine | null {
  for (let head = node; head.parent !== null && head.id > segment.writer.id; head = above(head)) {
    for (let line = head.extras?.lines ?? null; line !== null; line = line.next) {
      if (line.time === segment.time && line.start <= address && address < line.end) return line
    }
  }
  return null
}

/** Gives the part of an archived segment that holds an address, with its line back if the pointer needs that. */
export function restore(tree: Tree, segment: TreeSegment, pointer: Node, address: number): TreeSegment {
  const line = archivedLine(segment, pointer, address)
  if (line === null) return segment
  const part = tree.carve(segment, line.start, line.end)
  part.writer = line.writer
  if (part.archive === 'as-it-was') part.lowestUnique = line.lowestUnique
  part.archive = 'none'
  return part
}
