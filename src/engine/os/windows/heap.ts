/** The process's heap. Its flags are not in std's bindings, and are the same on every Windows. */
import { hex, unsupported } from '../../finding.ts'
import { isNull, NULL } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { type ShimTable, shim } from '../../runtime/shim.ts'
import { checkObjectSize } from '../c/heap.ts'

/** No real handle is odd. */
const PROCESS_HEAP = 1
const HEAP_NO_SERIALIZE = 0x1
const HEAP_ZERO_MEMORY = 0x8

function wantsZeros(call: string, word: number): boolean {
  if (word & ~(HEAP_NO_SERIALIZE | HEAP_ZERO_MEMORY)) {
    throw unsupported(`\`${call}\` with the flags ${hex(word)} is not emulated`)
  }
  return (word & HEAP_ZERO_MEMORY) !== 0
}

/** `MEMORY_ALLOCATION_ALIGNMENT`. */
function alignment({ target }: Machine): number {
  return target.pointerSize * 2
}

export const heapShims: ShimTable = {
  GetProcessHeap: shim([], 'handle', () => PROCESS_HEAP),
  HeapAlloc: shim(['handle', 'u32', 'usize'], 'ptr', (machine, _heap, word, size) => {
    checkObjectSize(size)
    return machine.memory.allocateHeap(
      size,
      alignment(machine),
      'windows-heap',
      wantsZeros('HeapAlloc', word),
    )
  }),
  HeapReAlloc: shim(['handle', 'u32', 'ptr', 'usize'], 'ptr', (machine, _heap, word, old, size) => {
    machine.memory.checkFree(old, 'windows-heap')
    checkObjectSize(size)
    const zeroed = wantsZeros('HeapReAlloc', word)
    return machine.memory.reallocate(old, 'windows-heap', size, alignment(machine), undefined, zeroed)
  }),
  HeapFree: shim(['handle', 'u32', 'ptr'], 'i32', (machine, _heap, _word, block) => {
    if (!isNull(block)) machine.memory.free(block, 'windows-heap')
    return 1
  }),
  LocalFree: shim(['ptr'], 'ptr', (machine, block) => {
    if (!isNull(block)) machine.memory.free(block, 'windows-local')
    return NULL
  }),
}
