/** Vtables at run time. They have an address but no bytes, so only these functions can look inside. */
import type { Vtable } from '../../bundle/bundle.ts'
import type { DynamicType, Type } from '../../bundle/types.ts'
import { type Finding, undefinedBehavior } from '../finding.ts'
import type { Address, Provenance } from '../memory/pointer.ts'
import type { Callable } from '../threads/routine.ts'
import { machine } from './machine.ts'
import type { ProgramView } from './program.ts'

export class LinkedVtable {
  readonly data: Vtable
  /** The concrete type. */
  readonly type: Type
  /** The last `dyn` type that this was found to fit, which saves comparing names. */
  fits: DynamicType | null = null
  private readonly program: ProgramView
  private readonly methods: (Callable | null)[]

  constructor(program: ProgramView, data: Vtable) {
    this.program = program
    this.data = data
    this.type = program.bundle.type(data.type)
    this.methods = data.methods.map(() => null)
  }

  method(slot: number): Callable {
    return this.methods[slot] ?? this.link(slot)
  }

  drop(): Callable {
    return this.program.linker.own(this.data.drop)
  }

  private link(slot: number): Callable {
    const id = this.data.methods[slot] ?? null
    if (id === null) throw undefinedBehavior('invalid-call', 'call of a method that the vtable does not have')
    this.methods[slot] = this.program.linker.own(id)
    return this.methods[slot]
  }
}

/** The vtable that a pointer stands for. With `expected`, it must be a vtable for that `dyn` type. */
export function vtableAt(
  address: Address,
  provenance: Provenance | null,
  expected: DynamicType | null,
): LinkedVtable {
  const allocation = machine.memory.allocationOf(address, provenance)
  const vtable = allocation?.extras?.referent
  if (!(vtable instanceof LinkedVtable) || address !== allocation?.base) throw notAVtable(address)
  if (expected !== null && vtable.fits !== expected) {
    if (vtable.data.traits !== expected.traits) {
      const message = `a vtable for \`${vtable.data.traits}\` is used as one for \`${expected.traits}\``
      throw undefinedBehavior('invalid-call', message)
    }
    vtable.fits = expected
  }
  return vtable
}

function notAVtable(address: Address): Finding {
  const what = address === 0 ? 'a null pointer' : 'a pointer to something else'
  return undefinedBehavior('invalid-call', `${what} is used as a vtable`)
}

/** The same type's vtable for a supertrait. */
export function upcast(
  address: Address,
  provenance: Provenance | null,
  from: DynamicType,
  to: DynamicType,
): Provenance {
  const { data } = vtableAt(address, provenance, from)
  const found = data.upcasts.find(({ traits }) => traits === to.traits)
  if (found === undefined) throw new Error(`the bundle has no vtable to upcast ${from.name} to ${to.name}`)
  return machine.globals.anyCopy(found.vtable)
}

export function methodAt(
  address: Address,
  provenance: Provenance | null,
  dynamic: DynamicType,
  slot: number,
): Callable {
  return vtableAt(address, provenance, dynamic).method(slot)
}

export function dropGlueAt(address: Address, provenance: Provenance | null, dynamic: DynamicType): Callable {
  return vtableAt(address, provenance, dynamic).drop()
}
