/** Turns the systems' time-outs into deadlines on the threads' clock, in nanoseconds. */
import type { Int } from '../../../bundle/ids.ts'
import type { Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import type { Routine } from '../../threads/routine.ts'
import { realTime } from '../clocks.ts'
import { SystemError } from '../system-error.ts'
import { clockKind, readTimespec } from '../unix/time.ts'

/** What a time-out counts from: the call, or the zero of a clock. */
export type Anchor = 'now' | 'monotonic' | 'real'

export function deadlineOf(machine: Machine, anchor: Anchor, time: Int): bigint {
  if (anchor === 'monotonic') return BigInt(time)
  const present = anchor === 'real' ? realTime(machine, 'a deadline on the real-time clock') : 0n
  return machine.threads.clock.now() + BigInt(time) - present
}

/** Throws `EINVAL` for a `timespec` that is negative or not normalised. */
export function readDeadline(machine: Machine, anchor: Anchor, at: Pointer): bigint {
  const time = readTimespec(machine, at)
  if (time === null) throw new SystemError('EINVAL')
  return deadlineOf(machine, anchor, time)
}

/** Throws `EINVAL` for an unknown clock. */
export function anchorOfClock(machine: Machine, clock: number): Anchor {
  const kind = clockKind(machine, clock)
  if (kind === undefined) throw new SystemError('EINVAL')
  return kind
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
