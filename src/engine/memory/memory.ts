/** The allocations of one run, and the checks on each use of a pointer. It knows nothing of MIR. */

import type { Target } from '../../bundle/bundle.ts'
import type { ByteSize, Int } from '../../bundle/ids.ts'
import type { Choices } from '../choices.ts'
import { countOf, type Stack, undefinedBehavior } from '../finding.ts'
import type { RunOptions } from '../options.ts'
import { Addresses } from './addresses.ts'
import type { AliasingModel } from './aliasing-model.ts'
import { isAligned, misaligned, symbolicAlignment } from './alignment.ts'
import { Allocation, type AllocationKind, describeKind, extrasOf, type HeapKind } from './allocation.ts'
import { Cells, outOfMemory } from './cells.ts'
import { CROWDED_HEAP, mostLiveAllocations, tooManyAllocations } from './crowding.ts'
import { copyToNew, defer, deferring, prepare } from './deferred-clearing.ts'
import { danglingPointer, historyOf, outOfBounds, readOnly, type Use, useAfterFree } from './faults.ts'
import { type Address, type Pointer, Provenance, startOf, WILDCARD } from './pointer.ts'
import { bytes, type StoreIndex, setFormat } from './store.ts'
import { forgetStoredProvenance } from './stored-provenance.ts'

/** Sees each event after memory's own checks have passed. Sizes of accesses are above 0. */
export interface AccessObserver {
  allocated(allocation: Allocation): void
  read(allocation: Allocation, address: number, size: ByteSize): void
  write(allocation: Allocation, address: number, size: ByteSize): void
  freed(allocation: Allocation): void
}

export interface MemoryContext {
  readonly target: Pick<Target, 'littleEndian' | 'pointerSize'>
  readonly options: Pick<RunOptions, 'aliasing' | 'alignment' | 'addressReuseRate'>
  /** Of the engine's JavaScript heap, if it is known. */
  readonly memoryLimitMb?: number
  readonly choices: Choices
  readonly model: AliasingModel
  /** The allocations whose history is recorded; null in a run that watches none. */
  readonly watched: ReadonlySet<number> | null
  captureStack(): Stack
}

export interface Layout {
  readonly size: Int
  readonly align: Int
}

export class Memory {
  readonly addresses: Addresses
  readonly model: AliasingModel
  /** The live heap allocations, in no order. */
  readonly heap: Allocation[] = []
  /** Null in the usual run, which has one thread and tracks nothing. */
  observer: AccessObserver | null = null
  private observers: AccessObserver[] = []
  private readonly context: MemoryContext
  private readonly watched: ReadonlySet<number> | null
  private readonly mostOnHeap: number
  private readonly cells = new Cells()
  private readonly scratchCells = [
    { index: 0, size: 0 },
    { index: 0, size: 0 },
  ]

  constructor(context: MemoryContext) {
    const { target, options } = context
    this.context = context
    this.model = context.model
    this.watched = context.watched
    this.mostOnHeap = mostLiveAllocations(context.memoryLimitMb, options.aliasing !== 'none')
    this.addresses = new Addresses(target.pointerSize, context.choices, options.addressReuseRate)
    setFormat(target)
    forgetStoredProvenance()
  }

  /** Adds an observer to those that there are. */
  observe(added: AccessObserver): void {
    this.setObservers([...this.observers, added])
  }

  unobserve(removed: AccessObserver): void {
    this.setObservers(this.observers.filter((observer) => observer !== removed))
  }

  private setObservers(observers: AccessObserver[]): void {
    this.observers = observers
    this.observer = observers.length === 0 ? null : observers.reduce(bothObservers)
  }

  /** Memory that is on no heap, and uninitialised. */
  allocate(
    size: ByteSize,
    align: ByteSize,
    kind: Exclude<AllocationKind, HeapKind>,
    mutable = true,
  ): Allocation {
    return this.create(kind, this.addresses.fresh(size, align), size, align, false, mutable)
  }

  allocateLocal(size: ByteSize, align: ByteSize, locals = this.addresses.locals): Allocation {
    const base = locals.take(size, align)
    if (base === null) return this.allocate(size, align, 'local')
    const allocation = this.create('local', base, size, align, false, true)
    allocation.listIndex = locals.lastPair
    return allocation
  }

  allocateHeap(size: Int, align: ByteSize, kind: HeapKind, zeroed = false): Pointer {
    if (typeof size === 'bigint' || size > bytes.length) throw outOfMemory(size)
    if (this.heap.length >= this.mostOnHeap) throw tooManyAllocations(this.mostOnHeap)
    const allocation = this.create(kind, this.addresses.freshOrReused(size, align), size, align, zeroed, true)
    allocation.listIndex = this.heap.push(allocation) - 1
    if (allocation.listIndex >= CROWDED_HEAP) allocation.resting = ''
    return startOf(allocation)
  }

