/** How results set x86's flags, and how conditions read them. */
import { counts, isZero, topBit } from '../arithmetic.ts'
import type { Processor } from '../processor.ts'
import { field, not, or, UNKNOWN, type Value, xor } from '../value.ts'
import { CARRY, OVERFLOW, PARITY, SIGN, ZERO_FLAG } from './registers.ts'

const registers = { carry: CARRY, parity: PARITY, zero: ZERO_FLAG, sign: SIGN, overflow: OVERFLOW }

export type Flags = Partial<Record<keyof typeof registers, Value>>

export const UNDEFINED: Flags = {
  carry: UNKNOWN,
  parity: UNKNOWN,
  zero: UNKNOWN,
  sign: UNKNOWN,
  overflow: UNKNOWN,
}

/** Those that are left out keep their values. */
export function setFlags(processor: Processor, flags: Flags): void {
  for (const [name, value] of Object.entries(flags)) processor.write(registers[name as keyof Flags], value)
}

export function flagsOf(result: Value, width: number): Flags {
  const parity = not(counts.ones(field(result, 0, 8), 8))
  return { zero: isZero(result, width), sign: topBit(result, width), parity }
}

/** Its lowest bit says whether it holds. */
export type Condition = (processor: Processor) => Value

const less: Condition = (processor) => xor(processor.read(SIGN), processor.read(OVERFLOW))

/** Each has its names, and then those of its opposite. */
const pairs: readonly (readonly [string, string, Condition])[] = [
  ['o', 'no', (processor) => processor.read(OVERFLOW)],
  ['b c nae', 'nb nc ae', (processor) => processor.read(CARRY)],
  ['e z', 'ne nz', (processor) => processor.read(ZERO_FLAG)],
  ['be na', 'nbe a', (processor) => or(processor.read(CARRY), processor.read(ZERO_FLAG))],
  ['s', 'ns', (processor) => processor.read(SIGN)],
  ['p pe', 'np po', (processor) => processor.read(PARITY)],
  ['l nge', 'nl ge', less],
  ['le ng', 'nle g', (processor) => or(less(processor), processor.read(ZERO_FLAG))],
]

export function conditions(): Record<string, Condition> {
  const table: Record<string, Condition> = {}
  for (const [names, opposites, holds] of pairs) {
    for (const name of names.split(' ')) table[name] = (processor) => field(holds(processor), 0, 1)
    for (const name of opposites.split(' ')) table[name] = (processor) => field(not(holds(processor)), 0, 1)
  }
  return table
}
