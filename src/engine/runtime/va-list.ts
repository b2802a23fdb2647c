/** `VaList`. Its first pointer stands for the arguments that remain, and is used up by each step. */
import type { Type } from '../../bundle/types.ts'
import { type Pointer, startOf } from '../memory/pointer.ts'
import { leavesOf, type Part } from '../values/shapes.ts'
import type { Slot } from '../values/slots.ts'
import { machine } from './machine.ts'
import type { ProgramView } from './program.ts'
import type { TypedValue } from './shim.ts'

export class Cursor {
  readonly remaining: readonly TypedValue[]
  isUsedUp = false

  constructor(remaining: readonly TypedValue[]) {
    this.remaining = remaining
  }
}

export function keyLeaf(program: ProgramView, vaList: Type): Part {
  return leavesOf(program.shapes.of(vaList.id))?.find(({ shape }) => shape.kind === 'pointer') as Part
}

export function newKey(remaining: readonly TypedValue[]): Pointer {
  return startOf(machine.globals.opaque(new Cursor(remaining)).allocation)
}

/** The slots of a `VaList` over these arguments. */
export function newVaList(program: ProgramView, type: Type, args: readonly TypedValue[]): Slot[] {
  const leaves = leavesOf(program.shapes.of(type.id)) ?? []
  const slots = leaves.flatMap(({ shape }): Slot[] => (shape.kind === 'pointer' ? [0, null] : [0]))
  const { address, provenance } = newKey(args)
  return slots.toSpliced(keyLeaf(program, type).slot, 2, address, provenance)
}
