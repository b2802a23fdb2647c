/** Atomic operations and fences, on integers and thin pointers. */

import type { ByteSize, Int } from '../../bundle/ids.ts'
import { unsupported } from '../finding.ts'
import type { Allocation } from '../memory/allocation.ts'
import type { Address, Provenance } from '../memory/pointer.ts'
import { intLoader, intStorer } from '../memory/scalars.ts'
import { loadProvenance, storeProvenance } from '../memory/stored-provenance.ts'
import { canonical, wrap } from '../numeric/int.ts'
import { checkAtomic, fence, loadAtomic, needOfLoad, outdatedValue } from '../runtime/atomic-memory.ts'
import { machine } from '../runtime/machine.ts'
import { ACQUIRE, type Ordering, RELAXED, RELEASE, SEQ_CST } from '../threads/ordering.ts'
import { registers } from '../values/registers.ts'
import type { SlotFunction } from '../values/slots.ts'
import type { Intrinsic, IntrinsicCall, IntrinsicTable } from './intrinsic.ts'

/** By the variants of `core::intrinsics::AtomicOrdering`. */
const orderings: readonly Ordering[] = [RELAXED, RELEASE, ACQUIRE, ACQUIRE | RELEASE, SEQ_CST]

function orderingsOf({ generics }: IntrinsicCall): Ordering[] {
  return generics.flatMap((generic) =>
    generic.kind === 'constant' ? orderings[Number(generic.leaves[0])] : [],
  )
}

interface Operand {
  readonly size: ByteSize
  readonly signed: boolean
  readonly isPointer: boolean
  readonly load: (index: number) => Int
  readonly store: (index: number, value: Int) => void
}

function operandOf({ name, bundle, typeArguments: [type] }: IntrinsicCall): Operand {
  const isPointer = type.kind === 'pointer' && type.size <= bundle.manifest.target.pointerSize
  if (type.kind !== 'int' && !isPointer) throw unsupported(`\`${name}\` on the type \`${type.name}\``)
  const signed = type.kind === 'int' && type.signed
  return {
    size: type.size,
    signed,
    isPointer,
    load: intLoader(type.size, signed),
    store: intStorer(type.size),
  }
}

function load(call: IntrinsicCall): SlotFunction {
  const { size, signed, isPointer, load } = operandOf(call)
  const [ordering] = orderingsOf(call)
  const need = needOfLoad(size, ordering)
  return (address: number, provenance: Provenance | null): Int => {
    const allocation = checkAtomic(address, provenance, size, need)
    const outdated = loadAtomic(allocation, address, size, ordering, true)
    const index = address + allocation.storeDelta
    if (isPointer) registers.r1 = outdated === null ? loadProvenance(index) : outdated.provenance
    if (outdated === null) return load(index)
    return signed ? wrap(outdatedValue(outdated), size * 8, true) : outdatedValue(outdated)
  }
}

function store(call: IntrinsicCall): SlotFunction {
  const { size, store } = operandOf(call)
  const [ordering] = orderingsOf(call)
  return (address: number, provenance: Provenance | null, value: Int, stored?: Provenance | null): void => {
    const allocation = checkAtomic(address, provenance, size, 'write')
    const { threads } = machine
    threads.races?.atomics.store(allocation, address, size, ordering)
    threads.noteEvent('store', allocation, address)
    store(address + allocation.storeDelta, value)
    if (stored) storeProvenance(address + allocation.storeDelta, stored)
  }
}

/** Must come before memory changes. */
function noteUpdate(allocation: Allocation, address: number, size: ByteSize, ordering: Ordering): void {
  const { threads } = machine
  threads.races?.atomics.update(allocation, address, size, ordering)
  threads.noteEvent('update', allocation, address)
}

/** Gives a value with the right low bits; the store drops the others. */
type Combine = (old: Int, operand: Int) => Int

