/**
 * For each thread's slot, the latest of its times that is known to have happened. A missing entry is 0.
 * Clocks are partially ordered: two that each know something that the other does not are concurrent.
 *
 * A thread that is never joined keeps its slot for good, so there can be very many slots. A clock is therefore
 * a tree that never changes, and shares its parts with the clocks that it was made from. Making one costs in
 * proportion to the parts that differ. Up to `WIDTH` slots, it is a single leaf.
 */
export interface VectorClock {
  /** Each part stands for `1 << shift` slots, and has a smaller shift itself. It is 0 in a leaf. */
  readonly shift: number
  readonly parts: readonly VectorClock[]
  /** Only in a leaf. */
  readonly times: readonly number[]
}

const LEVEL_BITS = 4
const WIDTH = 1 << LEVEL_BITS
const NO_PARTS: readonly VectorClock[] = []

function leaf(times: readonly number[]): VectorClock {
  return { shift: 0, parts: NO_PARTS, times }
}

function branch(shift: number, parts: readonly VectorClock[]): VectorClock {
  return { shift, parts, times: NO_CLOCK.times }
}

/** Knows of nothing. */
export const NO_CLOCK = leaf([])

/** Its parts, as a branch with this shift would have them. */
function partsOf(clock: VectorClock, shift: number): readonly VectorClock[] {
  return clock.shift === shift ? clock.parts : [clock]
}

export function timeAt(clock: VectorClock, slot: number): number {
  if (slot < clock.times.length) return clock.times[slot]
  const { shift, parts } = clock
  return slot >> shift < parts.length ? timeAt(parts[slot >> shift], slot & ((1 << shift) - 1)) : 0
}

export function withTime(clock: VectorClock, slot: number, time: number): VectorClock {
  let { shift } = clock
  while (slot >> shift >= WIDTH) shift += LEVEL_BITS
  if (shift === 0) {
    const times = clock.times.slice()
    while (times.length <= slot) times.push(0)
    times[slot] = time
    return leaf(times)
  }
  const parts = partsOf(clock, shift).slice()
  const index = slot >> shift
  while (parts.length <= index) parts.push(NO_CLOCK)
  parts[index] = withTime(parts[index], slot - (index << shift), time)
  return branch(shift, parts)
}

/** The least clock that knows all that both do. Of two equal parts it takes the second's, so they become one. */
export function joined(first: VectorClock, second: VectorClock): VectorClock {
  if (first === second || second === NO_CLOCK) return first
  if (first === NO_CLOCK) return second
  const shift = Math.max(first.shift, second.shift)
  if (shift === 0) return joinedLeaves(first, second)
  const ours = partsOf(first, shift)
  const theirs = partsOf(second, shift)
  const parts: VectorClock[] = []
  let isFirst = true
  let isSecond = true
  for (let index = 0; index < ours.length || index < theirs.length; index++) {
    const our = index < ours.length ? ours[index] : NO_CLOCK
    const their = index < theirs.length ? theirs[index] : NO_CLOCK
    const part = joined(our, their)
    isFirst &&= part === our
    isSecond &&= part === their
    parts.push(part)
  }
  if (isSecond) return second
  return isFirst ? first : branch(shift, parts)
}

function joinedLeaves(first: VectorClock, second: VectorClock): VectorClock {
  if (areNoLater(first.times, second.times)) return second
  if (areNoLater(second.times, first.times)) return first
  const times = first.times.slice()
  for (let slot = 0; slot < second.times.length; slot++) {
    if (slot === times.length || second.times[slot] > times[slot]) times[slot] = second.times[slot]
  }
  return leaf(times)
}

function areNoLater(times: readonly number[], others: readonly number[]): boolean {
  for (let slot = 0; slot < times.length; slot++) {
    if (times[slot] > (slot < others.length ? others[slot] : 0)) return false
  }
  return true
}
