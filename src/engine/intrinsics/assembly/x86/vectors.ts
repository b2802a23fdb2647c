/** The SSE instructions that `asm!` blocks commonly have, each with its AVX form. */
import type { Float } from '../../../numeric/float.ts'
import { floatToIntIfFits, intToFloat } from '../../../numeric/float-conversion.ts'
import { F32, F64, type FloatFormat } from '../../../numeric/float-format.ts'
import { canonical } from '../../../numeric/int.ts'
import { intFormat } from '../../../numeric/int-format.ts'
import type { Rounding } from '../../../numeric/soft-float.ts'
import { resultOf } from '../../x86/nan.ts'
import { roundingOf } from '../../x86/packed-float.ts'
import {
  type FloatOperation,
  floatOperations,
  floatResult,
  multiplyAdd,
  onFloats,
  rounded,
} from '../floats.ts'
import {
  anyOf,
  form,
  type Instruction,
  type InstructionTable,
  isSameRegister,
  type Register,
  type Step,
  tableOf,
  uniform,
} from '../processor.ts'
import {
  and,
  carried,
  computed,
  field,
  lanewise,
  not,
  or,
  rearranged,
  signExtended,
  type Value,
  withField,
  xor,
  ZERO,
} from '../value.ts'
import { setFlags } from './flags.ts'

type Unary = (value: Value, width: number) => Value
type Binary = (a: Value, b: Value, width: number) => Value

/** The AVX form of an instruction clears the rest of its destination, which the SSE form keeps. */
function withAvx(name: string, sse: Instruction, avx = sse): InstructionTable {
  const narrowOnly: Instruction = (operands, setting) =>
    operands.some((operand) => operand.kind === 'vector' && operand.width > 128)
      ? null
      : sse(operands, setting)
  return {
    [name]: narrowOnly,
    [`v${name}`]: (operands, setting) =>
      avx(
        operands.map((each, at) =>
          at === 0 && each.kind === 'vector' ? { ...each, clearsRest: true } : each,
        ),
        setting,
      ),
  }
}

/** The destination of the SSE form is also its first source. */
function twoSources(name: string, avx: Instruction): InstructionTable {
  return withAvx(name, (operands, setting) => avx([...operands.slice(0, 1), ...operands], setting), avx)
}

function unary(name: string, compute: Unary): InstructionTable {
  return withAvx(
    name,
    uniform(
      form(['vector', 'vector'], (to, from) => (cpu) => cpu.write(to, compute(cpu.read(from), to.width))),
    ),
  )
}

/** One that `cancels` makes the same of any register and itself, as in `pxor xmm0, xmm0`. */
function binary(name: string, compute: Binary, cancels = false): InstructionTable {
  const decode =
    (to: Register, a: Register, b: Register): Step =>
    (cpu) => {
      const [x, y] = cancels && isSameRegister(a, b) ? [ZERO, ZERO] : [cpu.read(a), cpu.read(b)]
      cpu.write(to, compute(x, y, to.width))
    }
  return twoSources(name, uniform(form(['vector', 'vector', 'vector'], decode)))
}

function onLanes(lane: number, compute: (a: Value, b: Value) => Value): Binary {
  return (a, b, width) => lanewise([a, b], lane, width / lane, compute)
}

function exactly(operation: FloatOperation, format: FloatFormat): (...inputs: Value[]) => Value {
  return (...inputs) =>
    floatResult(operation, inputs, format, (floats) => resultOf(Number.NaN, floats as Float[], format))
}

/** The second operand wins if either is a NaN, or both are zero. */
function extreme(wins: (a: number, b: number) => boolean, format: FloatFormat) {
  return (a: Value, b: Value) => onFloats([a, b], format, (x, y) => format.toBits(wins(+x, +y) ? x : y))
}

function toInteger(name: string, format: FloatFormat, rounding: Rounding): InstructionTable {
  const convert = form(['general', 'vector'], (to, from) => (cpu) => {
    const int = intFormat(to.width, true)
    cpu.write(
      to,
      onFloats([cpu.read(from)], format, (x) => floatToIntIfFits(x, format, int, rounding) ?? int.min),
    )
  })
  return withAvx(name, convert)
}

function fromInteger(format: FloatFormat): Instruction {
  return form(['vector', 'vector', 'general'], (to, rest, from) => (cpu) => {
    const int = signExtended(cpu.read(from), from.width)
    const float = computed([int], (bits) => format.toBits(intToFloat(canonical(bits), format)))
    cpu.write(to, withField(cpu.read(rest), 0, format.bits, float))
  })
}

function compare(format: FloatFormat): Instruction {
  return form(['vector', 'vector'], (a, b) => (cpu) => {
    const test = (holds: (x: number, y: number) => boolean) =>
      onFloats([cpu.read(a), cpu.read(b)], format, (x, y) => holds(+x, +y))
    const parity = test((x, y) => Number.isNaN(x) || Number.isNaN(y))
    const [zero, carry] = [
      or(
        parity,
        test((x, y) => x === y),
      ),
      or(
        parity,
        test((x, y) => x < y),
      ),
    ]
    setFlags(cpu, { parity, zero, carry, sign: ZERO, overflow: ZERO })
  })
}

