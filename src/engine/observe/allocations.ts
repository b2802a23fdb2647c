/** Reports the life of the allocations that the user asked to track. */
import type { ByteSize } from '../../bundle/ids.ts'
import { countOf } from '../finding.ts'
import { type Allocation, describeKind } from '../memory/allocation.ts'
import type { Machine } from '../runtime/machine.ts'

/** The numbers of the tracked allocations. Making the set begins the tracking. */
export function trackedAllocations(machine: Machine): Set<number> {
  const tracked = new Set(machine.options.trackAllocations)
  const report = ({ id }: Allocation, event: string): void => {
    if (tracked.has(id)) machine.diagnose('note', `allocation ${id} ${event}`, true)
  }
  const reportAccess = (verb: string) => (allocation: Allocation, address: number, size: ByteSize) => {
    if (!machine.options.trackAllocationAccesses) return
    report(allocation, `is ${verb}: ${countOf(size, 'byte')} at offset ${address - allocation.base}`)
  }
  machine.memory.observe({
    allocated: (allocation) => report(allocation, `is made: ${describeAllocation(allocation)}`),
    read: reportAccess('read'),
    write: reportAccess('written'),
    freed: (allocation) => report(allocation, 'is freed'),
  })
  return tracked
}

export function trackAllocation(machine: Machine, allocation: Allocation): void {
  machine.state(trackedAllocations).add(allocation.id)
  machine.diagnose(
    'note',
    `allocation ${allocation.id} is now tracked: ${describeAllocation(allocation)}`,
    true,
  )
}

function describeAllocation({ kind, size, align }: Allocation): string {
  return `${describeKind(kind)} of ${countOf(size, 'byte')}, aligned to ${align}`
}
