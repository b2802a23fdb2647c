/** The numbers and names by which the system knows threads. */

import { writeBytes } from '../../memory/data.ts'
import type { Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import type { Thread } from '../../threads/thread.ts'
import { processId } from '../process.ts'

/** The main thread has the number of the process, as on Linux. */
export function systemThreadId(machine: Machine, thread: Thread = machine.threads.current): number {
  return processId(machine) + thread.id
}

/** What Miri reports for a thread that was given no name. */
const UNNAMED = new TextEncoder().encode('<unnamed>')

/** Cuts the name short to fit the buffer. */
export function writeThreadName(machine: Machine, thread: Thread, buffer: Pointer, capacity: number): 0 {
  if (capacity > 0) {
    const name = (thread.systemName ?? UNNAMED).subarray(0, capacity - 1)
    writeBytes(machine.memory, buffer, Uint8Array.of(...name, 0))
  }
  return 0
}
