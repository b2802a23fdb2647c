/** The statics, constants, functions and vtables of one run. Each gets its memory when it is first used. */

import type { Global, GlobalData } from '../../bundle/bundle.ts'
import type { ByteSize, FunctionId, GlobalId, Int } from '../../bundle/ids.ts'
import { unsupported } from '../finding.ts'
import { type Allocation, extrasOf } from '../memory/allocation.ts'
import type { Address, Provenance } from '../memory/pointer.ts'
import { loadAddress, storePointer } from '../memory/scalars.ts'
import { bytes, format, INITIALIZED, markUninitialized, type StoreIndex, setStates } from '../memory/store.ts'
import { wrap } from '../numeric/int.ts'
import { ExternStatics } from './extern-statics.ts'
import { FunctionTarget } from './function-pointers.ts'
import { type Machine, machine } from './machine.ts'
import type { ExternStaticTable } from './shim.ts'
import { LinkedVtable } from './vtables.ts'

/** A generic function or a vtable may have several addresses. This many are enough to expose reliance on one. */
const MOST_COPIES = 32

export class Globals {
  /** The root tag of each global that has been used. */
  readonly tags: (Provenance | undefined)[] = []
  /** Statics and constants, from which the leak check starts. */
  readonly allocations: Allocation[] = []
  private readonly functions = new Map<FunctionId, Provenance>()
  private readonly machine: Machine
  private readonly copies = new Map<GlobalId, Provenance[]>()
  private readonly externs: ExternStatics
  /** Allocations whose pointers are still to be filled in. A queue, as constants can form long chains. */
  private readonly pending: [Allocation, GlobalData][] = []

  constructor(machine: Machine, externStatics: () => ExternStaticTable) {
    this.machine = machine
    this.externs = new ExternStatics(machine, externStatics, (item) =>
      item.kind === 'static' ? this.reserve(item.global) : this.functionPointer(item.function),
    )
  }

  tagOf(id: GlobalId): Provenance {
    const tag = this.reserve(id)
    this.relocate()
    return tag
  }

  /** For a function or vtable that code names: one of its addresses, chosen by the seed. */
  anyCopy(id: GlobalId): Provenance {
    let copies = this.copies.get(id)
    if (copies === undefined) {
      const global = this.machine.bundle.global(id)
      const isUnique =
        global.kind === 'function' && !this.machine.bundle.function(global.function).unstableAddress
      copies = new Array(isUnique ? 1 : MOST_COPIES).fill(undefined)
      copies[0] = this.tagOf(id)
      this.copies.set(id, copies)
    }
    const chosen = copies.length === 1 ? 0 : this.machine.choices.among('copy', MOST_COPIES)
    const { align, extras } = copies[0].allocation
    copies[chosen] ??= this.opaque(extras?.referent as object, align)
    return copies[chosen]
  }

  /** The running thread's own copy of a `#[thread_local]` static. */
  threadLocal(id: GlobalId): Provenance {
    const { locals } = this.machine.threads.current
    let allocation = locals.get(id)
    if (allocation === undefined) {
      const global = this.machine.bundle.global(id)
      if (global.kind !== 'data')
        throw unsupported('a thread-local static in an `extern` block is not emulated')
      allocation = this.instantiate(global, 'thread-local')
      locals.set(id, allocation)
      this.relocate()
    }
    return allocation.root
  }

  /** A pointer that stands for something with no bytes. */
  opaque(referent: object, align = 1): Provenance {
    const allocation = this.machine.memory.allocateOpaque(align)
    extrasOf(allocation).referent = referent
    return allocation.root
  }

  functionPointer(id: FunctionId): Provenance {
    const { bundle, program } = this.machine
    const pointer =
      this.functions.get(id) ??
      this.opaque(
        new FunctionTarget(bundle.function(id), (signature) => program.linker.forCall(id, signature)),
      )
    this.functions.set(id, pointer)
    return pointer
  }

  private reserve(id: GlobalId): Provenance {
    const { tags } = this
    while (tags.length <= id) tags.push(undefined)
    const tag = tags[id] ?? this.create(this.machine.bundle.global(id))
    tags[id] = tag
    return tag
  }

  private create(global: Global): Provenance {
    const { program, memory, bundle } = this.machine
    switch (global.kind) {
      case 'data': {
        const allocation = this.instantiate(global, global.name === null ? 'constant' : 'static')
        this.allocations.push(allocation)
        return allocation.root
      }
      case 'function':
        return this.functionPointer(global.function)
      case 'vtable':
        return this.opaque(new LinkedVtable(program, global), format.pointerSize)
      case 'type-id': {
        const allocation = memory.allocateOpaque(1, 0)
        extrasOf(allocation).referent = bundle.type(global.type)
        return allocation.root
      }
      case 'extern':
        return this.externs.tagOf(global)
      case 'missing':
        throw unsupported(global.reason)
    }
  }

  private instantiate(global: GlobalData, kind: 'static' | 'constant' | 'thread-local'): Allocation {
    const allocation = this.machine.memory.allocate(
      global.size,
      global.align,
      kind,
      global.mutable || kind === 'thread-local',
    )
    const index = allocation.base + allocation.storeDelta
    extrasOf(allocation).global = global
    bytes.set(global.bytes, index)
    bytes.fill(0, index + global.bytes.length, index + global.size)
    setStates(index, global.size, INITIALIZED)
    for (const [offset, size] of global.uninitialized) markUninitialized(index + offset, size)
    if (global.relocations.length > 0) this.pending.push([allocation, global])
    return allocation
  }

  private relocate(): void {
    for (let next = this.pending.pop(); next !== undefined; next = this.pending.pop()) {
      const [allocation, { relocations }] = next
      for (const { offset, global } of relocations) {
        const index = allocation.base + allocation.storeDelta + offset
        const tag = this.reserve(global)
        storePointer(index, addressIn(tag, loadAddress(index)), tag)
      }
    }
  }
}

export function globalTag({ id }: GlobalName): Provenance {
  const { globals } = machine
  return (id < globals.tags.length ? globals.tags[id] : undefined) ?? globals.tagOf(id)
}

export function someCopyOf({ id }: GlobalName): Provenance {
  return machine.globals.anyCopy(id)
}

export function threadLocalTag({ id }: GlobalName): Provenance {
  return machine.globals.threadLocal(id)
}

/** The offset is unsigned, and may wrap round to before the allocation. */
export function addressIn({ allocation }: Provenance, offset: Int): Address {
  if (typeof offset === 'number' && offset <= allocation.size) return allocation.base + offset
  return wrap(BigInt(allocation.base) + BigInt(offset), format.pointerSize * 8, false)
}

/** Where a constant's value lies in the store. No check applies: the program did not make this pointer. */
export function globalIndex(global: GlobalName, offset: ByteSize): StoreIndex {
  const { base, storeDelta } = globalTag(global).allocation
  return base + storeDelta + offset
}

export function baseOf({ allocation }: Provenance): Address {
  return allocation.base
}

/** A global as code names it. A bare id would tie kept code to one bundle. */
export class GlobalName {
  readonly id: GlobalId
  /** The function whose body names it. */
  readonly owner: FunctionId

  constructor(id: GlobalId, owner: FunctionId) {
    this.id = id
    this.owner = owner
  }
}
