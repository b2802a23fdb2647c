/** What both models know of the current run. */
import type { ByteSize } from '../../bundle/ids.ts'
import type { BorrowContext } from '../memory/aliasing-model.ts'
import type { Allocation } from '../memory/allocation.ts'
import { type Address, type Provenance, WILDCARD } from '../memory/pointer.ts'
import { unboxed } from '../memory/unboxed.ts'
import { forgetAwake } from './resting.ts'

class Session {
  context!: BorrowContext
  /** The number of the newest tag. Each retag counts, even one that reuses a tag, so that runs agree. */
  clock = 0
  tracksTags = false
}

export const session = new Session()

export function begin(context: BorrowContext): void {
  session.context = context
  session.clock = 0
  forgetAwake()
  session.tracksTags = context.options.trackTags.length > 0
}

/** Tells the race detector of a retag that acts as an access. */
export function announce(allocation: Allocation, address: number, size: ByteSize, write: boolean): void {
  const { onRetag } = session.context
  if (onRetag !== null) onRetag(allocation, address, size, write)
}

/** The allocation in which a retag of no bytes makes a tag. If there is none, the pointer stays as it is. */
export function allocationAt(address: Address, parent: Provenance | null): Allocation | undefined {
  const allocation = parent === WILDCARD ? session.context.findExposed(address) : parent?.allocation
  return allocation?.live && allocation.kind !== 'opaque' ? allocation : undefined
}

/** Whether the pointer's read window holds these bytes. If it does, the address is a number. */
export function readsFreely(pointer: Provenance, address: Address, size: ByteSize): boolean {
  return (
    pointer.readVersion === pointer.allocation.version &&
    address >= pointer.low &&
    (address as number) + size <= pointer.high
  )
}

export function writesFreely(pointer: Provenance, address: Address, size: ByteSize): boolean {
  return (
    pointer.writeVersion === pointer.allocation.version &&
    address >= pointer.low &&
    (address as number) + size <= pointer.high
  )
}

export function openWindow(pointer: Provenance, low: number, high: number, forWriting: boolean): void {
  const { version } = pointer.allocation
  pointer.low = unboxed(low)
  pointer.high = unboxed(high)
  pointer.readVersion = version
  pointer.writeVersion = forWriting ? version : 0
}
