/** How many objects the roots keep alive: a measure of memory that is the same on every machine. */
export function countReachable(roots: readonly object[], { withElements = false } = {}): number {
  const seen = new Set<object>(roots)
  let elements = 0
  for (const object of seen) {
    if (withElements && Array.isArray(object)) elements += object.length
    for (const value of Object.values(object)) {
      if (typeof value === 'object' && value !== null) seen.add(value)
    }
  }
  return seen.size + elements
}
