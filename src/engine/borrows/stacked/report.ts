/** Explains what Stacked Borrows forbids, and shows its state. */
import type { Finding } from '../../finding.ts'
import type { Allocation } from '../../memory/allocation.ts'
import { hasFrozenByte } from '../cell-ranges.ts'
import type { Change } from '../story.ts'
import { type Party, type Violation, violation } from '../violation.ts'
import type { Cause } from '../wording.ts'
import { type StackSegment, stacksOf } from './state.ts'
import { extrasOf, FLOOR, MIXED, PACKED, READ_ONLY, type Tag, UNIQUE } from './tag.ts'

const model = 'Stacked Borrows'

/** Whether a change took a tag off some stack, if it was still there. */
export function harms(change: Change<number>, tag: Tag): boolean {
  const start = Math.max(change.start, tag.start)
  const end = Math.min(change.end, tag.end)
  if (start >= end) return false
  if (tag.kind === READ_ONLY) return change.write
  if (tag.kind !== MIXED) return change.actor < tag.rank && (change.write || tag.kind === UNIQUE)
  const { cells, inCells } = extrasOf(tag)
  return hasFrozenByte(cells, start - tag.start, end - tag.start)
    ? change.write
    : harms(change, inCells as Tag)
}

function partyOf(tag: Tag): Party {
  return { id: tag.id, birth: stacksOf(tag.allocation).story?.birthOf(tag) }
}

/** No item allows this use of these bytes. */
export function refusal(pointer: Tag, start: number, end: number, writes: boolean, cause: Cause): Finding {
  const { allocation } = pointer
  let kind: Violation = 'invalidated'
  if (start < pointer.start || end > pointer.end) kind = 'out-of-range'
  else if (writes && (pointer.kind === READ_ONLY || pointer.kind === MIXED)) kind = 'read-only'
  const harm = kind === 'invalidated' ? stacksOf(allocation).story?.firstHarm(pointer, start) : undefined
  return violation(kind, { model, allocation, cause, start, end, pointer: partyOf(pointer), harm })
}

export function unexposed(allocation: Allocation, start: number, end: number, cause: Cause): Finding {
  return violation('unexposed', { model, allocation, cause, start, end, pointer: null })
}

export function protectorViolation(
  kind: Violation,
  tag: Tag,
  segment: StackSegment,
  pointer: Tag | null,
  cause: Cause,
): Finding {
  return violation(kind, {
    model,
    allocation: tag.allocation,
    cause,
    start: Math.max(tag.start, segment.start),
    end: Math.min(tag.end, segment.end),
    pointer: pointer && partyOf(pointer),
    objector: partyOf(tag),
  })
}

function describeItem(item: Tag): string {
  if (item.kind === PACKED) return '...'
  return `${item.kind === UNIQUE ? 'unique' : 'shared-above'}(${Math.floor(item.rank / 2)})`
}

/** A line for each segment, with its stack from the bottom up. */
export function describe(allocation: Allocation): string {
  const stacks = stacksOf(allocation)
  for (let at = allocation.base; at < allocation.base + allocation.size; )
    at = stacks.joinBack(stacks.stripeAt(stacks.find(at), at)).end
  let text = ''
  for (const segment of stacks) {
    const items: string[] = []
    if (stacks.mayHaveReaders(segment, segment.start, segment.end)) items.push('read-only')
    for (let item = segment.top; item !== FLOOR; item = item.below) items.push(describeItem(item))
    if (segment.wildcards?.unknownBelow) items.push(`unknown(..${segment.wildcards.unknownBelow})`)
    text += `${segment.start - allocation.base}..${segment.end - allocation.base}: ${items.reverse().join(' ')}\n`
  }
  return text
}
