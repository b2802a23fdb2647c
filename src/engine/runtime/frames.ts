/** What both tiers call to begin and end frames and their locals. */
import type { FunctionInfo } from '../../bundle/bundle.ts'
import type { ByteSize, Int } from '../../bundle/ids.ts'
import { copyBytes } from '../memory/data.ts'
import { type Address, type Provenance, startOf } from '../memory/pointer.ts'
import type { Callable } from '../threads/routine.ts'
import { registers } from '../values/registers.ts'
import type { Slot } from '../values/slots.ts'
import { machine } from './machine.ts'

/** Shows a function on the stack before it begins. Gives the depth for `popHeader` to go back to. */
export function pushHeader(callee: FunctionInfo | null): number {
  const { depth } = registers
  if (callee !== null) registers.sites[++registers.depth] = machine.program.sites.header(callee)
  return depth
}

export function popHeader(depth: number): void {
  registers.depth = depth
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

export function newProtectorList(): (Provenance | null)[] {
  return []
}

/** `protectors` is null if the retag that fills it has not run. */
export function releaseAll(protectors: readonly (Provenance | null)[] | null): void {
  for (const tag of protectors ?? []) if (tag !== null) machine.memory.model.release(tag)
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

export function tailCall(target: Callable, ...args: Slot[]): TailCall {
  return new TailCall(target, args)
}
