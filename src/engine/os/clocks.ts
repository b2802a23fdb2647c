/** The time, in nanoseconds: virtual under isolation, and otherwise the host's. */
import type { Machine } from '../runtime/machine.ts'
import { hostIfAllowed, requireHost } from './isolation.ts'

export const SECOND = 1_000_000_000n
/** 2025-01-01, 00:00 UTC. */
const VIRTUAL_START = 1_735_689_600n * SECOND

export function startClocks(machine: Machine): void {
  const { clock } = machine.threads
  const host = hostIfAllowed(machine)
  clock.wallOffset = VIRTUAL_START
  if (!host) return
  const { monotonic, real } = host.startTimes()
  clock.host = { now: () => host.monotonicTime() - monotonic, sleep: (duration) => host.sleep(duration) }
  clock.wallOffset = real
}

export function monotonicTime(machine: Machine): bigint {
  return machine.threads.clock.now()
}

/** What a file in memory is stamped with. */
export function wallTime({ threads: { clock } }: Machine): bigint {
  return clock.now() + clock.wallOffset
}

/** The date, as the program asks for it. A program with files in memory needs one to compare theirs with. */
export function realTime(machine: Machine, what: string): bigint {
  return machine.options.memoryFileSystem ? wallTime(machine) : requireHost(machine, what).realTime()
}

/** Rounds down, so the nanoseconds are never negative. */
export function splitTime(time: bigint): [seconds: bigint, nanoseconds: bigint] {
  const nanoseconds = ((time % SECOND) + SECOND) % SECOND
  return [(time - nanoseconds) / SECOND, nanoseconds]
}
