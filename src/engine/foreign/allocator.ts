/** Rust's default global allocator, and Miri's own. */
import type { Int } from '../../bundle/ids.ts'
import { undefinedBehavior, unsupported } from '../finding.ts'
import { isImpossibleSize } from '../memory/impossible-sizes.ts'
import { NULL } from '../memory/pointer.ts'
import type { Machine } from '../runtime/machine.ts'
import { RUST, type Shim, type ShimTable, shim } from '../runtime/shim.ts'

/** The greatest alignment that rustc allows. */
const MOST_ALIGN = 2 ** 29

/** The preconditions of `GlobalAlloc`. Gives the alignment. */
function checkRequest({ target }: Machine, size: Int, align: Int): number {
  if (size === 0) throw undefinedBehavior('library-misuse', 'the allocator is asked for 0 bytes')
  if (size >= 2 ** (target.pointerSize * 8 - 1)) {
    throw undefinedBehavior('library-misuse', 'the allocator is asked for more than `isize::MAX` bytes')
  }
  if (align > MOST_ALIGN) throw unsupported(`an alignment of ${align} is more than rustc supports`)
  const small = Number(align)
  if (small === 0 || (small & (small - 1)) !== 0) {
    throw undefinedBehavior(
      'library-misuse',
      `the allocator is asked for an alignment of ${align}, which is no power of two`,
    )
  }
  return small
}

function allocate(kind: 'rust-heap' | 'miri-heap', zeroed: boolean): Shim {
  return shim(
    ['usize', 'usize'],
    'ptr',
    (machine, size, wanted) => {
      const align = checkRequest(machine, size, wanted)
      return isImpossibleSize(size) ? NULL : machine.memory.allocateHeap(size, align, kind, zeroed)
    },
    RUST,
  )
}

function free(kind: 'rust-heap' | 'miri-heap'): Shim {
  return shim(
    ['ptr', 'usize', 'usize'],
    'void',
    (machine, pointer, size, align) => machine.memory.free(pointer, kind, { size, align }),
    RUST,
  )
}

/** The standard library provides these. A program without it has to bring its own. */
export const defaultAllocatorShims: ShimTable = {
  __rust_alloc: allocate('rust-heap', false),
  __rust_alloc_zeroed: allocate('rust-heap', true),
  __rust_dealloc: free('rust-heap'),
  __rust_realloc: shim(
    ['ptr', 'usize', 'usize', 'usize'],
    'ptr',
    (machine, pointer, size, wanted, newSize) => {
      const align = checkRequest(machine, newSize, wanted)
      const old = { size, align }
      if (!isImpossibleSize(newSize))
        return machine.memory.reallocate(pointer, 'rust-heap', newSize, align, old)
      machine.memory.checkFree(pointer, 'rust-heap', old)
      return NULL
    },
    RUST,
  ),
}

export const miriAllocatorShims: ShimTable = {
  miri_alloc: allocate('miri-heap', false),
  miri_dealloc: free('miri-heap'),
}
