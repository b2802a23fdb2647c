/** Starting a panic, and remembering enough of it to report it if it is never caught. */
import type { Int } from '../../bundle/ids.ts'
import { type Stack, UNWINDING } from '../finding.ts'
import { prepare } from '../memory/deferred-clearing.ts'
import type { Address, Pointer, Provenance } from '../memory/pointer.ts'
import { loadAddress } from '../memory/scalars.ts'
import { bytes, format, type StoreIndex } from '../memory/store.ts'
import { loadProvenance } from '../memory/stored-provenance.ts'
import type { Machine } from '../runtime/machine.ts'
import { RUST, type ShimTable, shim } from '../runtime/shim.ts'
import { LinkedVtable } from '../runtime/vtables.ts'
import type { Thread } from '../threads/thread.ts'

export interface Panic {
  /** Null if the payload is not a string. */
  readonly message: string | null
  readonly stack: Stack
  readonly thread: string
}

/** The panics that are unwinding on each thread, innermost last, as in `Thread.panicPayloads`. */
function unwindingPanics(): Map<Thread, Panic[]> {
  return new Map()
}

function panicsOf(machine: Machine): Panic[] {
  const all = machine.state(unwindingPanics)
  const { current } = machine.threads
  if (!all.has(current)) all.set(current, [])
  return all.get(current) as Panic[]
}

export function currentPanic(machine: Machine): Panic | undefined {
  return panicsOf(machine).at(-1)
}

/** Ends the innermost panic, and gives its payload. */
export function catchPanic(machine: Machine): Pointer {
  panicsOf(machine).pop()
  return machine.threads.current.panicPayloads.pop() as Pointer
}

/** Looks at memory without accessing it, so that no borrow is disturbed. */
function peek(
  machine: Machine,
  address: Address,
  provenance: Provenance | null,
  size: Int,
): StoreIndex | null {
  const allocation = machine.memory.allocationOf(address, provenance)
  const end = Number(address) + Number(size)
  const isInside = allocation?.live && address >= allocation.base && end <= allocation.base + allocation.size
  return isInside ? prepare(allocation, Number(address), Number(size)) : null
}

/**
 * The standard library passes a pointer to a `Box<dyn Any + Send>`, or to an unwinder's header, of a size that
 * depends on the target, with the box after it. Only the box has a vtable.
 */
function findBox(machine: Machine, { address, provenance }: Pointer): [StoreIndex, LinkedVtable] | null {
  for (let end = 2 * format.pointerSize; ; end += format.pointerSize) {
    const start = peek(machine, address, provenance, end)
    if (start === null) return null
    const vtable = loadProvenance(start + end - format.pointerSize)?.allocation.extras?.referent
    if (vtable instanceof LinkedVtable) return [start + end - 2 * format.pointerSize, vtable]
  }
}

function messageOf(machine: Machine, payload: Pointer): string | null {
  const found = findBox(machine, payload)
  if (found === null) return null
  const [box, vtable] = found
  if (!/^(&('static )?str|(std|alloc)::string::String)$/.test(vtable.type.name)) return null
  const value = peek(machine, loadAddress(box), loadProvenance(box), vtable.type.size)
  if (value === null) return null
  // Both types begin with their pointer, and end with their length.
  const slots = machine.program.codecs.load(vtable.type, value)
  const length = slots.at(-1) as number
  const text = peek(machine, slots[0] as Address, slots[1] as Provenance | null, length)
  return text === null ? '' : new TextDecoder().decode(bytes.slice(text, text + length))
}

function startUnwinding(machine: Machine, payload: Pointer): never {
  const { current } = machine.threads
  current.panicPayloads.push(payload)
  panicsOf(machine).push({
    message: messageOf(machine, payload),
    stack: machine.captureStack(),
    thread: current.name,
  })
  throw UNWINDING
}

export const panicShims: ShimTable = {
  miri_start_unwind: shim(['ptr'], 'never', startUnwinding, RUST),
  miri_start_panic: shim(['ptr'], 'never', startUnwinding, RUST),
  _Unwind_RaiseException: shim(['ptr'], 'never', startUnwinding),
}
