/** Where the seed puts an allocation within the room that it is given. */
import type { ByteSize } from '../../bundle/ids.ts'

/** A seeded gap of up to this many bytes keeps addresses no better aligned than was asked. */
const GAP = 16
/** Room is handed out in multiples of this, so that two allocations can be adjacent. */
export const GRAIN = 8

/** The room that an allocation takes. Even an empty one has an address of its own. */
export function addressSpan(size: ByteSize, align: ByteSize): ByteSize {
  const least = (size === 0 ? 1 : size) + GAP + (align > GRAIN ? align : 0)
  return least + (-least & (GRAIN - 1))
}

/** The gap is a hash and not a draw, so that skipping an allocation needs only an addition. */
export function placeWithin(room: number, align: ByteSize, salt: number): number {
  const gap = (Math.imul(room ^ salt, 0x9e3779b1) >>> 24) % (GAP + 1)
  return room + (-room & (align - 1)) + (gap & -align)
}
