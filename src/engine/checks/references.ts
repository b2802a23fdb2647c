/** The rule for references and boxes: non-null, aligned, and to live bytes. */
import type { Bundle } from '../../bundle/bundle.ts'
import type { ByteSize, Int } from '../../bundle/ids.ts'
import type { Type } from '../../bundle/types.ts'
import { undefinedBehavior } from '../finding.ts'
import type { Address, Provenance } from '../memory/pointer.ts'
import { format } from '../memory/store.ts'
import { machine } from '../runtime/machine.ts'

export function checkReference(address: Address, tag: Provenance | null, size: Int, align: ByteSize): void {
  if (tag !== null && typeof address === 'number' && typeof size === 'number') {
    const allocation = tag.allocation
    const offset = address - allocation.base
    if (allocation.live && offset >= 0 && offset + size <= allocation.size && (address & (align - 1)) === 0)
      return
  }
  checkReferenceFully(address, tag, size, align)
}

export function checkReferenceFully(
  address: Address,
  tag: Provenance | null,
  size: Int,
  align: ByteSize,
): void {
  if (size !== 0) machine.memory.locate(address, tag, size, 'reference')
  if (address === 0) throw undefinedBehavior('dangling-pointer', 'a reference or box is null')
  machine.memory.checkAligned(address, tag, align, 'reference')
}

/** One in a `MaybeDangling` needs no bytes, but there must be room for them among the addresses. */
export function checkDanglingReference(
  address: Address,
  tag: Provenance | null,
  size: Int,
  align: ByteSize,
): void {
  checkReferenceFully(address, tag, 0, align)
  if (BigInt(address) + BigInt(size) >= 1n << BigInt(8 * format.pointerSize))
    throw undefinedBehavior(
      'invalid-value',
      'the target of a reference or box would reach past the last address',
    )
}

/** For a reference that is known to be aligned. One from a `MaybeDangling` may never have been in bounds. */
export function checkStillLive(address: Address, tag: Provenance | null, size: Int): void {
  if (size !== 0) checkReference(address, tag, size, 1)
}

/** A reference to a type with no values has none either. */
export function hasNoValues(bundle: Bundle, type: Type): boolean {
  if (type.kind === 'pointer' && type.reference) return hasNoValues(bundle, bundle.type(type.pointee))
  return type.uninhabited
}

export function rejectUninhabitedPointee(pointee: Type): never {
  throw undefinedBehavior(
    'invalid-value',
    `a reference or box points to \`${pointee.name}\`, which has no values`,
  )
}

/** The bytes of a slice; a length that no slice can have is a finding. */
export function sliceBytes(length: Int, stride: ByteSize, slice: Type): Int {
  if (typeof length === 'number' && length * stride < 2 ** 30) return length * stride
  return machine.program.extents.of(slice, length).size
}
