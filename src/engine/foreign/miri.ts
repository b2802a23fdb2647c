/** The `miri_*` functions through which a program talks to the engine about its memory. */
import type { Int } from '../../bundle/ids.ts'
import { undefinedBehavior, unsupported } from '../finding.ts'
import { isAligned } from '../memory/alignment.ts'
import { type Allocation, extrasOf } from '../memory/allocation.ts'
import { readCString, writeBytes } from '../memory/data.ts'
import { danglingPointer } from '../memory/faults.ts'
import { type Pointer, WILDCARD } from '../memory/pointer.ts'
import { trackAllocation } from '../observe/allocations.ts'
import { hostToTargetPath } from '../os/paths.ts'
import type { Machine } from '../runtime/machine.ts'
import { RUST, type Shim, type ShimTable, shim } from '../runtime/shim.ts'
import { readSlice } from './harness.ts'

/** The allocations whose numbers the program has asked for. */
function numberedAllocations(): Map<Int, Allocation> {
  return new Map()
}

function allocationOf(machine: Machine, { address, provenance }: Pointer): Allocation {
  const allocation = machine.memory.allocationOf(address, provenance)
  if (allocation === undefined) throw danglingPointer('reference', 0, address, provenance)
  return allocation
}

function allocationNumber(machine: Machine, pointer: Pointer): number {
  const allocation = allocationOf(machine, pointer)
  machine.state(numberedAllocations).set(allocation.id, allocation)
  return allocation.id
}

function printBorrowState(machine: Machine, id: Int, showUnnamed: boolean): void {
  const allocation = machine.state(numberedAllocations).get(id)
  const text = allocation?.live
    ? machine.memory.model.describe(allocation, showUnnamed)
    : `allocation ${id} is not live\n`
  machine.host.write('stderr', new TextEncoder().encode(text))
}

function addStaticRoot(machine: Machine, pointer: Pointer): void {
  const allocation = allocationOf(machine, pointer)
  if (pointer.address !== allocation.base)
    throw unsupported('`miri_static_root` needs a pointer to the start of an allocation')
  machine.addLeakRoot(allocation)
}

function promiseAlignment(machine: Machine, { address, provenance }: Pointer, wanted: Int): void {
  const align = Math.min(Number(wanted), 2 ** 29)
  if (wanted === 0 || (BigInt(wanted) & (BigInt(wanted) - 1n)) !== 0n) {
    throw unsupported(`\`miri_promise_symbolic_alignment\` needs a power of two, not ${wanted}`)
  }
  if (!isAligned(address, align)) {
    throw unsupported(
      `\`miri_promise_symbolic_alignment\` is given a pointer that is not aligned to ${align} bytes`,
    )
  }
  const allocation = machine.memory.allocationOf(address, provenance)
  if (allocation === undefined || align <= (allocation.extras?.promisedAlignment?.align ?? allocation.align))
    return
  extrasOf(allocation).promisedAlignment = { offset: Number(address) - allocation.base, align }
}

/** Gives 0, or the size that the buffer needs. */
function convertPath(machine: Machine, path: Pointer, buffer: Pointer, size: Int): Int {
  if (machine.options.isolation)
    throw unsupported('`miri_host_to_target_path` needs `-Zmiri-disable-isolation`')
  const converted = hostToTargetPath(machine, readCString(machine.memory, path))
  if (converted.length >= size) return converted.length + 1
  writeBytes(machine.memory, buffer, Uint8Array.of(...converted, 0))
  return 0
}

function writeTo(stream: 'stdout' | 'stderr'): Shim {
  return shim(['any'], 'void', (machine, text) => machine.host.write(stream, readSlice(machine, text)), RUST)
}

export const miriShims: ShimTable = {
  miri_get_alloc_id: shim(['ptr'], 'u64', allocationNumber, RUST),
  miri_print_borrow_state: shim(['u64', 'bool'], 'void', printBorrowState, RUST),
  miri_pointer_name: shim(
    ['ptr', 'u8', 'any'],
    'void',
    (machine, { provenance }, generation, name) => {
      if (provenance === null || provenance === WILDCARD || !provenance.allocation.live) {
        throw undefinedBehavior(
          'dangling-pointer',
          '`miri_pointer_name` is given a pointer with no tag to name',
        )
      }
      machine.memory.model.name(provenance, generation, new TextDecoder().decode(readSlice(machine, name)))
    },
    RUST,
  ),
  miri_static_root: shim(['ptr'], 'void', addStaticRoot, RUST),
  miri_track_alloc: shim(
    ['ptr'],
    'void',
    (machine, pointer) => trackAllocation(machine, allocationOf(machine, pointer)),
    RUST,
  ),
  // Neither aliasing model keeps dead tags, so there is nothing to collect.
  miri_run_provenance_gc: shim([], 'void', () => {}, RUST),
  miri_promise_symbolic_alignment: shim(['ptr', 'usize'], 'void', promiseAlignment, RUST),
  miri_host_to_target_path: shim(['ptr', 'ptr', 'usize'], 'usize', convertPath, RUST),
  miri_write_to_stdout: writeTo('stdout'),
  miri_write_to_stderr: writeTo('stderr'),
}