/** A read-modify-write. A pointer keeps its provenance, unless `isSwap` replaces it. */
function update(combine: Combine, isSwap = false): Intrinsic {
  return (call) => {
    const { size, isPointer, load, store } = operandOf(call)
    const [ordering] = orderingsOf(call)
    return (address: number, provenance: Provenance | null, operand: Int, given?: Provenance | null): Int => {
      const allocation = checkAtomic(address, provenance, size, 'write')
      const index = address + allocation.storeDelta
      const old = load(index)
      const oldProvenance = isPointer ? loadProvenance(index) : null
      noteUpdate(allocation, address, size, ordering)
      store(index, combine(old, operand))
      if (isPointer) {
        const stored = isSwap ? given : oldProvenance
        if (stored) storeProvenance(index, stored)
        registers.r1 = oldProvenance
      }
      return old
    }
  }
}

function arithmetic(sign: 1 | -1): Combine {
  return (old, operand) => {
    if (typeof old === 'number' && typeof operand === 'number') {
      const sum = old + sign * operand
      if (Number.isSafeInteger(sum)) return sum
    }
    return BigInt(old) + BigInt(sign) * BigInt(operand)
  }
}

/** Two's complement gives the same low bits at any width. */
function bitwise(narrow: (a: number, b: number) => number, wide: (a: bigint, b: bigint) => bigint): Combine {
  return (old, operand) =>
    isInt32(old) && isInt32(operand) ? narrow(old, operand) : canonical(wide(BigInt(old), BigInt(operand)))
}

function isInt32(value: Int): value is number {
  return typeof value === 'number' && (value | 0) === value
}

/** Returns the old value, and leaves whether it was replaced in the last slot. */
function compareExchange(call: IntrinsicCall, isWeak: boolean): SlotFunction {
  const { size, isPointer, load, store } = operandOf(call)
  const [success, failure] = orderingsOf(call)
  const exchange = (
    address: Address,
    provenance: Provenance | null,
    expected: Int,
    value: Int,
    stored?: Provenance | null,
  ): Int => {
    // One that fails only reads, though its memory must be writable.
    const allocation = checkAtomic(address, provenance, size, 'load')
    const index = (address as number) + allocation.storeDelta
    const old = load(index)
    const succeeds = old === expected && !(isWeak && machine.threads.failsSpuriously())
    registers.r1 = isPointer ? loadProvenance(index) : Number(succeeds)
    registers.r2 = Number(succeeds)
    if (succeeds) {
      checkAtomic(address, provenance, size, 'write')
      noteUpdate(allocation, address as number, size, success)
      store(index, value)
      if (stored) storeProvenance(index, stored)
    } else {
      loadAtomic(allocation, address as number, size, failure, false)
    }
    return old
  }
  if (!isPointer) return exchange
  return (
    address: Address,
    provenance: Provenance | null,
    expected: Address,
    _expectedProvenance: Provenance | null,
    value: Address,
    stored: Provenance | null,
  ): Int => exchange(address, provenance, expected, value, stored)
}

/** `Math.max` would refuse a bigint. */
function extreme(isLeast: boolean): Intrinsic {
  return update((old, operand) => (old < operand === isLeast ? old : operand))
}

export const atomicIntrinsics: IntrinsicTable = {
  atomic_load: load,
  atomic_store: store,
  atomic_cxchg: (call) => compareExchange(call, false),
  atomic_cxchgweak: (call) => compareExchange(call, true),
  atomic_xchg: update((_old, operand) => operand, true),
  atomic_xadd: update(arithmetic(1)),
  atomic_xsub: update(arithmetic(-1)),
  atomic_and: update(
    bitwise(
      (a, b) => a & b,
      (a, b) => a & b,
    ),
  ),
  atomic_nand: update(
    bitwise(
      (a, b) => ~(a & b),
      (a, b) => ~(a & b),
    ),
  ),
  atomic_or: update(
    bitwise(
      (a, b) => a | b,
      (a, b) => a | b,
    ),
  ),
  atomic_xor: update(
    bitwise(
      (a, b) => a ^ b,
      (a, b) => a ^ b,
    ),
  ),
  atomic_max: extreme(false),
  atomic_umax: extreme(false),
  atomic_min: extreme(true),
  atomic_umin: extreme(true),
  atomic_fence: (call) => {
    const [ordering] = orderingsOf(call)
    return () => fence(ordering)
  },
  // It orders a thread with its own signal handlers, and there are none.
  atomic_singlethreadfence: () => () => {},
}
