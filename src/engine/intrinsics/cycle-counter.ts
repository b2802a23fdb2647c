/** The counter behind `rdtsc` and `cntvct_el0`. It follows the monotonic clock, and no two readings are equal. */
import { monotonicTime, SECOND } from '../os/clocks.ts'
import { machine } from '../runtime/machine.ts'

export const CYCLES_PER_SECOND = SECOND

function lastReading(): { cycles: bigint } {
  return { cycles: 0n }
}

export function readCycleCounter(): bigint {
  const last = machine.state(lastReading)
  const now = monotonicTime(machine)
  last.cycles = now > last.cycles ? now : last.cycles + 1n
  return last.cycles
}
