/**
 * What the system knows of an allocation's pages: which may be read or written, and which are gone.
 *
 * While every page is plain memory there is no guard, and accesses cost what any others do.
 */
import type { ByteSize } from '../../../bundle/ids.ts'
import type { Stack } from '../../finding.ts'
import type { AccessGuard, Allocation } from '../../memory/allocation.ts'
import { cleared, setGuard } from '../../memory/deferred-clearing.ts'
import type { Pointer } from '../../memory/pointer.ts'
import { startOf } from '../../memory/pointer.ts'
import { bytes, INITIALIZED, setStates } from '../../memory/store.ts'
import type { Machine } from '../../runtime/machine.ts'
import { pageFault } from './faults.ts'
import type { FileView } from './file-view.ts'
import { Regions } from './regions.ts'

/** Processors have no pages that can be written and not read. */
export type Protection = 'none' | 'read' | 'write'

interface PageState {
  readonly access: Protection | 'unmapped'
  /** Null unless the allocation is watched, and has been changed. */
  readonly since: Stack | null
}

export class Pages implements AccessGuard {
  readonly allocation: Allocation
  isShared = false
  view: FileView | null = null
  private readonly machine: Machine
  private readonly regions: Regions<PageState>

  constructor(machine: Machine, allocation: Allocation) {
    this.machine = machine
    this.allocation = allocation
    const { base, size } = allocation
    this.regions = new Regions<PageState>(
      { start: base, end: base + size, value: { access: 'write', since: null } },
      (first, second) => first.access === second.access && first.since === second.since,
    )
  }

  admit(address: number, size: ByteSize, use: 'read' | 'write'): void {
    const { allocation } = this
    for (let at = address; at < address + size; ) {
      const { end, value } = this.regions.at(at)
      if (value.access !== 'write' && value.access !== use) {
        throw pageFault({ use, allocation, address, size }, value.access, value.since)
      }
      at = end
    }
    if (this.view?.admit(address, size, use) === false) {
      throw pageFault({ use, allocation, address, size }, 'past-file')
    }
  }

  /** Each kind of page that the range has. */
  accessesWithin(start: number, size: ByteSize): Set<PageState['access']> {
    return new Set(this.regions.within(start, start + size).map(({ value }) => value.access))
  }

  /** For a new mapping, whose report has no need of a second place. */
  begin(access: Protection): void {
    this.set(this.allocation.base, this.allocation.size, { access, since: null })
  }

  change(start: number, size: ByteSize, access: PageState['access']): void {
    const since = this.allocation.extras?.history && access !== 'write' ? this.machine.captureStack() : null
    this.set(start, size, { access, since })
  }

  /** For the aliasing model and for other threads, to take pages away or replace them is to write to them. */
  claim({ address, provenance }: Pointer, size: ByteSize): void {
    for (const { start, end, value } of this.regions.within(Number(address), Number(address) + size)) {
      if (value.access !== 'unmapped') this.machine.memory.checkWrite(start, provenance, end - start, 1)
    }
  }

  /** The pages are as they were when new: zero, or the file's. Their protection stays. */
  discard(at: Pointer, size: ByteSize): void {
    this.claim(at, size)
    if (this.view) {
      this.view.discard(Number(at.address), size)
      return
    }
    const index = cleared(this.allocation, Number(at.address), size)
    bytes.fill(0, index, index + size)
    setStates(index, size, INITIALIZED)
  }

  /** The allocation ends with its last page. */
  unmap(at: Pointer, size: ByteSize): void {
    const { allocation, machine } = this
    const isIntact = this.regions.all.every(({ value }) => value.access !== 'unmapped')
    const isWhole = isIntact && size === allocation.size
    if (!isWhole) {
      this.claim(at, size)
      this.change(Number(at.address), size, 'unmapped')
      if (this.regions.all.some(({ value }) => value.access !== 'unmapped')) return
    }
    this.view?.close()
    // A pointer to the last part need have no right to the others.
    machine.memory.free(isWhole ? at : startOf(allocation), 'mapping')
  }

  private set(start: number, size: ByteSize, state: PageState): void {
    this.regions.set(start, start + size, state)
    const { all } = this.regions
    const isPlain = this.view === null && all.length === 1 && all[0].value.access === 'write'
    setGuard(this.allocation, isPlain ? undefined : this)
  }
}

const pagesByAllocation = () => new WeakMap<Allocation, Pages>()

export function pagesOf(machine: Machine, allocation: Allocation): Pages {
  const known = machine.state(pagesByAllocation)
  const pages = known.get(allocation) ?? new Pages(machine, allocation)
  known.set(allocation, pages)
  return pages
}
