/**
 * For each thread's slot, the latest of its times that is known to have happened. A missing entry is 0.
 * Clocks are partially ordered: two that each know something that the other does not are concurrent.
 */
export type VectorClock = readonly number[]

/** Knows of nothing. */
export const NO_CLOCK: VectorClock = []

export function timeAt(clock: VectorClock, slot: number): number {
  return slot < clock.length ? clock[slot] : 0
}

/** Whether `later` knows all that `earlier` does. */
export function precedes(earlier: VectorClock, later: VectorClock): boolean {
  for (let slot = 0; slot < earlier.length; slot++) {
    if (earlier[slot] > timeAt(later, slot)) return false
  }
  return true
}

export function joinInto(target: number[], source: VectorClock): void {
  for (let slot = 0; slot < source.length; slot++) {
    if (slot === target.length) target.push(source[slot])
    else if (source[slot] > target[slot]) target[slot] = source[slot]
  }
}

/** The least clock that knows all that both do. It may be `first` itself, and is never `second`. */
export function joined(first: VectorClock, second: VectorClock): VectorClock {
  if (precedes(second, first)) return first
  const result = second.slice()
  joinInto(result, first)
  return result
}
