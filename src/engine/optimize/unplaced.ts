/**
 * Has optimised code say when its frame's position is out of date, for a repeat that records stacks.
 *
 * Invariant: while an operation runs that does not note its own position, its frame holds `UNPLACED`.
 */
import type { Operation } from '../operations/operation.ts'
import { UNPLACED } from '../runtime/sites.ts'
import type { Draft } from './draft.ts'

/** Whether it can neither end the run nor become part of an allocation's history. */
function isSilent(each: Operation): boolean {
  switch (each.kind) {
    case 'apply':
      return each.detail.effect === 'none'
    case 'move':
    case 'address-of':
    case 'spend':
    case 'jump':
    case 'branch':
    case 'return':
    case 'resume':
    case 'depart':
    case 'stop':
      return true
    default:
      return false
  }
}

export function markUnplaced({ blocks, graph }: Draft): void {
  const endsMarked = graph.rank.map(() => false)
  for (const { index, operations } of blocks) {
    const sources = graph.predecessors[index]
    let isMarked = index !== 0 && sources.every((source) => endsMarked[source])
    for (const each of operations) {
      if (each.site !== 0) isMarked = false
      else if (!isMarked && !isSilent(each)) {
        each.site = UNPLACED
        isMarked = true
      }
    }
    endsMarked[index] = isMarked
  }
}
