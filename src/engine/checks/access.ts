/** The checks that are made on each use of a pointer: a fast test, else memory's full rules. */
import type { ByteSize, Int } from '../../bundle/ids.ts'
import { undefinedBehavior } from '../finding.ts'
import type { Address, Provenance } from '../memory/pointer.ts'
import { format, type StoreIndex } from '../memory/store.ts'
import { canonical, wrap } from '../numeric/int.ts'
import { machine } from '../runtime/machine.ts'

/**
 * Checks a read of `size` bytes at `offset` from a place's base pointer, and finds them in the store.
 * `align` applies to the base: a field of a misaligned struct is misaligned, wherever it falls.
 *
 * An open window answers for liveness, bounds and borrows (see `Provenance`). That leaves the base, which must
 * be in bounds too (`directFrom` tells, and bars bytes that are not yet cleared), and the observers, who are
 * told of no access to no bytes. `offset` is never negative, and alignment is judged by the address: the other
 * modes use `readFully`.
 */
export function read(
  base: Address,
  tag: Provenance | null,
  offset: number,
  size: ByteSize,
  align: ByteSize,
): StoreIndex {
  if (tag !== null && typeof base === 'number') {
    const allocation = tag.allocation
    const address = base + offset
    if (
      tag.readVersion === allocation.version &&
      address >= tag.low &&
      address + size <= tag.high &&
      base >= allocation.directFrom &&
      (base & (align - 1)) === 0
    ) {
      const { observer } = machine.memory
      if (observer !== null && size > 0) observer.read(allocation, address, size)
      return address + allocation.storeDelta
    }
  }
  return readFully(base, tag, offset, size, align)
}

/** The twin of `read`. They are kept apart so that V8 inlines each whole, with no test of which it is. */
export function write(
  base: Address,
  tag: Provenance | null,
  offset: number,
  size: ByteSize,
  align: ByteSize,
): StoreIndex {
  if (tag !== null && typeof base === 'number') {
    const allocation = tag.allocation
    const address = base + offset
    if (
      tag.writeVersion === allocation.version &&
      address >= tag.low &&
      address + size <= tag.high &&
      base >= allocation.directFrom &&
      (base & (align - 1)) === 0
    ) {
      const { observer } = machine.memory
      if (observer !== null && size > 0) observer.write(allocation, address, size)
      return address + allocation.storeDelta
    }
  }
  return writeFully(base, tag, offset, size, align)
}

export function readFully(
  base: Address,
  tag: Provenance | null,
  offset: Int,
  size: ByteSize,
  align: ByteSize,
): StoreIndex {
  return machine.memory.read(checkBase(base, tag, offset, size, align, 'read'), tag, size)
}

export function writeFully(
  base: Address,
  tag: Provenance | null,
  offset: Int,
  size: ByteSize,
  align: ByteSize,
): StoreIndex {
  return machine.memory.write(checkBase(base, tag, offset, size, align, 'write'), tag, size)
}

/** Bounds come before alignment, so that a dangling pointer is reported as that. */
function checkBase(
  base: Address,
  tag: Provenance | null,
  offset: Int,
  size: ByteSize,
  align: ByteSize,
  use: 'read' | 'write',
): Address {
  const { memory } = machine
  if (offset !== 0 && size > 0 && tag?.allocation.live === false) memory.locate(base, tag, size, use)
  const address = project(base, tag, offset)
  if (align > 1) {
    if (size > 0) memory.locate(address, tag, size, use)
    memory.checkAligned(base, tag, align, use)
  }
  return address
}

/** Moves a pointer within its allocation, as a field projection or `offset` does. */
export function project(base: Address, tag: Provenance | null, offset: Int): Address {
  if (tag !== null && typeof base === 'number' && typeof offset === 'number') {
    const { live, base: start, size } = tag.allocation
    const address = base + offset
    if (live && base >= start && base <= start + size && address >= start && address <= start + size)
      return address
  }
  if (offset === 0) return base
  machine.memory.locate(base, tag, offset, 'offset')
  return (base as number) + (offset as number)
}

const SMALL_COUNT = 2 ** 30

/** The `offset` intrinsic: `count` elements of `stride` bytes. */
export function offsetPointer(base: Address, tag: Provenance | null, count: Int, stride: ByteSize): Address {
  if (typeof count === 'number' && count < SMALL_COUNT && count > -SMALL_COUNT && stride < 4096) {
    const bytes = count * stride
    if (bytes < SMALL_COUNT && bytes > -SMALL_COUNT) return project(base, tag, bytes | 0)
  }
  return project(base, tag, byteCount(count, stride, 'a pointer offset'))
}

/** The bytes in `count` elements, which must fit an `isize`. */
export function byteCount(count: Int, stride: ByteSize, what: string): Int {
  if (typeof count === 'number' && count >= 0 && count * stride < SMALL_COUNT) return count * stride
  const bytes = canonical(BigInt(count) * BigInt(stride))
  if (wrap(bytes, format.pointerSize * 8, true) === bytes) return bytes
  throw undefinedBehavior('intrinsic', `the size in bytes of ${what} does not fit an \`isize\``)
}

/** The offset of an element. MIR built from Rust source has already asserted the bound. */
export function elementOffset(index: Int, length: Int, stride: ByteSize): number {
  if (!(index >= 0 && index < length)) {
    throw undefinedBehavior('out-of-bounds', `index ${index} is outside a slice of length ${length}`)
  }
  return stride === 0 ? 0 : Number(byteCount(index, stride, 'an index'))
}
