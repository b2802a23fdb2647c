/** Packs the new items of all segments into one chain, so that the segments of a buffer's elements join again. */
import type { Allocation } from '../../memory/allocation.ts'
import { ArchiveSchedule } from '../archiving.ts'
import { session } from '../session.ts'
import { belowFamily, type Chain, canPack, join, packedItem, runOf } from './packing.ts'
import type { StackSegment, Stacks } from './state.ts'
import { FLOOR, PACKED, type Tag } from './tag.ts'

/** Deeper stacks share their items with their neighbours, and are packed as they grow. */
const DEEPEST = 40

/** Gives whether it has closed the allocation's windows. */
export function archiveIfDue(stacks: Stacks, allocation: Allocation): boolean {
  stacks.schedule ??= new ArchiveSchedule()
  const since = stacks.schedule.tick(stacks.count)
  if (since === 0) return false
  const lowestRank = 2 * since + 2
  // No run has a limit of 0, so this chain never grows.
  const chain: Chain = { tip: 0 }
  const run = { chain, limit: 2 * session.clock + 1, disabledUpTo: 0 }
  let packed = FLOOR
  for (let segment: StackSegment | null = stacks.first; segment !== null; segment = segment.next) {
    const base = segment.stripes === null ? baseOf(segment.top, lowestRank) : segment.top
    if (base !== segment.top) {
      for (let item = segment.top; item !== base; item = belowFamily(item))
        join(chain, item, segment.start, segment.end)
      if (packed === FLOOR || packed.below !== base) packed = packedItem(lowestRank, run, base)
      segment.top = packed
    }
    segment = stacks.joinBack(segment)
  }
  allocation.version++
  return true
}

/** What lies under the items of this rank and above; `top` itself if they cannot all be packed. */
function baseOf(top: Tag, lowestRank: number): Tag {
  if (top.height > DEEPEST) return top
  let item = top
  for (; item.rank >= lowestRank; item = belowFamily(item)) if (!canPack(item)) return top
  return item.kind === PACKED && runOf(item).limit >= lowestRank ? top : item
}
