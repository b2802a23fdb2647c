/**
 * The accesses that a later one could race with. As in FastTrack (Flanagan and Freund 2009), an access is
 * dated by one thread's time, not by a whole clock. Records never change, so ranges of memory share them.
 */
import type { Stack } from '../../finding.ts'
import type { Thread } from '../thread.ts'
import { timeAt, type VectorClock } from '../vector-clock.ts'

export type AccessKind =
  | 'read'
  | 'write'
  | 'allocation'
  | 'free'
  /** Making a reference counts as an access, since the compiler may insert one there. */
  | 'reference-read'
  | 'reference-write'
  | 'atomic-load'
  | 'atomic-store'
  | 'atomic-update'

/** What one thread does between two of its releases. No other thread can tell those moments apart. */
export class Epoch {
  readonly thread: Thread | null
  readonly slot: number
  readonly time: number
  /** Stands for every write in this epoch, except to watched allocations. */
  readonly written: Access

  constructor(thread: Thread | null, slot: number, time: number) {
    this.thread = thread
    this.slot = slot
    this.time = time
    this.written = new Access(this, 'write', null, null, null, 0)
  }

  precedes(clock: VectorClock): boolean {
    return this.time <= timeAt(clock, this.slot)
  }
}

/** How many records a list may gain, beyond its length, before those that no longer matter are dropped. */
const SPARE_RECORDS = 4

/** The head of a list of accesses, latest first. A list for plain memory is of reads, and ends in a write. */
export class Access {
  readonly epoch: Epoch
  readonly kind: AccessKind
  /** Only for a watched allocation. */
  readonly stack: Stack | null
  readonly earlier: Access | null
  /** The last record of the list. */
  readonly first: Access
  /** How many more records may be added before the list is pruned. */
  readonly room: number

  constructor(
    epoch: Epoch,
    kind: AccessKind,
    stack: Stack | null,
    earlier: Access | null,
    first: Access | null,
    room: number,
  ) {
    this.epoch = epoch
    this.kind = kind
    this.stack = stack
    this.earlier = earlier
    this.first = first ?? this
    this.room = room
  }
}

/** Before every thread's first moment. */
export const BEGINNING = new Epoch(null, 0, 0)

/**
 * Adds an access to a list. Those that happened before it can go: whatever races with one of them races
 * with it too. The first record always stays.
 */
export function withAccess(
  list: Access,
  epoch: Epoch,
  clock: VectorClock,
  kind: AccessKind,
  stack: Stack | null,
): Access {
  let rest = list
  while (rest.earlier !== null && rest.epoch.precedes(clock)) rest = rest.earlier
  if (rest.earlier === null) return new Access(epoch, kind, stack, rest, rest, SPARE_RECORDS)
  if (rest.room === 0) rest = pruned(rest, clock)
  return new Access(epoch, kind, stack, rest, rest.first, rest.room - 1)
}

/** Keeps the latest record of each slot, unless it happened before `clock`. */
function pruned(list: Access, clock: VectorClock): Access {
  const kept = new Map<number, Access>()
  for (let access = list; access.earlier !== null; access = access.earlier) {
    if (!kept.has(access.epoch.slot) && !access.epoch.precedes(clock)) kept.set(access.epoch.slot, access)
  }
  const room = kept.size + SPARE_RECORDS
  return [...kept.values()].reduceRight(
    (rest, { epoch, kind, stack }) => new Access(epoch, kind, stack, rest, list.first, room),
    list.first,
  )
}

/** The latest access of the list that did not happen before `clock`. */
export function findConcurrent(list: Access, clock: VectorClock): Access | null {
  for (let access: Access | null = list; access !== null; access = access.earlier) {
    if (!access.epoch.precedes(clock)) return access
  }
  return null
}

/** Whether two lists say the same, as far as their heads can tell. */
export function isSameList(one: Access, other: Access): boolean {
  return (
    one === other ||
    (one.epoch === other.epoch && one.earlier === other.earlier && one.kind === other.kind && !one.stack)
  )
}
