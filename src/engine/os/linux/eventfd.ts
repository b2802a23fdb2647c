/** eventfd(2): a counter that can be waited for. */

import type { Machine } from '../../runtime/machine.ts'
import { type ShimTable, shim } from '../../runtime/shim.ts'
import type { Routine } from '../../threads/routine.ts'
import { flagsOf } from '../abi.ts'
import { type ByteSource, Description, READABLE, WRITABLE } from '../descriptors/description.ts'
import { descriptors } from '../descriptors/table.ts'
import { Handover } from '../descriptors/waiting.ts'
import { SystemError } from '../system-error.ts'

const COUNTER_BYTES = 8
const MAX_COUNT = 2n ** 64n - 2n

class EventCounter extends Description {
  readonly name = 'an `eventfd`'
  count = 0n
  isSemaphore = false
  override takesEmptyTransfers = true
  private readonly handover = new Handover()

  override *read(size: number): Routine<Uint8Array> {
    if (size < COUNTER_BYTES) throw new SystemError('EINVAL')
    yield* this.await(() => this.count > 0n, `a write to ${this.name}`)
    this.handover.acquire(this.machine)
    const taken = this.isSemaphore ? 1n : this.count
    this.count -= taken
    this.notify(true)
    const bytes = new Uint8Array(COUNTER_BYTES)
    new DataView(bytes.buffer).setBigUint64(0, taken, this.machine.target.littleEndian)
    return bytes
  }

  override *write(size: number, source: ByteSource): Routine<number> {
    if (size < COUNTER_BYTES) throw new SystemError('EINVAL')
    const added = new DataView(source(COUNTER_BYTES).buffer).getBigUint64(0, this.machine.target.littleEndian)
    if (added > MAX_COUNT) throw new SystemError('EINVAL')
    yield* this.await(() => this.count + added <= MAX_COUNT, `a read from ${this.name}`)
    this.handover.release(this.machine)
    this.count += added
    this.notify(true)
    return COUNTER_BYTES
  }

  override readiness(): number {
    return (this.count > 0n ? READABLE : 0) | (this.count < MAX_COUNT ? WRITABLE : 0)
  }
}

export function eventfd(machine: Machine, initial: number, word: number): number {
  const flags = flagsOf(machine, 'eventfd', word, ['EFD_CLOEXEC', 'EFD_NONBLOCK', 'EFD_SEMAPHORE'])
  const counter = new EventCounter(machine)
  counter.count = BigInt(initial)
  counter.nonblocking = flags.has('EFD_NONBLOCK')
  counter.isSemaphore = flags.has('EFD_SEMAPHORE')
  return descriptors(machine).add(counter, flags.has('EFD_CLOEXEC'))
}

export const eventfdShims: ShimTable = { eventfd: shim(['u32', 'i32'], 'i32', eventfd) }
