/** A procedure: the blocks of operations that make one function, and the registers that they use. */
import type { Branded } from '../../bundle/ids.ts'
import type { Type } from '../../bundle/types.ts'
import type { Shape } from '../values/shapes.ts'
import type { Operation } from './operation.ts'

export type Register = Branded<'Register'>

/** Every procedure has these two constants. */
export const NULL: Register = 0
export const ZERO: Register = 1

/** A local that lives in memory. Its two registers point to its allocation, and only `begin-local` sets them. */
export interface Local {
  readonly address: Register
  readonly tag: Register
  readonly shape: Shape
  /** It is in memory only to outlast a drop, and takes its address from a region for such locals. */
  readonly isOutlasting: boolean
}

export type Role = 'variable' | 'constant' | 'local'

export class Block {
  /** Its position among its procedure's blocks. */
  readonly index: number
  /** Read it through `operationsOf`, unless the block is known to be filled. */
  operations: Operation[] = []
  /** Makes the operations. Most blocks of `std` never run, so lowering waits until one is asked for. */
  fill: ((block: Block) => void) | null

  constructor(index: number, fill: Block['fill']) {
    this.index = index
    this.fill = fill
  }
}

export function operationsOf(block: Block): Operation[] {
  const { fill } = block
  if (fill !== null) {
    fill(block)
    block.fill = null
  }
  return block.operations
}

export function lastOf({ operations }: Block): Operation {
  return operations[operations.length - 1]
}

/** A map takes -0 for 0. */
const NEGATIVE_ZERO = Symbol('-0')

export class Procedure {
  /** What each register holds when the procedure begins. It grows as blocks are filled. */
  readonly initial: unknown[] = [null, 0]
  readonly roles: Role[] = ['constant', 'constant']
  /** The type of each variable that always holds one integer type. One for an enum's slot may hold anything. */
  readonly integers: (Type | null)[] = [null, null]
  readonly parameters: Register[] = []
  readonly locals: Local[] = []
  /** The first is the entry. */
  readonly blocks: Block[] = []
  /** The parameters that hold a tag which is retagged on entry, and then forgotten. */
  readonly retaggedParameters: Register[] = []
  private constants: Map<unknown, Register> | null = null

  block(fill: Block['fill'] = null): Block {
    const block = new Block(this.blocks.length, fill)
    this.blocks.push(block)
    return block
  }

  variable(initial: unknown = 0): Register {
    return this.add(initial, 'variable')
  }

  variables(count: number): Register[] {
    if (count === 1) return [this.variable()]
    if (count === 2) return [this.variable(), this.variable()]
    const registers: Register[] = []
    while (registers.length < count) registers.push(this.variable())
    // A list that has been pushed to has room to spare, and these are kept by the thousand.
    return registers.slice()
  }

  /** For the slots of one value. */
  variablesFor(shape: Shape): Register[] {
    const registers = this.variables(shape.slotCount)
    if (registers.length > 0) this.noteIntegers(shape, registers[0])
    return registers
  }

  /** Equal constants share a register. */
  constant(value: unknown): Register {
    if (value === null) return NULL
    if (Object.is(value, 0)) return ZERO
    const key = value === 0 ? NEGATIVE_ZERO : value
    this.constants ??= new Map()
    let register = this.constants.get(key)
    if (register === undefined) {
      register = this.add(value, 'constant')
      this.constants.set(key, register)
    }
    return register
  }

  isConstant(register: Register): boolean {
    return this.roles[register] === 'constant'
  }

  local(shape: Shape, isOutlasting: boolean): Local {
    const local = { address: this.add(0, 'local'), tag: this.add(null, 'local'), shape, isOutlasting }
    this.locals.push(local)
    return local
  }

  /** The locals that are live already as the procedure begins, as when it takes a loop over. */
  givenLocals(): Local[] {
    return this.locals.filter(({ tag }) => this.parameters.includes(tag))
  }

  private noteIntegers(shape: Shape, first: Register): void {
    if (shape.type.kind === 'int') this.integers[first] = shape.type
    if (shape.kind !== 'record' || shape.slotCount === 0) return
    for (let at = 0; at < shape.parts.length; at++)
      this.noteIntegers(shape.parts[at].shape, first + shape.parts[at].slot)
  }

  private add(initial: unknown, role: Role): Register {
    this.roles.push(role)
    this.integers.push(null)
    return this.initial.push(initial) - 1
  }
}
