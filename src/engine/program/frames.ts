/** What translated code calls to begin and end frames and their locals. */
import type { ByteSize, FunctionId, Int } from '../../bundle/ids.ts'
import { machine } from '../machine.ts'
import { copyBytes } from '../memory/data.ts'
import { type Address, type Provenance, startOf } from '../memory/pointer.ts'
import { MOST_DEPTH, nativeShadowStack, type ShadowStack, stackOverflow } from '../shadow-stack.ts'
import { fuel } from '../steps.ts'
import type { Callable } from '../threads/routine.ts'
import type { Slot } from '../values/slots.ts'

/** Pushes a frame on the native thread's shadow stack, pays for its steps, and gives its depth. */
export function enter(site: number, steps: number): number {
  const depth = ++nativeShadowStack[0]
  nativeShadowStack[depth] = site
  fuel[0] -= steps
  if (depth > MOST_DEPTH) throw stackOverflow()
  return depth
}

/** As `enter`, for a generator. */
export function enterResumable(shadow: ShadowStack, site: number, steps: number): number {
  const depth = ++shadow[0]
  shadow[depth] = site
  fuel[0] -= steps
  if (depth > MOST_DEPTH) throw stackOverflow()
  return depth
}

export function pushHeader(id: FunctionId | undefined): void {
  if (id !== undefined)
    enterResumable(currentShadow(), machine.program.sites.header(machine.bundle.function(id)), 0)
}

export function currentShadow(): ShadowStack {
  return machine.threads.current.shadow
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
  return machine.memory.allocateLocal(Number(size), align).root
}

/** Uses up steps, and the addresses of locals that the optimiser keeps in variables. */
export function spend(steps: number, bytes: ByteSize): void {
  fuel[0] -= steps
  if (bytes > 0) machine.memory.addresses.locals.skip(bytes)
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
