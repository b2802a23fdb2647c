/**
 * The same integer, in V8's small form if it fits. Once a field has been given the other form, every object of its
 * class keeps that field in a box of its own, and passes the form on to whatever is computed from it.
 */
export function unboxed(value: number): number {
  const small = value | 0
  return small === value ? small : value
}
