/** Waiting on an address, which Linux, macOS and Windows each offer under their own names. */
import type { ByteSize, Int } from '../../../../bundle/ids.ts'
import type { Address, Pointer } from '../../../memory/pointer.ts'
import { intLoader } from '../../../memory/scalars.ts'
import { checkAtomic, fence, loadAtomic } from '../../../runtime/atomic-memory.ts'
import type { Machine } from '../../../runtime/machine.ts'
import { ACQUIRE, SEQ_CST } from '../../../threads/ordering.ts'
import type { Routine } from '../../../threads/routine.ts'
import type { Thread } from '../../../threads/thread.ts'

export const ANY_BITS = -1

interface Waiter {
  readonly thread: Thread
  /** Linux wakes only waiters that share a bit with the waker; macOS keeps the size and flags here. */
  readonly bits: number
}

class Futexes {
  /** How many still waited at the moment when each thread was last woken. */
  readonly leftBehind = new WeakMap<Thread, number>()
  private readonly machine: Machine
  private readonly waiters = new Map<Address, Waiter[]>()

  constructor(machine: Machine) {
    this.machine = machine
  }

  /** The unsigned value that decides whether to wait. The system reads the latest, behind a full barrier. */
  load({ address, provenance }: Pointer, size: ByteSize): Int {
    fence(SEQ_CST)
    const allocation = checkAtomic(address, provenance, size, 'load')
    loadAtomic(allocation, address as number, size, ACQUIRE, false)
    return intLoader(size, false)((address as number) + allocation.storeDelta)
  }

  waitersAt({ address }: Pointer): Waiter[] {
    return this.waiters.get(address)?.filter(({ thread }) => thread.state === 'blocked') ?? []
  }

  /** False if the deadline came first. */
  *wait(at: Pointer, deadline: bigint | null, bits = ANY_BITS): Routine<boolean> {
    const { threads } = this.machine
    this.setWaiters(at, [...this.waitersAt(at), { thread: threads.current, bits }])
    const isWoken = yield* threads.block('a wake-up', deadline)
    if (!isWoken) this.setWaiters(at, this.waitersAt(at))
    return isWoken
  }

  /** Gives how many it woke. Memory is not touched: the waiter may have seen the change, and freed it. */
  wake(at: Pointer, most: number, bits = ANY_BITS): number {
    const { threads } = this.machine
    fence(SEQ_CST)
    const woken = this.waitersAt(at)
      .filter((waiter) => (waiter.bits & bits) !== 0)
      .slice(0, most)
    if (woken.length === 0) return 0
    const clock = threads.release(this)
    for (const { thread } of woken) threads.wake(thread, clock)
    const left = this.waitersAt(at)
    this.setWaiters(at, left)
    for (const { thread } of woken) this.leftBehind.set(thread, left.length)
    return woken.length
  }

  private setWaiters({ address }: Pointer, waiters: Waiter[]): void {
    if (waiters.length > 0) this.waiters.set(address, waiters)
    else this.waiters.delete(address)
  }
}

const createFutexes = (machine: Machine): Futexes => new Futexes(machine)

export function futexes(machine: Machine): Futexes {
  return machine.state(createFutexes)
}
