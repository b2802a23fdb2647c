/** Checked atomic accesses, for the intrinsics and for system functions such as futexes. */
import type { ByteSize, Int } from '../../bundle/ids.ts'
import { countOf, undefinedBehavior } from '../finding.ts'
import type { Allocation } from '../memory/allocation.ts'
import type { Address, Provenance } from '../memory/pointer.ts'
import { format } from '../memory/store.ts'
import { type Ordering, RELAXED } from '../threads/ordering.ts'
import type { Store } from '../threads/races/store-buffer.ts'
import { machine } from './machine.ts'

/** What an operation needs of its memory. Processors may use an instruction that writes for all but the first. */
export type Need = 'small-relaxed-load' | 'load' | 'write'

export function needOfLoad(size: ByteSize, ordering: Ordering): Need {
  return ordering === RELAXED && size <= format.pointerSize ? 'small-relaxed-load' : 'load'
}

/** Checks all but races. An atomic is aligned to its size, even where its integer type is not. */
export function checkAtomic(
  address: Address,
  provenance: Provenance | null,
  size: ByteSize,
  need: Need,
): Allocation {
  const { memory, threads } = machine
  if (provenance !== null && typeof address === 'number' && (address & (size - 1)) === 0) {
    const { allocation } = provenance
    const version = need === 'write' ? provenance.writeVersion : provenance.readVersion
    const isInWindow =
      version === allocation.version && address >= provenance.low && address + size <= provenance.high
    // The window answers for liveness, bounds and borrows. The race detector is told later; no other observer is.
    const isPlain = memory.observer === threads.races && machine.options.alignment !== 'symbolic'
    if (isInWindow && isPlain && allocation.mutable && address >= allocation.directFrom) return allocation
  }
  const allocation = memory.locate(address, provenance, size, need === 'write' ? 'write' : 'read')
  memory.checkAligned(address, provenance, size, 'atomic access')
  if (!allocation.mutable && need !== 'small-relaxed-load') {
    const message = `atomic access to ${countOf(size, 'byte')} of read-only memory`
    throw undefinedBehavior('read-only', message, {
      help: ['only a `Relaxed` load of up to the size of a pointer may use read-only memory'],
    })
  }
  const { races } = threads
  if (races !== null) races.isMuted = true
  if (need === 'write') memory.write(address, provenance, size)
  else memory.read(address, provenance, size)
  if (races !== null) races.isMuted = false
  return allocation
}

export function fence(ordering: Ordering): void {
  const { threads } = machine
  threads.races?.atomics.fence(ordering)
  threads.noteEvent('fence', null)
}

/** Follows `checkAtomic`. Gives the store that was read, unless that is the one in memory. */
export function loadAtomic(
  allocation: Allocation,
  address: number,
  size: ByteSize,
  ordering: Ordering,
  mayBeOutdated: boolean,
): Store | null {
  const { threads } = machine
  threads.noteEvent('load', allocation, address)
  return threads.races === null
    ? null
    : threads.races.atomics.load(allocation, address, size, ordering, mayBeOutdated)
}

export function outdatedValue({ value }: Store): Int {
  if (value !== null) return value
  throw undefinedBehavior('uninitialized', 'atomic load of an outdated value that is uninitialised', {
    help: ['the store that initialised it does not happen before this load, so the load need not see it'],
  })
}