  /** An address with no bytes behind it. */
  allocateOpaque(align: ByteSize, base = this.addresses.fresh(0, align)): Allocation {
    const allocation = new Allocation(this.addresses.nextNumber(), 'opaque', base, 0, align, 0)
    allocation.mutable = false
    allocation.root = new Provenance(allocation)
    return allocation
  }

  /** Room in the store that no pointer reaches, for converting values. Two such can be in use at once. */
  scratch(which: 0 | 1, size: ByteSize): StoreIndex {
    const cell = this.scratchCells[which]
    if (cell.size < size) {
      if (cell.size > 0) this.cells.give(cell.index, cell.size)
      cell.size = Math.max(size, 256)
      cell.index = this.cells.take(cell.size, false)
    }
    return cell.index
  }

  private create(
    kind: AllocationKind,
    base: number,
    size: ByteSize,
    align: ByteSize,
    zeroed: boolean,
    mutable: boolean,
  ): Allocation {
    const { cells } = this
    const { untouchedFrom } = cells
    const skew = base & 7
    const isDeferred = size >= deferring.leastBytes && !isFilledDirectly(kind)
    const index = isDeferred ? cells.takeAsItIs(size + skew) : cells.take(size + skew, zeroed)
    const id = kind === 'local' ? base : this.addresses.next
    const allocation = new Allocation(id, kind, base, size, align, index + skew)
    if (isDeferred) defer(allocation, zeroed, untouchedFrom)
    allocation.mutable = mutable
    if (this.watched?.has(allocation.id)) {
      extrasOf(allocation).history = { allocated: this.context.captureStack(), freed: null }
    }
    allocation.root = this.model.root(allocation)
    this.observer?.allocated(allocation)
    return allocation
  }

  /** Frees through a pointer that the program gave. Allocators that are told the layout pass it. */
  free(pointer: Pointer, kind: HeapKind, layout?: Layout): void {
    const allocation = this.checkFree(pointer, kind, layout)
    this.destroy(allocation, pointer.provenance as Provenance)
    const last = this.heap.pop() as Allocation
    if (last !== allocation) {
      last.listIndex = allocation.listIndex
      this.heap[last.listIndex] = last
    }
    this.addresses.recycle(allocation)
  }

  /** Always moves the memory, so that a pointer to the old place is caught. The size is a possible one. */
  reallocate(
    pointer: Pointer,
    kind: HeapKind,
    size: Int,
    align: ByteSize,
    old?: Layout,
    zeroed = false,
  ): Pointer {
    const kept = Math.min(this.checkFree(pointer, kind, old).size, Number(size))
    const moved = this.allocateHeap(size, align, kind, zeroed)
    const from = this.checkRead(pointer.address, pointer.provenance, kept, 1)
    const to = this.checkWrite(moved.address, moved.provenance, kept, 1)
    if (from !== null && to !== null) copyToNew(to, from, kept)
    this.free(pointer, kind, old)
    return moved
  }

  /** Ends an allocation that is on no heap, such as a local variable. */
  destroy(allocation: Allocation, by: Provenance = allocation.root): void {
    this.model.free(by, allocation)
    this.observer?.freed(allocation)
    allocation.live = false
    // With its windows shut, no pointer reaches its cell or passes for what next has its address.
    allocation.version++
    allocation.borrows = null
    const skew = allocation.base & 7
    this.cells.give(allocation.base + allocation.storeDelta - skew, allocation.size + skew)
    if (allocation.kind === 'local' && allocation.listIndex >= 0) this.addresses.releaseLocal(allocation)
    const { extras } = allocation
    if (extras === null) return
    if (extras.exposed) this.addresses.unexpose(allocation)
    if (extras.history) extras.history.freed = this.context.captureStack()
    if (extras.clearing) extras.clearing = undefined
  }

  /** The allocation that `free` would end. */
  checkFree({ address, provenance }: Pointer, kind: HeapKind, layout?: Layout): Allocation {
    const allocation = this.allocationOf(address, provenance)
    if (allocation === undefined) throw danglingPointer('free', 0, address, provenance)
    if (!allocation.live) throw useAfterFree('free', 0, allocation)
    let fault: string | undefined
    if (address !== allocation.base) {
      fault = 'through a pointer that is not to its start'
    } else if (allocation.kind !== kind) {
      fault = `as if it were ${describeKind(kind)}`
    } else if (layout && (layout.size !== allocation.size || layout.align !== allocation.align)) {
      fault = `of ${describeLayout(allocation)}, with a layout of ${describeLayout(layout)}`
    }
    if (fault === undefined) return allocation
    throw undefinedBehavior(
      'invalid-free',
      `free of ${describeKind(allocation.kind)} ${fault}`,
      historyOf(allocation),
    )
  }

