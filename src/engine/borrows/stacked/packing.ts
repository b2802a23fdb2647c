/**
 * Keeps deep stacks small with no collector of dead tags.
 *
 * The lower items of a deep stack are replaced by one item for a chain. Each family notes that it is in the
 * chain, and the chain knows nothing of them, so the tags that the program has dropped are ordinary garbage.
 */
import type { Allocation } from '../../memory/allocation.ts'
import { MOST_PLACES } from '../archiving.ts'
import {
  extrasOf,
  FLOOR,
  familyOf,
  LOST_FAMILY,
  newItem,
  PACKED,
  type Place,
  rebase,
  SHARED,
  type Tag,
  UNIQUE,
} from './tag.ts'

export interface Chain {
  /** The highest rank that has joined. Only a run that reaches it can grow. */
  tip: number
}

/** The members of a chain from the item's own rank up to `limit`. */
export interface Run {
  readonly chain: Chain
  readonly limit: number
  /** Reads have disabled the unique items up to this rank. */
  readonly disabledUpTo: number
}

/** Which of a family's two items were on the stack when it was packed. */
export interface Membership {
  readonly chain: Chain
  /** The addresses on which this holds. */
  readonly start: number
  end: number
  readonly hasUnique: boolean
  readonly groupEpoch: number | null
  readonly next: Membership | null
  readonly count: number
}

/** A stack is packed once it has gained `height` items. Its top comes and goes, and is kept. Tests lower both. */
export const packing = { height: 96, keptItems: 48 }

export function runOf(item: Tag): Run {
  return extrasOf(item).run as Run
}

export function packedItem(rank: number, run: Run, below: Tag): Tag {
  const item = newItem(PACKED, rank, 0, null, below)
  item.height = 0
  extrasOf(item).run = run
  return item
}

function isGroupOnItsUnique(item: Tag): boolean {
  return item.kind === SHARED && item.below.kind === UNIQUE && item.below.rank === item.rank - 1
}

export function belowFamily(item: Tag): Tag {
  return isGroupOnItsUnique(item) ? item.below.below : item.below
}

/** A long-lived tag under many short-lived stacks soon cannot be packed again. */
export function canPack(item: Tag): boolean {
  if (item === FLOOR || item.kind === PACKED || item.family === LOST_FAMILY) return false
  return (item.family?.memberships?.count ?? 0) < MOST_PLACES
}

/** The two items of a family are packed together or not at all. */
export function pack(top: Tag, { base: start, size }: Allocation): void {
  let kept = top
  for (
    let height = packing.keptItems;
    (height > 1 || isGroupOnItsUnique(kept)) && kept.below !== FLOOR;
    height--
  ) {
    kept.height = height
    kept = kept.below
  }
  kept.height = 0
  let base = kept.below
  const members: Tag[] = []
  for (; canPack(base); base = belowFamily(base)) members.push(base)
  if (members.length === 0) return

  const grown = base.kind === PACKED && runOf(base).limit === runOf(base).chain.tip ? runOf(base) : null
  const chain = grown?.chain ?? { tip: 0 }
  chain.tip = members[0].rank | 1
  for (const item of members) join(chain, item, start, start + size)
  const run = { chain, limit: chain.tip, disabledUpTo: grown?.disabledUpTo ?? 0 }
  const lowest = members[members.length - 1].rank
  kept.below = grown ? packedItem(base.rank, run, base.below) : packedItem(lowest - (lowest & 1), run, base)
}

export function join(chain: Chain, item: Tag, start: number, end: number): void {
  const family = familyOf(item)
  const next = family.memberships
  const hasUnique = item.kind === UNIQUE || isGroupOnItsUnique(item)
  const groupEpoch = item.kind === SHARED ? item.epoch : null
  if (
    next?.chain === chain &&
    next.end === start &&
    next.hasUnique === hasUnique &&
    next.groupEpoch === groupEpoch
  ) {
    next.end = end
  } else {
    family.memberships = { chain, start, end, hasUnique, groupEpoch, next, count: (next?.count ?? 0) + 1 }
  }
}

/** Those of a tag's family in a packed item, on any of these bytes. */
export function membershipsIn(packed: Tag, tag: Place, start: number, end: number): Membership[] {
  const run = runOf(packed)
  const found: Membership[] = []
  if (tag.rank > run.limit) return found
  for (let membership = tag.family?.memberships ?? null; membership !== null; membership = membership.next) {
    if (membership.chain === run.chain && membership.start < end && membership.end > start)
      found.push(membership)
  }
  return found
}

/** The same stack, but with the items of a tag's family taken out of `packed`. */
export function unpack(top: Tag, packed: Tag, tag: Place, membership: Membership): Tag {
  const run = runOf(packed)
  const rank = tag.rank - (tag.rank & 1)
  let stack = packed.below
  if (packed.rank < rank) stack = packedItem(packed.rank, { ...run, limit: rank - 1 }, stack)
  if (membership.hasUnique && rank > run.disabledUpTo) stack = newItem(UNIQUE, rank, 0, tag.family, stack)
  if (membership.groupEpoch !== null)
    stack = newItem(SHARED, rank + 1, membership.groupEpoch, tag.family, stack)
  if (run.limit > rank + 1) stack = packedItem(rank + 2, run, stack)
  return rebase(top, packed, stack)
}

export function areSameRuns(a: Tag, b: Tag): boolean {
  const first = runOf(a)
  const second = runOf(b)
  return (
    first.chain === second.chain && first.limit === second.limit && first.disabledUpTo === second.disabledUpTo
  )
}

export function mayHoldUnique(item: Tag): boolean {
  return item.kind === UNIQUE || (item.kind === PACKED && runOf(item).limit > runOf(item).disabledUpTo)
}

export function disabledOnto(packed: Tag, below: Tag): Tag {
  const run = runOf(packed)
  return packedItem(packed.rank, { ...run, disabledUpTo: run.limit }, below)
}
