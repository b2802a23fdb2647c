/**
 * Locks that the program keeps in its own memory, such as `pthread_mutex_t`. Their state is the engine's,
 * and is tied to their place: a write there ends it. Their last byte is marked while they are in use, so
 * that a copy is not taken for a new lock.
 */
import type { ByteSize } from '../../../../bundle/ids.ts'
import { type Finding, undefinedBehavior } from '../../../finding.ts'
import { type Allocation, extrasOf } from '../../../memory/allocation.ts'
import { fillBytes, readBytes } from '../../../memory/data.ts'
import type { AccessObserver } from '../../../memory/memory.ts'
import type { Pointer } from '../../../memory/pointer.ts'
import { store8 } from '../../../memory/scalars.ts'
import { markUninitialized } from '../../../memory/store.ts'
import { checkAtomic } from '../../../runtime/atomic-memory.ts'
import type { Machine } from '../../../runtime/machine.ts'
import { systemType } from '../../abi.ts'

export const IN_USE = 0xa5

export interface SyncObject {
  /** Whether threads are queued on it. The system may then be using its bytes. */
  readonly isAwaited: boolean
}

export interface SyncType<State extends SyncObject> {
  /** Of the C type. */
  readonly name: string
  /** The object for the bytes of a static initialiser; undefined for any other bytes. */
  create(machine: Machine, bytes: Uint8Array): State | undefined
}

interface Placed {
  readonly type: SyncType<SyncObject>
  readonly address: number
  readonly size: ByteSize
  readonly object: SyncObject
}

export function misuse(message: string, help?: string): Finding {
  return undefinedBehavior('library-misuse', message, help === undefined ? {} : { help: [help] })
}

function placedIn(allocation: Allocation): Map<number, Placed> | undefined {
  return allocation.extras?.syncObjects as Map<number, Placed> | undefined
}

class SyncObjects implements AccessObserver {
  private readonly machine: Machine
  /** Memory is watched only while this is above 0. */
  private count = 0

  constructor(machine: Machine) {
    this.machine = machine
  }

  /** The object at a place, which begins here if the place holds a static initialiser. */
  find<State extends SyncObject>(type: SyncType<State>, at: Pointer): State {
    const { memory } = this.machine
    const { size, align } = systemType(this.machine, type.name)
    const allocation = memory.locate(at.address, at.provenance, size, 'write')
    memory.checkAligned(at.address, at.provenance, align, 'access')
    const placed = placedIn(allocation)?.get(at.address as number)
    if (placed?.type === type) return placed.object as State
    const object = type.create(this.machine, readBytes(memory, at, size))
    if (object === undefined) {
      throw misuse(
        `use of a \`${type.name}\` that was moved, overwritten or never initialised`,
        'once it is initialised it must stay in its place, as in a `Pin<Box<_>>`',
      )
    }
    checkAtomic((at.address as number) + size - 1, at.provenance, 1, 'write')
    this.place(allocation, { type, address: at.address as number, size, object })
    return object
  }

  initialize<State extends SyncObject>(type: SyncType<State>, at: Pointer, object: State): void {
    const { memory } = this.machine
    const { size, align } = systemType(this.machine, type.name)
    fillBytes(memory, at, size, 0, align)
    const allocation = memory.locate(at.address, at.provenance, size, 'write')
    this.place(allocation, { type, address: at.address as number, size, object })
  }

  /** For a lock that may be moved while it is free. The place has been found. */
  setMark(type: SyncType<SyncObject>, { address, provenance }: Pointer, isInUse: boolean): void {
    const { size } = systemType(this.machine, type.name)
    const { storeDelta } = this.machine.memory.locate(address, provenance, size, 'write')
    store8((address as number) + storeDelta + size - 1, isInUse ? IN_USE : 0)
  }

  allocated(): void {}

  read(allocation: Allocation, address: number, size: ByteSize): void {
    if (placedIn(allocation) !== undefined) this.touch(allocation, address, size, 'read of')
  }

  write(allocation: Allocation, address: number, size: ByteSize): void {
    if (placedIn(allocation) !== undefined) this.touch(allocation, address, size, 'write to')
  }

  freed(allocation: Allocation): void {
    if (placedIn(allocation) !== undefined)
      this.touch(allocation, allocation.base, allocation.size, 'free of')
  }

  private touch(
    allocation: Allocation,
    address: number,
    size: ByteSize,
    access: 'read of' | 'write to' | 'free of',
  ): void {
    const all = placedIn(allocation) as Map<number, Placed>
    for (const placed of all.values()) {
      if (placed.address >= address + size || placed.address + placed.size <= address) continue
      if (placed.object.isAwaited) throw misuse(`${access} a \`${placed.type.name}\` that threads wait on`)
      if (access === 'read of') continue
      all.delete(placed.address)
      if (--this.count === 0) this.machine.memory.unobserve(this)
    }
  }

  private place(allocation: Allocation, placed: Placed): void {
    const all = placedIn(allocation) ?? new Map<number, Placed>()
    extrasOf(allocation).syncObjects = all.set(placed.address, placed)
    store8(placed.address + allocation.storeDelta + placed.size - 1, IN_USE)
    if (this.count++ === 0) this.machine.memory.observe(this)
  }
}

const createSyncObjects = (machine: Machine): SyncObjects => new SyncObjects(machine)

export function syncObjects(machine: Machine): SyncObjects {
  return machine.state(createSyncObjects)
}

/** Leaves a destroyed object's bytes uninitialised, so that any further use is caught. */
export function deinitialize(machine: Machine, typeName: string, at: Pointer): void {
  const { size, align } = systemType(machine, typeName)
  markUninitialized(machine.memory.write(at.address, at.provenance, size, align), size)
}
