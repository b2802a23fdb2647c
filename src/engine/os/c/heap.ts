/** The `malloc` family. */
import type { ByteSize, Int } from '../../../bundle/ids.ts'
import { undefinedBehavior } from '../../finding.ts'
import { describeKind } from '../../memory/allocation.ts'
import { writeBytes, writePointer } from '../../memory/data.ts'
import { historyOf } from '../../memory/faults.ts'
import { isImpossibleSize } from '../../memory/impossible-sizes.ts'
import { isNull, type Pointer } from '../../memory/pointer.ts'
import { canonical } from '../../numeric/int.ts'
import type { Machine } from '../../runtime/machine.ts'
import { type ShimTable, shim } from '../../runtime/shim.ts'
import { returningError } from '../errno.ts'
import { SystemError } from '../system-error.ts'

export function checkObjectSize(size: Int): void {
  if (isImpossibleSize(size)) throw new SystemError('ENOMEM')
}

/** C promises only the alignment of a fundamental type that fits in the block, and jemalloc gives no more. */
function alignmentFor({ target }: Machine, size: Int): ByteSize {
  let align = target.pointerSize * 2
  while (align > 1 && align > size) align /= 2
  return align
}

function isPowerOfTwo(value: Int): boolean {
  return value > 0 && (BigInt(value) & (BigInt(value) - 1n)) === 0n
}

function product(count: Int, size: Int): Int {
  return canonical(BigInt(count) * BigInt(size))
}

function malloc(machine: Machine, size: Int, align = 1, zeroed = false): Pointer {
  checkObjectSize(size)
  checkObjectSize(align)
  return machine.memory.allocateHeap(size, Math.max(align, alignmentFor(machine, size)), 'c-heap', zeroed)
}

/** A block that the program must `free`. */
export function mallocCopy(machine: Machine, data: Uint8Array): Pointer {
  const copy = malloc(machine, data.length)
  writeBytes(machine.memory, copy, data)
  return copy
}

function realloc(machine: Machine, old: Pointer, size: Int): Pointer {
  if (isNull(old)) return malloc(machine, size)
  if (size === 0) {
    throw undefinedBehavior('library-misuse', '`realloc` to a size of zero', {
      help: ['C23 leaves this undefined; call `free`'],
    })
  }
  machine.memory.checkFree(old, 'c-heap')
  checkObjectSize(size)
  return machine.memory.reallocate(old, 'c-heap', size, alignmentFor(machine, size))
}

/** Just what was asked for, so that a program that counts on spare room is caught. */
function usableSize({ memory }: Machine, block: Pointer): ByteSize {
  if (isNull(block)) return 0
  const allocation = memory.locate(block.address, block.provenance, 0, 'read')
  const isBlock = allocation.kind === 'c-heap'
  if (isBlock && block.address === allocation.base) return allocation.size
  const given = isBlock ? 'a pointer that is not to the start of its block' : describeKind(allocation.kind)
  throw undefinedBehavior('library-misuse', `\`malloc_usable_size\` is given ${given}`, {
    ...historyOf(allocation),
    help: ['it takes only a pointer that `malloc` or one of its kin returned'],
  })
}

export const heapShims: ShimTable = {
  malloc: shim(['usize'], 'ptr', (machine, size) => malloc(machine, size)),
  calloc: shim(['usize', 'usize'], 'ptr', (machine, count, size) =>
    malloc(machine, product(count, size), 1, true),
  ),
  realloc: shim(['ptr', 'usize'], 'ptr', realloc),
  free: shim(['ptr'], 'void', (machine, pointer) => {
    if (!isNull(pointer)) machine.memory.free(pointer, 'c-heap')
  }),
}

export const unixHeapShims: ShimTable = {
  posix_memalign: returningError(
    shim(['ptr', 'usize', 'usize'], 'i32', (machine, result, align, size) => {
      if (!isPowerOfTwo(align) || align < machine.target.pointerSize) throw new SystemError('EINVAL')
      writePointer(machine.memory, result, malloc(machine, size, Number(align)))
      return 0
    }),
  ),
  aligned_alloc: shim(['usize', 'usize'], 'ptr', (machine, align, size) => {
    if (!isPowerOfTwo(align) || BigInt(size) % BigInt(align) !== 0n) throw new SystemError('EINVAL')
    return malloc(machine, size, Number(align))
  }),
}

export const linuxHeapShims: ShimTable = {
  malloc_usable_size: shim(['ptr'], 'usize', usableSize),
  reallocarray: shim(['ptr', 'usize', 'usize'], 'ptr', (machine, old, count, size) =>
    realloc(machine, old, product(count, size)),
  ),
  memalign: shim(['usize', 'usize'], 'ptr', (machine, align, size) => {
    if (!isPowerOfTwo(align)) throw new SystemError('EINVAL')
    return malloc(machine, size, Number(align))
  }),
}
