/** What translated code calls to begin and end frames and their locals. */
import type { ByteSize, FunctionId, Int } from '../../bundle/ids.ts'
import { copyBytes } from '../memory/data.ts'
import { type Address, type Provenance, startOf } from '../memory/pointer.ts'
import type { Callable } from '../threads/routine.ts'
import { registers } from '../values/registers.ts'
import type { Slot } from '../values/slots.ts'
import { machine } from './machine.ts'

/** Shows a function on the stack before it begins. */
export function pushHeader(id: FunctionId | undefined): void {
  if (id !== undefined)
    registers.sites[++registers.depth] = machine.program.sites.header(machine.bundle.function(id))
}

/** True if another thread is to run now. */
export function outOfFuel(): boolean {
  return machine.steps.refuel()
}

export function preemptIfDue(): void {
  if (machine.steps.refuel()) machine.threads.preempt()
}

/** A local that is made live again gets a fresh allocation, so pointers to the old one dangle. */
export function beginLocal(previous: Provenance | null | undefined, size: Int, align: ByteSize): Provenance {
  endLocal(previous)
  skipAddresses()
  return machine.memory.allocateLocal(Number(size), align).root
}

/** For a local that is in memory only to outlast a drop. These have addresses of their own, and move no other's. */
export function beginOutlastingLocal(
  previous: Provenance | null | undefined,
  size: Int,
  align: ByteSize,
): Provenance {
  endLocal(previous)
  const { memory } = machine
  return memory.allocateLocal(Number(size), align, memory.addresses.outlastingLocals).root
}

/** Uses up the addresses of the locals that the optimiser has kept in variables. */
export function skipAddresses(): void {
  if (registers.skippedBytes === 0) return
  machine.memory.addresses.locals.skip(registers.skippedBytes)
  registers.skippedBytes = 0
}

export function endLocal(root: Provenance | null | undefined): void {
  if (root?.allocation.live) machine.memory.destroy(root.allocation)
}

/** Fills the local of an unsized parameter from the caller's memory. */
export function copyUnsized(
  { allocation }: Provenance,
  address: Address,
  provenance: Provenance | null,
): void {
  copyBytes(machine.memory, startOf(allocation), { address, provenance }, allocation.size, false)
}

export function releaseAll(protectors: readonly (Provenance | null)[]): void {
  for (const tag of protectors) if (tag !== null) machine.memory.model.release(tag)
}

export function raise(finding: unknown): never {
  throw finding
}

/** Returned in place of a value by a function that ends in `become`, once its frame is gone. */
export class TailCall {
  readonly target: Callable
  readonly args: readonly Slot[]

  constructor(target: Callable, args: readonly Slot[]) {
    this.target = target
    this.args = args
  }
}
