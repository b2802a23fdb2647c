/** The tags of Stacked Borrows, which also serve as the items of its stacks. */

import type { CellRanges } from '../../memory/aliasing-model.ts'
import type { Allocation } from '../../memory/allocation.ts'
import { type Provenance, WILDCARD } from '../../memory/pointer.ts'
import { unboxed } from '../../memory/unboxed.ts'
import type { Settled } from '../journal.ts'
import type { Birth } from '../story.ts'
import type { SettledStripes } from '../stripes.ts'
import type { Membership, Run } from './packing.ts'

export const UNIQUE = 0
/** Shared read-write. As an item, it stands for all such tags that lie side by side: a group. */
export const SHARED = 1
/** Never an item. These lie on top of a stack and all die at the next write, so an epoch is enough. */
export const READ_ONLY = 2
/** Read-only, but for its `UnsafeCell`s. */
export const MIXED = 3
/** An item that stands for many. See `packing.ts`. */
export const PACKED = 4
export type Kind = typeof UNIQUE | typeof SHARED | typeof READ_ONLY | typeof MIXED | typeof PACKED

/** The protection of a `Box`, which may be freed during the call. */
export const WEAK = -1

/** The rank of a tag that is on no stack. */
export const NO_RANK = 1

/** What a unique tag has in common with the group right above it. It refers to no tag, so it keeps none alive. */
export class Family {
  /** Rises whenever a write through the unique tag ends the group on some bytes. */
  epoch = 0
  memberships: Membership | null = null
}

/** Of an item that was made anew after a rest. Only its tags know their family, so it cannot be packed. */
export const LOST_FAMILY = new Family()

/** Rare facts, kept apart so that the common tag stays small. */
export class TagExtras {
  /** Of a mixed tag: where its cells are, and the shared tag that acts for it there. */
  cells: CellRanges = NO_CELLS
  inCells: Tag | null = null
  run: Run | null = null
  exposed = false
  birth: Birth | undefined = undefined
  settledReads: readonly Settled[] | null = null
  settledShares: readonly Settled[] | null = null
  settledStripes: readonly SettledStripes[] | null = null
}

const NO_CELLS: CellRanges = []

/** It does not extend `Provenance`: V8 builds an object of a base class much faster. */
export class Tag implements Provenance {
  readonly allocation: Allocation
  low = 0
  high = 0
  readVersion = 0
  writeVersion = 0
  readonly id: number
  readonly kind: Kind
  /** The addresses that it was made for. */
  readonly start: number
  readonly end: number
  /** Items lie in order of rank: twice its number for a unique tag, and one more for the group above it. */
  readonly rank: number
  /**
   * A shared tag is valid where its group dates from this epoch of its family, or an earlier one. A read-only
   * tag is valid where no write has been stamped with this epoch of its allocation, or a later one.
   */
  readonly epoch: number
  family: Family | null
  /** The rest of the stack. Segments share it, so it changes only to a stack that means the same. */
  below: Tag = this
  /** How many items have been pushed since the stack was last packed. */
  height = 0
  /** How many calls protect it, or `WEAK`. */
  protection = 0
  nextProtected: Tag | null = null
  /** Only references that the borrow checker has followed can have it. See `lending.ts`. */
  isPrivate = false
  extras: TagExtras | null = null

  constructor(
    allocation: Allocation,
    id: number,
    kind: Kind,
    start: number,
    end: number,
    rank: number,
    epoch: number,
    family: Family | null,
  ) {
    this.allocation = allocation
    this.id = id
    this.kind = kind
    this.start = unboxed(start)
    this.end = unboxed(end)
    this.rank = rank
    this.epoch = epoch
    this.family = family
  }
}

/** All that it takes to find a unique or shared tag's item on a stack. */
export type Place = Pick<Tag, 'kind' | 'rank' | 'epoch' | 'family'>

/** Lies under every stack, and stands for an unknown bottom. */
export const FLOOR = new Tag(WILDCARD.allocation, 0, SHARED, 0, 0, 0, 0, null)

export function familyOf(tag: Tag): Family {
  tag.family ??= new Family()
  return tag.family
}

export function extrasOf(tag: Tag): TagExtras {
  tag.extras ??= new TagExtras()
  return tag.extras
}

/** An item that is no pointer's tag. */
export function newItem(kind: Kind, rank: number, epoch: number, family: Family | null, below: Tag): Tag {
  const item = new Tag(FLOOR.allocation, 0, kind, 0, 0, rank, epoch, family)
  item.below = below
  item.height = below.height + 1
  return item
}

/** The same item on another stack. */
export function copyOnto(item: Tag, below: Tag): Tag {
  const copy = newItem(item.kind, item.rank, item.epoch, familyOf(item), below)
  if (item.kind === PACKED) copy.extras = item.extras
  return copy
}

/** Puts the items from `top` down to `old`, which is not one of them, onto another stack. */
export function rebase(top: Tag, old: Tag, base: Tag): Tag {
  if (top === old) return base
  const moved: Tag[] = []
  for (let item = top; item !== old; item = item.below) moved.push(item)
  return moved.reduceRight((below, item) => copyOnto(item, below), base)
}

/** The highest item whose rank is at most this. */
export function seek(top: Tag, rank: number): Tag {
  let item = top
  while (item.rank > rank) item = item.below
  return item
}

/** The item of a unique or shared tag on a stack, unless it is packed there. */
export function itemIn(top: Tag, tag: Place): Tag | null {
  const item = seek(top, tag.rank)
  return item.rank === tag.rank && item.kind === tag.kind && item.epoch <= tag.epoch ? item : null
}
