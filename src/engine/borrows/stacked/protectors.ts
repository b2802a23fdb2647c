/**
 * The tags that running calls protect. An item's birth was a write to its bytes, so a use of it can harm only
 * the unique tags that are newer, and a search of their list stops early however deep the calls are.
 */
import type { Provenance } from '../../memory/pointer.ts'
import { hasFrozenByte } from '../cell-ranges.ts'
import type { Cause } from '../wording.ts'
import { protectorViolation } from './report.ts'
import type { StackSegment, Stacks } from './state.ts'
import { extrasOf, MIXED, type Tag, UNIQUE, WEAK } from './tag.ts'

export function protectUnique(stacks: Stacks, tag: Tag, protection: number): void {
  tag.protection = protection
  tag.nextProtected = stacks.protectedUniques
  stacks.protectedUniques = tag
}

/** Nested calls most often protect the same read-only tag, which keeps this list short. */
export function protectReader(stacks: Stacks, tag: Tag): void {
  if (tag.protection++ !== 0) return
  tag.nextProtected = stacks.protectedReaders
  stacks.protectedReaders = tag
}

export function release(provenance: Provenance | null): void {
  const tag = provenance as Tag | null
  // A retag of no bytes may have given back a provenance that is no tag, and has no such field.
  if (tag === null || !tag.protection) return
  if (tag.protection > 1) {
    tag.protection--
    return
  }
  tag.protection = 0
  const stacks = tag.allocation.borrows as Stacks | null
  if (stacks === null) return
  if (stacks.protectedUniques === tag) stacks.protectedUniques = tag.nextProtected
  else if (stacks.protectedReaders === tag) stacks.protectedReaders = tag.nextProtected
  else unlink((tag.kind === UNIQUE ? stacks.protectedUniques : stacks.protectedReaders) as Tag, tag)
  tag.nextProtected = null
}

function unlink(first: Tag, tag: Tag): void {
  let before = first
  while (before.nextProtected !== tag) before = before.nextProtected as Tag
  before.nextProtected = tag.nextProtected
}

/** Whether a protected tag has a protected item in a segment. A wildcard may have made the stack forget it. */
function isProtectedIn(tag: Tag, segment: StackSegment): boolean {
  const start = Math.max(tag.start, segment.start)
  const end = Math.min(tag.end, segment.end)
  if (start >= end) return false
  if (tag.kind === UNIQUE) return segment.holdsUnique(tag)
  if (tag.epoch <= segment.stamp) return false
  return tag.kind !== MIXED || hasFrozenByte(extrasOf(tag).cells, start - tag.start, end - tag.start)
}

/** The first tag of the list that is above the item of this rank, on some bytes of a segment. */
export function firstProtected(list: Tag | null, segment: StackSegment, rank: number): Tag | null {
  for (let tag = list; tag !== null && (tag.kind !== UNIQUE || tag.rank > rank); tag = tag.nextProtected) {
    if (isProtectedIn(tag, segment)) return tag
  }
  return null
}

/** Throws if a tag of the list is above the item of this rank, all over a segment that is being accessed. */
export function checkProtectors(
  list: Tag | null,
  segment: StackSegment,
  rank: number,
  pointer: Tag | null,
  cause: Cause,
): void {
  const tag = firstProtected(list, segment, rank)
  if (tag !== null) throw protectorViolation('protected', tag, segment, pointer, cause)
}

/** What is left after the write that a free begins with must have no strong protector. */
export function checkFree(stacks: Stacks, pointer: Tag | null): void {
  for (let tag = stacks.protectedUniques; tag !== null; tag = tag.nextProtected) {
    if (tag.protection === WEAK) continue
    for (const segment of stacks) {
      if (isProtectedIn(tag, segment))
        throw protectorViolation('protected-free', tag, segment, pointer, 'free')
    }
  }
}
