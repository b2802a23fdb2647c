/** AArch64's scalar float instructions, and the commonest of those on vectors. */
import { floatToInt, intToFloat } from '../../../numeric/float-conversion.ts'
import { F16, F32, F64, type FloatFormat, isNotANumber } from '../../../numeric/float-format.ts'
import { isSignaling, quietBit } from '../../../numeric/float-nondeterminism.ts'
import { canonical } from '../../../numeric/int.ts'
import { intFormat } from '../../../numeric/int-format.ts'
import { infinityBits } from '../../../numeric/soft-float.ts'
import { counts } from '../arithmetic.ts'
import {
  type FloatOperation,
  floatOperations,
  floatResult,
  multiplyAdd,
  type NaNRule,
  onFloats,
  rounded,
} from '../floats.ts'
import {
  anyOf,
  form,
  type Instruction,
  type InstructionTable,
  isSameRegister,
  type Operand,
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
  signExtended,
  type Value,
  withField,
  xor,
  ZERO,
} from '../value.ts'

/** A signalling NaN wins over a quiet one, and an earlier operand over a later. */
const firstNaN: NaNRule = (operands, format) => {
  const chosen =
    operands.find((each) => isSignaling(each, format)) ?? operands.find((each) => isNotANumber(each, format))
  return format.fromBits(
    (chosen === undefined ? infinityBits(format) : format.toBits(chosen)) | quietBit(format),
  )
}

/** The addend comes first, but a quiet one does not hide that zero is multiplied by infinity. */
const fusedNaN: NaNRule = ([a, b, addend], format) => {
  const [x, y] = [a, b].map(format.toNumber)
  const isInvalid = Number.isNaN(x * y) && !Number.isNaN(x) && !Number.isNaN(y)
  return firstNaN(isInvalid && !isSignaling(addend, format) ? [] : [addend, a, b], format)
}

const formats: Readonly<Record<number, FloatFormat | undefined>> = { 16: F16, 32: F32, 64: F64 }

function isVector(operand: Operand): operand is Register {
  return operand.kind === 'vector'
}

type LaneOperation = (lane: number, ...inputs: Value[]) => Value

/** On `count` sources, which are scalars or vectors like the destination. A scalar is its own one lane. */
function onLanes(
  count: number,
  compute: LaneOperation,
  fits: (lane: number, to: Register) => boolean,
  cancels = false,
): Instruction {
  return uniform((operands) => {
    if (operands.length !== count + 1 || !operands.every(isVector)) return null
    const [to, ...sources] = operands
    const lane = to.lane ?? to.width
    if (!fits(lane, to) || sources.some((source) => source.lane !== to.lane)) return null
    const isCancelled = cancels && isSameRegister(sources[0], sources[1])
    return (cpu) => {
      const inputs = sources.map((source) => (isCancelled ? ZERO : cpu.read(source)))
      cpu.write(
        to,
        lanewise(inputs, lane, to.width / lane, (...lanes) => compute(lane, ...lanes)),
      )
    }
  })
}

const isFloat = (lane: number) => formats[lane] !== undefined
const isArranged = (_: number, to: Register) => to.lane !== undefined

function floatInstruction(count: number, operation: FloatOperation, nanOf = firstNaN): Instruction {
  return onLanes(
    count,
    (lane, ...inputs) => floatResult(operation, inputs, formats[lane] as FloatFormat, nanOf),
    isFloat,
  )
}

function conversions(letter: string, isSigned: boolean): InstructionTable {
  return {
    [`fcvtz${letter}`]: form(['general', 'vector'], (to, from) => {
      const [format, int] = [formats[from.width], intFormat(to.width, isSigned)]
      return format
        ? (cpu) =>
            cpu.write(
              to,
              onFloats([cpu.read(from)], format, (x) => floatToInt(x, format, int)),
            )
        : null
    }),
    [`${letter}cvtf`]: form(['vector', 'general'], (to, from) => {
      const format = formats[to.width]
      if (format === undefined) return null
      return (cpu) => {
        const int = isSigned ? signExtended(cpu.read(from), from.width) : cpu.read(from)
        cpu.write(
          to,
          computed([int], (bits) => format.toBits(intToFloat(canonical(bits), format))),
        )
      }
    }),
  }
}

/** Keeps the low half of each lane, after a shift. */
const shrn = form(['vector', 'vector', 'immediate'], (to, from, { value }) => {
  const { lane } = to
  if (lane === undefined || to.width !== 64 || from.lane !== 2 * lane || value < 1n || value > lane)
    return null
  return (cpu) => {
    let result = ZERO
    for (let offset = 0; offset < to.width; offset += lane) {
      result = withField(result, offset, lane, field(cpu.read(from), 2 * offset + Number(value), lane))
    }
    cpu.write(to, result)
  }
})

const roundings = {
  n: 'ties-even',
  a: 'ties-away',
  m: 'down',
  p: 'up',
  z: 'toward-zero',
  x: 'ties-even',
  i: 'ties-even',
} as const

export function vectorInstructions(): InstructionTable {
  const copy =
    (to: Register, from: Register): Step =>
    (cpu) =>
      cpu.write(to, cpu.read(from))
  const { sqrt, ...arithmetic } = floatOperations
  return {
    mov: onLanes(1, (_, value) => value, isArranged),
    fmov: uniform(
      anyOf(
        form(['vector', 'vector'], copy),
        form(['vector', 'general'], copy),
        form(['general', 'vector'], copy),
      ),
    ),
    fabs: onLanes(1, (lane, value) => field(value, 0, lane - 1), isFloat),
    fneg: onLanes(1, (lane, value) => withField(value, lane - 1, 1, not(field(value, lane - 1, 1))), isFloat),
    fsqrt: floatInstruction(1, sqrt),
    fmadd: floatInstruction(3, multiplyAdd, fusedNaN),
    ...tableOf(arithmetic, (name, operation) => ({ [`f${name}`]: floatInstruction(2, operation) })),
    ...tableOf(roundings, (letter, rounding) => ({
      [`frint${letter}`]: floatInstruction(1, rounded(rounding)),
    })),
    ...tableOf({ s: true, u: false }, conversions),
    and: onLanes(2, (_, a, b) => and(a, b), isArranged),
    orr: onLanes(2, (_, a, b) => or(a, b), isArranged),
    eor: onLanes(2, (_, a, b) => xor(a, b), isArranged, true),
    add: onLanes(2, (_, a, b) => carried([a, b], (x, y) => x + y), isArranged),
    sub: onLanes(2, (_, a, b) => carried([a, b], (x, y) => x - y), isArranged, true),
    cmeq: onLanes(2, (_, a, b) => computed([a, b], (x, y) => (x === y ? -1 : 0)), isArranged, true),
    cnt: onLanes(1, (lane, value) => counts.ones(value, lane), isArranged),
    shrn,
  }
}
