/** The words for what a program does with a pointer. */

import type { Reborrow } from '../memory/aliasing-model.ts'
import type { Allocation } from '../memory/allocation.ts'

/** What asks for a permission. `release` is the end of a call that protected a reference. */
export type Cause = Reborrow['pointer'] | 'two-phase' | 'read' | 'write' | 'free' | 'release' | 'allocation'

const names: Record<Cause, string> = {
  mutable: 'a mutable reference',
  'two-phase': 'a two-phase mutable reference',
  shared: 'a shared reference',
  box: 'a `Box`',
  'raw-mutable': 'a `*mut` pointer',
  'raw-const': 'a `*const` pointer',
  'in-place': 'a place that is passed to a call',
  allocation: 'the first pointer to its allocation',
  read: 'a read',
  write: 'a write',
  free: 'a free',
  release: 'the end of a call',
}

export function nameOf(cause: Cause): string {
  return names[cause]
}

function isAccess(cause: Cause): boolean {
  return cause === 'read' || cause === 'write' || cause === 'free'
}

/** Such as "write", or "making a mutable reference". */
export function describeAct(cause: Cause): string {
  if (cause === 'in-place') return 'passing a place to a call'
  if (cause === 'release') return 'returning from a call'
  return isAccess(cause) ? cause : `making ${names[cause]}`
}

/** The same, ready to be followed by a pointer: "write through", "making a mutable reference from". */
export function describeUse(cause: Cause): string {
  const isThrough = isAccess(cause) || cause === 'in-place' || cause === 'release'
  return `${describeAct(cause)} ${isThrough ? 'through' : 'from'}`
}

/** Such as "by a write", or "by making a mutable reference". */
export function describeMeans(cause: Cause): string {
  return `by ${isAccess(cause) ? names[cause] : describeAct(cause)}`
}

export function describeBytes(allocation: Allocation, start: number, end: number): string {
  return `bytes ${start - allocation.base}..${end - allocation.base} of allocation ${allocation.id}`
}
