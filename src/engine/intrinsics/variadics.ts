/** `VaList`. Its first pointer stands for the arguments that remain, and is used up by each step. */
import type { ByteSize } from '../../bundle/ids.ts'
import type { Type } from '../../bundle/types.ts'
import { undefinedBehavior, unsupported } from '../finding.ts'
import type { TypedValue } from '../foreign/shim.ts'
import { machine } from '../machine.ts'
import { readPointer, writePointer } from '../memory/data.ts'
import { type Address, offsetBy, type Pointer, type Provenance, startOf } from '../memory/pointer.ts'
import type { Program } from '../program/program.ts'
import { leavesOf, type Part } from '../values/shapes.ts'
import { returnSlots, type Slot } from '../values/slots.ts'
import type { IntrinsicCall, IntrinsicTable } from './intrinsic.ts'

class Cursor {
  readonly remaining: readonly TypedValue[]
  isUsedUp = false

  constructor(remaining: readonly TypedValue[]) {
    this.remaining = remaining
  }
}

function keyLeaf(program: Program, vaList: Type): Part {
  return leavesOf(program.shapes.of(vaList.id))?.find(({ shape }) => shape.kind === 'pointer') as Part
}

function newKey(remaining: readonly TypedValue[]): Pointer {
  return startOf(machine.globals.opaque(new Cursor(remaining)).allocation)
}

/** The slots of a `VaList` over these arguments. */
export function newVaList(program: Program, type: Type, args: readonly TypedValue[]): Slot[] {
  const leaves = leavesOf(program.shapes.of(type.id)) ?? []
  const slots = leaves.flatMap(({ shape }): Slot[] => (shape.kind === 'pointer' ? [0, null] : [0]))
  const { address, provenance } = newKey(args)
  return slots.toSpliced(keyLeaf(program, type).slot, 2, address, provenance)
}

function keyOffset({ program, parameters: [reference] }: IntrinsicCall): ByteSize {
  return reference.kind === 'pointer' ? keyLeaf(program, program.bundle.type(reference.pointee)).offset : 0
}

function cursorAt(key: Pointer): Cursor {
  const cursor = readPointer(machine.memory, key).provenance?.allocation.extras?.referent
  if (cursor instanceof Cursor && !cursor.isUsedUp) return cursor
  throw undefinedBehavior(
    'intrinsic',
    'a `VaList` is used after it, or a bitwise copy of it, has moved on or ended',
  )
}

export const variadicIntrinsics: IntrinsicTable = {
  va_copy: (call) => (address: Address, provenance: Provenance | null) => {
    const { remaining } = cursorAt(offsetBy({ address, provenance }, keyOffset(call)))
    return returnSlots(newVaList(call.program, call.result, remaining))
  },
  va_end: (call) => (address: Address, provenance: Provenance | null) => {
    cursorAt(offsetBy({ address, provenance }, keyOffset(call))).isUsedUp = true
  },
  va_arg: (call) => (address: Address, provenance: Provenance | null) => {
    const key = offsetBy({ address, provenance }, keyOffset(call))
    const cursor = cursorAt(key)
    const [next, ...remaining] = cursor.remaining
    if (next === undefined)
      throw undefinedBehavior('invalid-call', 'more variadic arguments are read than were passed')
    if (next.type !== call.result) {
      throw unsupported(`a variadic argument of \`${next.type.name}\` is read as a \`${call.result.name}\``)
    }
    cursor.isUsedUp = true
    writePointer(machine.memory, key, newKey(remaining))
    return returnSlots(next.slots)
  },
}
