/**
 * Writes down an idle allocation's stacks, and builds them again (see `../resting.ts`). A tag finds its item by
 * rank, so an item that is made anew serves as well, and the tags that the program has dropped are garbage.
 */
import type { Allocation } from '../../memory/allocation.ts'
import { MOST_SEGMENTS, MOST_TAGS, newRecord, noteAwake, putToRest, RecordReader } from '../resting.ts'
import { createStacks, type StackSegment, type Stacks } from './state.ts'
import { FLOOR, LOST_FAMILY, newItem, PACKED, SHARED, type Tag, UNIQUE } from './tag.ts'

function canRest(stacks: Stacks): boolean {
  if (stacks.story !== null || stacks.isVague || stacks.count > MOST_SEGMENTS) return false
  return stacks.protectedUniques === null && stacks.protectedReaders === null
}

export function rest(allocation: Allocation): void {
  const stacks = allocation.borrows as Stacks
  if (!canRest(stacks)) return
  const { base } = allocation
  const record = newRecord()
  record.add(2 * stacks.epoch + Number(stacks.isStamped))
  record.add(Math.max(stacks.readersEnd - base, 0))
  if (stacks.readersEnd !== 0) record.add(stacks.readersStart - base)
  const items: Tag[] = []
  let firstTag = 0
  for (let segment: StackSegment | null = stacks.first; segment !== null; segment = segment.next) {
    const first = items.length
    for (let item = segment.top; item !== FLOOR; item = item.below) {
      if (item.kind === PACKED || items.push(item) > MOST_TAGS) return
    }
    if (segment.wildcards !== null || segment.stripes !== null) return
    record.add(segment.end - base)
    record.add(segment.stamp)
    // Each stack begins with the item of the allocation's first tag.
    firstTag = Math.floor(items[items.length - 1].rank / 2)
    for (let at = items.length - 1, rank = 2 * firstTag - 1; at >= first; rank = items[at--].rank) {
      const item = items[at]
      record.add(item.rank - rank)
      if (item.kind === SHARED) record.add(item.epoch)
    }
    record.add(0)
  }
  for (const item of items) item.below = FLOOR
  allocation.root = FLOOR
  putToRest(allocation, firstTag, record)
}

/** Makes the state of an allocation that may rest. */
export function wake(allocation: Allocation): Stacks {
  const text = allocation.resting as string
  noteAwake(allocation, rest)
  const stacks = createStacks(allocation, allocation.root as Tag)
  if (text === '') return stacks
  const { base, size, firstTag } = allocation
  const record = new RecordReader(text)
  const epoch = record.next()
  stacks.epoch = Math.floor(epoch / 2)
  stacks.isStamped = epoch % 2 === 1
  const readersEnd = record.next()
  if (readersEnd !== 0) {
    stacks.readersEnd = base + readersEnd
    stacks.readersStart = base + record.next()
  }
  for (let start = base; start < base + size; ) {
    const segment = stacks.carve(stacks.find(start), start, base + record.next())
    segment.stamp = record.next()
    segment.top = FLOOR
    let rank = 2 * firstTag - 1
    for (let rise = record.next(); rise !== 0; rise = record.next()) {
      rank += rise
      const isGroup = rank % 2 === 1
      segment.top = newItem(
        isGroup ? SHARED : UNIQUE,
        rank,
        isGroup ? record.next() : 0,
        LOST_FAMILY,
        segment.top,
      )
    }
    start = segment.end
  }
  return stacks
}
