/** AArch64's flags, and the instructions that choose by them. */
import { isZero, type Sum, topBit } from '../arithmetic.ts'
import {
  flagNamed,
  form,
  type InstructionTable,
  type Processor,
  type Register,
  type Step,
  tableOf,
  uniform,
  type Word,
  ZERO_KEY,
} from '../processor.ts'
import { and, carried, field, given, not, type Value, xor } from '../value.ts'

const [NEGATIVE, ZERO_FLAG, CARRY, OVERFLOW] = ['N', 'Z', 'C', 'V'].map(flagNamed)

export function carryOf(cpu: Processor): Value {
  return cpu.read(CARRY)
}

export function setFlags(cpu: Processor, { result, carry, overflow }: Sum, width: number): void {
  cpu.write(NEGATIVE, topBit(result, width))
  cpu.write(ZERO_FLAG, isZero(result, width))
  cpu.write(CARRY, carry)
  cpu.write(OVERFLOW, overflow)
}

export function zeroRegister(like: Register): Register {
  return { ...like, key: ZERO_KEY }
}

/** Its lowest bit says whether it holds. */
type Condition = (cpu: Processor) => Value

const notLess: Condition = (cpu) => not(xor(cpu.read(NEGATIVE), cpu.read(OVERFLOW)))

/** Each has its name, and that of its opposite. */
const pairs: readonly (readonly [string, string, Condition])[] = [
  ['eq', 'ne', (cpu) => cpu.read(ZERO_FLAG)],
  ['cs', 'cc', carryOf],
  ['hs', 'lo', carryOf],
  ['mi', 'pl', (cpu) => cpu.read(NEGATIVE)],
  ['vs', 'vc', (cpu) => cpu.read(OVERFLOW)],
  ['hi', 'ls', (cpu) => and(carryOf(cpu), not(cpu.read(ZERO_FLAG)))],
  ['ge', 'lt', notLess],
  ['gt', 'le', (cpu) => and(notLess(cpu), not(cpu.read(ZERO_FLAG)))],
]

type Choice = (cpu: Processor) => Value

function choose(to: Register, { text }: Word, ifSo: Choice, otherwise: Choice): Step | null {
  const pair = pairs.find(([name, opposite]) => text === name || text === opposite)
  if (pair === undefined) return null
  const [name, , holds] = pair
  return (cpu) => {
    const bit = field(holds(cpu), 0, 1)
    cpu.write(
      to,
      given(bit, (isSet) => ((isSet === 1n) === (text === name) ? ifSo : otherwise)(cpu)),
    )
  }
}

type Change = (value: Value) => Value

const increment: Change = (value) => carried([value], (bits) => bits + 1n)
const negate: Change = (value) => carried([value], (bits) => -bits)

export function conditionalInstructions(): InstructionTable {
  const changeIf = (change: Change, to: Register, from: Register, condition: Word) =>
    choose(
      to,
      condition,
      (cpu) => change(cpu.read(from)),
      (cpu) => cpu.read(from),
    )
  return {
    ...tableOf<Change>(
      { csel: (value) => value, csinc: increment, csinv: not, csneg: negate },
      (name, change) => ({
        [name]: uniform(
          form(['general', 'general', 'general', 'word'], (to, a, b, condition) =>
            choose(
              to,
              condition,
              (cpu) => cpu.read(a),
              (cpu) => change(cpu.read(b)),
            ),
          ),
        ),
      }),
    ),
    ...tableOf({ cinc: increment, cinv: not, cneg: negate }, (name, change) => ({
      [name]: uniform(
        form(['general', 'general', 'word'], (to, from, condition) => changeIf(change, to, from, condition)),
      ),
    })),
    ...tableOf({ cset: increment, csetm: not }, (name, change) => ({
      [name]: form(['general', 'word'], (to, condition) => changeIf(change, to, zeroRegister(to), condition)),
    })),
  }
}
