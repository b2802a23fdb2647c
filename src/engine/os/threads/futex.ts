/** Linux's `futex` system call. */
import { unsupported } from '../../finding.ts'
import { isNull, type Pointer } from '../../memory/pointer.ts'
import { wrap } from '../../numeric/int.ts'
import type { Machine } from '../../runtime/machine.ts'
import type { VariadicArguments } from '../../runtime/shim.ts'
import type { Routine } from '../../threads/routine.ts'
import { constant, nameOf } from '../abi.ts'
import { fail } from '../errno.ts'
import { isSystemError } from '../system-error.ts'
import { type Anchor, readDeadline } from './deadlines.ts'
import { ANY_BITS, futexes } from './sync/futexes.ts'

const operations = ['FUTEX_WAIT', 'FUTEX_WAKE', 'FUTEX_WAIT_BITSET', 'FUTEX_WAKE_BITSET'] as const

/** Takes the arguments after the call's number, and sets `errno` if it fails. */
export function* futex(machine: Machine, args: VariadicArguments): Routine<number> {
  const at = args.next('ptr')
  const word = nextWord(args)
  const value = nextWord(args)
  const realTime = constant(machine, 'FUTEX_CLOCK_REALTIME')
  const code = word & ~(constant(machine, 'FUTEX_PRIVATE_FLAG') | realTime)
  switch (nameOf(machine, code, operations)) {
    case 'FUTEX_WAIT':
      return yield* wait(machine, at, value, 'now', args.next('ptr'), ANY_BITS)
    case 'FUTEX_WAIT_BITSET': {
      const timeout = args.next('ptr')
      return yield* wait(machine, at, value, word & realTime ? 'real' : 'monotonic', timeout, nextBits(args))
    }
    case 'FUTEX_WAKE':
      return wake(machine, at, value, ANY_BITS)
    case 'FUTEX_WAKE_BITSET':
      args.next('any')
      return wake(machine, at, value, nextBits(args))
    case undefined:
      throw unsupported(`the futex operation ${code} is not emulated`)
  }
}

function nextWord(args: VariadicArguments): number {
  const value = args.next('int')
  return (typeof value === 'number' ? value : (wrap(value, 32, false) as number)) >>> 0
}

/** The bit set comes after a second address, which these operations do not use. */
function nextBits(args: VariadicArguments): number {
  args.next('any')
  return nextWord(args)
}

function* wait(
  machine: Machine,
  at: Pointer,
  expected: number,
  anchor: Anchor,
  timeout: Pointer,
  bits: number,
): Routine<number> {
  if (bits === 0) return fail(machine, 'EINVAL')
  let deadline: bigint | null
  try {
    deadline = isNull(timeout) ? null : readDeadline(machine, anchor, timeout)
  } catch (error) {
    if (isSystemError(error, 'EINVAL')) return fail(machine, 'EINVAL')
    throw error
  }
  if (futexes(machine).load(at, 4) !== expected) return fail(machine, 'EAGAIN')
  return (yield* futexes(machine).wait(at, deadline, bits)) ? 0 : fail(machine, 'ETIMEDOUT')
}

function wake(machine: Machine, at: Pointer, most: number, bits: number): number {
  if (!machine.memory.allocationOf(at.address, at.provenance)?.live) return fail(machine, 'EFAULT')
  return bits === 0 ? fail(machine, 'EINVAL') : futexes(machine).wake(at, most, bits)
}
