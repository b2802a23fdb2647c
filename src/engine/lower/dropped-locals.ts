/**
 * Locals whose address only their own drop takes. The drop may keep that address, so it must be good for as long
 * as the local's storage, and the same for each drop.
 *
 * Most such values are dropped once, at the end of their storage. They live in registers, and are spilled to
 * memory for the drop alone: no earlier pointer to them can exist. The others live in memory throughout.
 */
import type { LocalId } from '../../bundle/ids.ts'
import type { Body, Place } from '../../bundle/mir.ts'
import { isDirect, type PlaceUse, visitBlock } from './visit.ts'

/**
 * The locals that must outlast a drop in memory, of those that are not there anyway. For a parameter, that is
 * one that is given a new value. Any other the exporter marks, by keeping its storage statements.
 */
export function findOutlastingLocals(body: Body, inMemory: readonly boolean[]): Set<LocalId> {
  const found = new Set<LocalId>()
  const dropped = new Set<LocalId>()
  for (const { terminator, cleanup } of body.blocks) {
    if (terminator.kind !== 'drop' || cleanup) continue
    if (isDirect(terminator.place) && !inMemory[terminator.place.local]) dropped.add(terminator.place.local)
  }
  if (dropped.size === 0) return found
  const visit = (place: Place, use: PlaceUse): void => {
    const isWritten = use === 'write' && dropped.has(place.local) && isDirect(place)
    if (isWritten && body.parameters.includes(place.local)) found.add(place.local)
  }
  for (const block of body.blocks) {
    visitBlock(block, visit)
    for (const step of block.statements) {
      if (step.kind === 'storage-live' && dropped.has(step.local)) found.add(step.local)
    }
  }
  return found
}

/** Whether a spilled value's storage lasts until its frame ends. Otherwise it ends when the drop returns. */
export function spillLastsForFrame(body: Body, { local }: Place, isCleanup: boolean): boolean {
  return isCleanup || body.parameters.includes(local)
}
