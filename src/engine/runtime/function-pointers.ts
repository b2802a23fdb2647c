/** Function pointers. Each points to an allocation of no bytes, which says what to call. */
import type { FunctionInfo } from '../../bundle/bundle.ts'
import type { SignatureId } from '../../bundle/ids.ts'
import { undefinedBehavior } from '../finding.ts'
import { danglingPointer } from '../memory/faults.ts'
import type { Address, Provenance } from '../memory/pointer.ts'
import type { Callable } from '../threads/routine.ts'
import { machine } from './machine.ts'

export class FunctionTarget {
  /** Null for an emulated function that the program never declared. */
  readonly info: FunctionInfo | null
  private readonly link: (signature: SignatureId) => Callable
  private lastSignature = -1
  private last: Callable | undefined

  constructor(info: FunctionInfo | null, link: (signature: SignatureId) => Callable) {
    this.info = info
    this.link = link
  }

  forCall(signature: SignatureId): Callable {
    if (signature !== this.lastSignature) {
      this.last = this.link(signature)
      this.lastSignature = signature
    }
    return this.last as Callable
  }
}

function targetAt(address: Address, provenance: Provenance | null): FunctionTarget | null {
  const allocation = machine.memory.allocationOf(address, provenance)
  const target = allocation?.extras?.referent
  return target instanceof FunctionTarget && address === allocation?.base ? target : null
}

export function functionAt(address: Address, provenance: Provenance | null): FunctionTarget {
  const target = targetAt(address, provenance)
  if (target !== null) return target
  if (machine.memory.allocationOf(address, provenance) === undefined)
    throw danglingPointer('call', 0, address, provenance)
  throw undefinedBehavior('invalid-call', 'call through a pointer that does not point to a function')
}

export function checkCastFunction(address: Address, provenance: Provenance | null): void {
  if (targetAt(address, provenance) === null)
    throw undefinedBehavior('invalid-call', 'cast of a function pointer that does not point to a function')
}

/** A signature as code names it. A bare id would tie kept code to one bundle. */
export class SignatureName {
  readonly id: SignatureId

  constructor(id: SignatureId) {
    this.id = id
  }
}

export function calleeAt(address: Address, provenance: Provenance | null, { id }: SignatureName): Callable {
  return functionAt(address, provenance).forCall(id)
}

export function functionInfoAt(address: Address, provenance: Provenance | null): FunctionInfo | null {
  return functionAt(address, provenance).info
}