  /** The allocation that a pointer belongs to, live or not, with no check. */
  allocationOf(address: Address, provenance: Provenance | null): Allocation | undefined {
    return provenance === WILDCARD ? this.addresses.findExposed(address) : provenance?.allocation
  }

  /** The live allocation that holds `size` bytes from `address`, or before it if `size` is negative. */
  locate(address: Address, provenance: Provenance | null, size: Int, use: Use): Allocation {
    const isBackwards = size < 0 && typeof address === 'number'
    const allocation = this.allocationOf(isBackwards ? address - 1 : address, provenance)
    if (allocation === undefined) throw danglingPointer(use, size, address, provenance)
    if (!allocation.live) throw useAfterFree(use, size, allocation)
    if (typeof address === 'number' && typeof size === 'number') {
      const offset = address - allocation.base
      const end = offset + size
      if (offset >= 0 && end >= 0 && offset <= allocation.size && end <= allocation.size) return allocation
    }
    throw outOfBounds(use, size, address, allocation)
  }

  /** `what` is such as "read" or "reference". */
  checkAligned(address: Address, provenance: Provenance | null, align: ByteSize, what: string): void {
    const mode = this.context.options.alignment
    if (align === 1 || mode === 'none') return
    const allocation = mode === 'symbolic' ? this.allocationOf(address, provenance) : undefined
    if (allocation === undefined) {
      if (!isAligned(address, align)) throw misaligned(what, address, align)
      return
    }
    const has = symbolicAlignment(address, allocation)
    if (has < align) throw misaligned(what, address, align, has)
  }

  /** Checks a read in every way, and gives the position of its bytes in the store. */
  read(address: Address, provenance: Provenance | null, size: Int, align: ByteSize = 1): StoreIndex {
    const allocation = this.checkRead(address, provenance, size, align)
    return allocation === null ? 0 : prepare(allocation, address as number, size as number)
  }

  /** Checks a write in every way, and gives the position of its bytes in the store. */
  write(address: Address, provenance: Provenance | null, size: Int, align: ByteSize = 1): StoreIndex {
    const allocation = this.checkWrite(address, provenance, size, align)
    return allocation === null ? 0 : prepare(allocation, address as number, size as number, 'write')
  }

  /** Null for no bytes. */
  private checkRead(
    address: Address,
    provenance: Provenance | null,
    size: Int,
    align: ByteSize,
  ): Allocation | null {
    const allocation = size === 0 ? null : this.locate(address, provenance, size, 'read')
    this.checkAligned(address, provenance, align, 'read')
    if (allocation === null) return null
    this.observer?.read(allocation, address as number, size as number)
    this.model.read(provenance as Provenance, allocation, address as number, size as number)
    return allocation
  }

  /** Counts as a write for borrows and races, but leaves the bytes and the guard alone. */
  checkWrite(address: Address, provenance: Provenance | null, size: Int, align: ByteSize): Allocation | null {
    const allocation = size === 0 ? null : this.locate(address, provenance, size, 'write')
    this.checkAligned(address, provenance, align, 'write')
    if (allocation === null) return null
    if (!allocation.mutable) throw readOnly(allocation, size)
    this.observer?.write(allocation, address as number, size as number)
    this.model.write(provenance as Provenance, allocation, address as number, size as number)
    return allocation
  }

  /** Lets pointers cast from integers use this provenance. */
  expose(provenance: Provenance | null): void {
    if (provenance === null || provenance === WILDCARD || !provenance.allocation.live) return
    const { allocation } = provenance
    // A `TypeId` lies at address 0, where no integer may find it.
    if (allocation.base !== 0) this.addresses.expose(allocation)
    if (allocation.kind !== 'opaque') this.model.expose(provenance)
  }
}

/** The engine writes the first contents of these straight into the store. */
function isFilledDirectly(kind: AllocationKind): boolean {
  return kind === 'static' || kind === 'constant' || kind === 'thread-local' || kind === 'runtime'
}

function describeLayout({ size, align }: Layout): string {
  return `${countOf(size, 'byte')} aligned to ${align}`
}

function bothObservers(first: AccessObserver, second: AccessObserver): AccessObserver {
  const both = [first, second]
  return {
    allocated(allocation) {
      for (const observer of both) observer.allocated(allocation)
    },
    read(allocation, address, size) {
      for (const observer of both) observer.read(allocation, address, size)
    },
    write(allocation, address, size) {
      for (const observer of both) observer.write(allocation, address, size)
    },
    freed(allocation) {
      for (const observer of both) observer.freed(allocation)
    },
  }
}
