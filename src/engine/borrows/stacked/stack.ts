/**
 * A stack is a list of items from the top down, which never changes, so segments share their lower parts.
 * A disabled item is simply left out: groups are told apart by rank, so they need nothing between them.
 */
import { areSameRuns, disabledOnto, mayHoldUnique, pack, packing } from './packing.ts'
import { copyOnto, PACKED, rebase, seek, type Tag, UNIQUE } from './tag.ts'

/** A new tag is its own item on the first stack that it is put on, and on each that is the same. */
export function push(tag: Tag, below: Tag): Tag {
  let top = tag
  if (tag.below === tag) {
    tag.below = below
    tag.height = below.height + 1
  } else if (tag.below !== below) top = copyOnto(tag, below)
  if (top.height >= packing.height) pack(top, tag.allocation)
  return top
}

/** What a read that `granting` allows leaves of a stack. It is `top` itself if nothing is disabled. */
export function withoutUniquesAbove(top: Tag, granting: Tag): Tag {
  let lowest: Tag | null = null
  let kept = granting
  let keptCount = 0
  for (let item = top; item !== granting; item = item.below) {
    if (mayHoldUnique(item)) lowest = item
    if (item.kind === UNIQUE) continue
    kept = item
    keptCount++
  }
  if (lowest === null) return top
  if (keptCount === 0) return granting
  if (keptCount > 1 || kept.kind === PACKED) return groupsOnto(top, lowest.below)
  return kept.below === granting ? kept : copyOnto(kept, granting)
}

function groupsOnto(top: Tag, base: Tag): Tag {
  const kept: Tag[] = []
  for (let item = top; item !== base; item = item.below) {
    if (item.kind !== UNIQUE) kept.push(item)
  }
  let stack = base
  for (let at = kept.length - 1; at >= 0; at--) {
    stack = kept[at].kind === PACKED ? disabledOnto(kept[at], stack) : copyOnto(kept[at], stack)
  }
  return stack
}

export function groupAbove(top: Tag, unique: Tag): boolean {
  return seek(top, unique.rank + 1).rank > unique.rank
}

/** A stack with a group for a new shared tag at or above an item. It is `top` itself if there is one already. */
export function withGroupAt(top: Tag, item: Tag, child: Tag): Tag {
  return item.kind !== UNIQUE || groupAbove(top, item) ? top : rebase(top, item, push(child, item))
}

export function areSameStacks(first: Tag, second: Tag): boolean {
  for (let a = first, b = second; a !== b; a = a.below, b = b.below) {
    if (a.rank !== b.rank || a.epoch !== b.epoch || a.kind !== b.kind) return false
    if (a.kind === PACKED && !areSameRuns(a, b)) return false
  }
  return true
}
