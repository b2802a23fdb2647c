/** Linux's processor masks. They change no schedule, but programs count the processors by them. */

import { readBytes, writeBytes } from '../../memory/data.ts'
import { isNull, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { type ShimTable, shim } from '../../runtime/shim.ts'
import type { Thread } from '../../threads/thread.ts'
import { withErrno } from '../errno.ts'
import { processId } from '../process.ts'
import { SystemError } from '../system-error.ts'

/** The size of a `cpu_set_t`. */
export const MASK_BYTES = 128

function processors({ options }: Machine): number[] {
  return Array.from({ length: options.numCpus }, (_, processor) => processor)
}

/** A mask is an array of `unsigned long`, in the target's byte order. */
function byteOf({ target }: Machine, processor: number): number {
  return (processor >> 3) ^ (target.littleEndian ? 0 : target.pointerSize - 1)
}

function subjectOf(machine: Machine, id: number, mask: Pointer): Thread {
  if (isNull(mask)) throw new SystemError('EFAULT')
  const thread = id === 0 ? machine.threads.current : machine.threads.find(id - processId(machine))
  if (thread === undefined || thread.state === 'ended') throw new SystemError('ESRCH')
  return thread
}

export const affinityShims: ShimTable = withErrno({
  sched_getaffinity: shim(['i32', 'usize', 'ptr'], 'i32', (machine, id, size, mask) => {
    const thread = subjectOf(machine, id, mask)
    if (size === 0 || Number(size) % machine.target.pointerSize !== 0) throw new SystemError('EINVAL')
    const bytes = new Uint8Array(Math.min(Number(size), MASK_BYTES))
    for (const processor of thread.affinity ?? processors(machine)) {
      bytes[byteOf(machine, processor)] |= 1 << (processor & 7)
    }
    writeBytes(machine.memory, mask, bytes)
    return 0
  }),
  sched_setaffinity: shim(['i32', 'usize', 'ptr'], 'i32', (machine, id, size, mask) => {
    const thread = subjectOf(machine, id, mask)
    const bytes = readBytes(machine.memory, mask, size)
    const allowed = processors(machine).filter((each) => (bytes[byteOf(machine, each)] >> (each & 7)) & 1)
    if (allowed.length === 0) throw new SystemError('EINVAL')
    thread.affinity = allowed
    return 0
  }),
})