/** The digits of the name say which operands are multiplied, and which is added. */
function fusedForms(letter: string, format: FloatFormat): InstructionTable {
  return tableOf({ 132: [0, 2, 1], 213: [1, 0, 2], 231: [1, 2, 0] }, (digits, order) => ({
    [`vfmadd${digits}s${letter}`]: form(['vector', 'vector', 'vector'], (to, second, third) => (cpu) => {
      const values = [to, second, third].map((register) => cpu.read(register))
      const result = exactly(multiplyAdd, format)(...order.map((position) => values[position]))
      cpu.write({ ...to, clearsRest: true }, withField(values[0], 0, format.bits, result))
    }),
  }))
}

/** A scalar instruction computes the lowest lane, and takes the others from its first source. */
function floatInstructions(letter: string, format: FloatFormat): InstructionTable {
  const { bits } = format
  const scalar = (name: string, compute: (a: Value, b: Value) => Value) =>
    binary(`${name}s${letter}`, (a, b) => withField(a, 0, bits, compute(a, b)))
  const { sqrt, ...arithmetic } = floatOperations
  const both = (name: string, compute: (a: Value, b: Value) => Value) => ({
    ...scalar(name, compute),
    ...binary(`${name}p${letter}`, onLanes(bits, compute)),
  })
  const round = form(['vector', 'vector', 'vector', 'immediate'], (to, rest, from, { value }) => (cpu) => {
    const result = exactly(rounded(roundingOf(Number(value))), format)(cpu.read(from))
    cpu.write(to, withField(cpu.read(rest), 0, bits, result))
  })
  return {
    ...tableOf(arithmetic, (name, operation) => both(name, exactly(operation, format))),
    ...both(
      'min',
      extreme((a, b) => a < b, format),
    ),
    ...both(
      'max',
      extreme((a, b) => a > b, format),
    ),
    ...scalar('mov', (_, b) => b),
    ...scalar('sqrt', (_, b) => exactly(sqrt, format)(b)),
    ...unary(`sqrtp${letter}`, (value, width) =>
      lanewise([value], bits, width / bits, exactly(sqrt, format)),
    ),
    ...twoSources(`rounds${letter}`, round),
    ...twoSources(`cvtsi2s${letter}`, fromInteger(format)),
    ...toInteger(`cvts${letter}2si`, format, 'ties-even'),
    ...toInteger(`cvtts${letter}2si`, format, 'toward-zero'),
    ...withAvx(`comis${letter}`, compare(format)),
    ...withAvx(`ucomis${letter}`, compare(format)),
    ...fusedForms(letter, format),
  }
}

/** MOVD and MOVQ move as many bits as their general register has, and fill a vector with zeros. */
const moveLow = anyOf(
  form(['vector', 'general'], (to, from) => (cpu) => cpu.write(to, cpu.read(from))),
  form(['general', 'vector'], (to, from) => (cpu) => cpu.write(to, cpu.read(from))),
)
const moveLowHalf = form(
  ['vector', 'vector'],
  (to, from) => (cpu) => cpu.write(to, field(cpu.read(from), 0, 64)),
)

const pmovmskb = form(['general', 'vector'], (to, from) => (cpu) => {
  const gather = (bits: bigint) => {
    let mask = 0n
    for (let top = from.width - 1; top > 0; top -= 8) mask = (mask << 1n) | ((bits >> BigInt(top)) & 1n)
    return mask
  }
  cpu.write(to, rearranged(cpu.read(from), gather))
})

export function vectorInstructions(): InstructionTable {
  const logic: Record<string, Binary> = { and, or, xor, andn: (a, b) => and(not(a), b) }
  const moves = ['movaps', 'movapd', 'movups', 'movupd', 'movdqa', 'movdqu']
  return Object.assign(
    tableOf({ s: F32, d: F64 }, floatInstructions),
    tableOf(logic, (name, compute) =>
      Object.assign(
        {},
        ...[`p${name}`, `${name}ps`, `${name}pd`].map((each) => binary(each, compute, name === 'xor')),
      ),
    ),
    tableOf({ b: 8, w: 16, d: 32, q: 64 }, (letter, lane) => ({
      ...binary(
        `padd${letter}`,
        onLanes(lane, (a, b) => carried([a, b], (x, y) => x + y)),
      ),
      ...binary(
        `psub${letter}`,
        onLanes(lane, (a, b) => carried([a, b], (x, y) => x - y)),
        true,
      ),
      ...binary(
        `pcmpeq${letter}`,
        onLanes(lane, (a, b) => computed([a, b], (x, y) => (x === y ? -1 : 0))),
        true,
      ),
    })),
    withAvx('movd', moveLow),
    withAvx('movq', anyOf(moveLow, moveLowHalf)),
    withAvx('pmovmskb', pmovmskb),
    ...moves.map((name) => unary(name, (value) => value)),
  )
}
