/** An operation as the interpreter holds it: with its handler, and with its operands where they are quick to find. */
import { NO_REGISTERS } from '../operations/operation.ts'
import type { Register } from '../operations/procedure.ts'

/** A frame's registers. A register's type follows from the operation that uses it, so each handler names its own. */
export type Values = never[]

/** Does an operation's work, and gives the instruction to run next. */
export type Handler = (instruction: Instruction, values: Values) => Instruction

/** What has to be done by whoever runs the frame, since it leaves the frame or may suspend the thread. */
export type Exit = 'call' | 'return' | 'resume' | 'preempt' | 'hot-loop' | 'stop'

/** All have one shape, so the fields that a kind of operation has no use for stay as they begin. */
export class Instruction {
  /** Null for an exit. */
  run: Handler | null = null
  exit: Exit = 'stop'
  site = 0
  next: Instruction = this
  /** Where control goes if not to `next`: a branch's other way, a call's clean-up, or the exit of a poll. */
  other: Instruction | null = null
  /** The first few inputs and outputs. */
  a: Register = 0
  b: Register = 0
  c: Register = 0
  d: Register = 0
  first: Register = 0
  second: Register = 0
  inputs: readonly Register[] = NO_REGISTERS
  outputs: readonly Register[] = NO_REGISTERS
  detail: unknown = null
}

/** Registers that were added to a procedure while one of its frames was waiting begin as they would have. */
export function growValues(values: Values, initial: readonly unknown[]): void {
  while (values.length < initial.length) values.push(initial[values.length] as never)
}

export function gather(values: Values, inputs: readonly Register[]): Values {
  // A literal has no room to spare, and most calls have few arguments.
  if (inputs.length === 2) return [values[inputs[0]], values[inputs[1]]]
  if (inputs.length === 3) return [values[inputs[0]], values[inputs[1]], values[inputs[2]]]
  const gathered: Values = []
  for (let slot = 0; slot < inputs.length; slot++) gathered.push(values[inputs[slot]])
  return gathered
}
