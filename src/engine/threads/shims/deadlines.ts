/** Turns the systems' time-outs into deadlines on the threads' clock, in nanoseconds. */
import type { Int } from '../../../bundle/ids.ts'
import type { Machine } from '../../machine.ts'
import type { Pointer } from '../../memory/pointer.ts'
import { CStruct, nameOf } from '../../os/abi.ts'
import { requireHost } from '../../os/isolation.ts'
import { SystemError } from '../../os/system-error.ts'
import type { Routine } from '../routine.ts'

export const SECOND = 1_000_000_000n

/** What a time-out counts from: the call, or the zero of a clock. */
export type Anchor = 'now' | 'monotonic' | 'wall'

export function deadlineOf(machine: Machine, anchor: Anchor, time: Int): bigint {
  if (anchor === 'monotonic') return BigInt(time)
  const present = anchor === 'wall' ? requireHost(machine, 'a deadline on the real-time clock').realTime() : 0n
  return machine.threads.clock.now() + BigInt(time) - present
}

/** Throws `EINVAL` for a `timespec` that is negative or not normalised. */
export function readDeadline(machine: Machine, anchor: Anchor, at: Pointer): bigint {
  const timespec = new CStruct(machine, 'timespec', at)
  const seconds = BigInt(timespec.int('tv_sec'))
  const nanoseconds = BigInt(timespec.int('tv_nsec'))
  if (seconds < 0n || nanoseconds < 0n || nanoseconds >= SECOND) throw new SystemError('EINVAL')
  return deadlineOf(machine, anchor, seconds * SECOND + nanoseconds)
}

/** Throws `EINVAL` for a clock that cannot be waited on. */
export function anchorOfClock(machine: Machine, clock: number): Anchor {
  const name = nameOf(machine, clock, ['CLOCK_REALTIME', 'CLOCK_MONOTONIC', 'CLOCK_BOOTTIME'])
  if (name === undefined) throw new SystemError('EINVAL')
  return name === 'CLOCK_REALTIME' ? 'wall' : 'monotonic'
}

const INFINITE = 0xffff_ffff

/** For Windows. Null for no time-out. */
export function deadlineAfterMilliseconds(machine: Machine, milliseconds: number): bigint | null {
  return milliseconds === INFINITE ? null : deadlineOf(machine, 'now', BigInt(milliseconds) * 1_000_000n)
}

export function* sleepUntil(machine: Machine, deadline: bigint | null): Routine<0> {
  yield* machine.threads.block('its sleep to end', deadline)
  return 0
}
