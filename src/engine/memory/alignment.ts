/** The rule that a pointer is aligned, by its address or by what its allocation promises. */
import type { ByteSize } from '../../bundle/ids.ts'
import { type Finding, hex, undefinedBehavior } from '../finding.ts'
import type { Allocation } from './allocation.ts'
import type { Address } from './pointer.ts'

/** The greatest power of two that divides `value`. Zero is divided by every alignment. */
function alignmentOf(value: Address): number {
  const wide = BigInt(value)
  return wide === 0n ? Number.POSITIVE_INFINITY : Number(wide & -wide)
}

export function isAligned(address: Address, align: ByteSize): boolean {
  return typeof address === 'number' ? (address & (align - 1)) === 0 : alignmentOf(address) >= align
}

/** The alignment that a pointer has wherever its allocation lies. */
export function symbolicAlignment(address: Address, allocation: Allocation): number {
  const offset = BigInt(address) - BigInt(allocation.base)
  const promised = allocation.extras?.promisedAlignment
  const byPromise = promised ? Math.min(promised.align, alignmentOf(offset - BigInt(promised.offset))) : 1
  return Math.max(byPromise, Math.min(allocation.align, alignmentOf(offset)))
}

/** `what` is such as "read" or "reference". */
export function misaligned(
  what: string,
  address: Address,
  align: ByteSize,
  has = alignmentOf(address),
): Finding {
  return undefinedBehavior('unaligned', `${what} through a pointer that is not aligned to ${align} bytes`, {
    details: [`the address is ${hex(address)}, with an alignment of ${has}`],
  })
}
