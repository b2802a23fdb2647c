/** Float instructions. MXCSR keeps its initial value, as Rust assumes: round to nearest, and no traps. */
import { fraction } from '../../choices.ts'
import { undefinedBehavior, unsupported } from '../../finding.ts'
import type { Float } from '../../numeric/float.ts'
import { floatToIntIfFits, roundToIntegral } from '../../numeric/float-conversion.ts'
import {
  type AnyFloat,
  F16,
  F32,
  F64,
  type FloatFormat,
  isFiniteFloat,
  isNotANumber,
  toExact,
} from '../../numeric/float-format.ts'
import { floatChoices } from '../../numeric/float-nondeterminism.ts'
import { intFormat } from '../../numeric/int-format.ts'
import { encode, type Rounding } from '../../numeric/soft-float.ts'
import { machine } from '../../runtime/machine.ts'
import type { Intrinsic } from '../intrinsic.ts'
import { bit, instruction } from '../simd/instruction.ts'
import { quietNaN, resultOf } from './nan.ts'

export type FloatLanes = 'f32' | 'f64'
/** A scalar instruction computes lane 0, and copies the others from its first operand. */
export type Extent = 'packed' | 'scalar'

const formats = { f32: F32, f64: F64 }

function apply(extent: Extent, lanes: Float[], compute: (value: Float, lane: number) => AnyFloat): Float[] {
  return lanes.map((value, lane) =>
    extent === 'packed' || lane === 0 ? (compute(value, lane) as Float) : value,
  )
}

/** The second operand wins if either is a NaN, or both are zero. */
export function extreme(type: FloatLanes, extent: Extent, which: 'min' | 'max'): Intrinsic {
  return instruction([type, type], type, (a, b) =>
    apply(extent, a, (x, lane) => ((which === 'min' ? +x < +b[lane] : +x > +b[lane]) ? x : b[lane])),
  )
}

/** Whether a comparison holds for operands that are less, equal, greater and unordered. */
const PREDICATES = ['-=--', '<---', '<=--', '---?', '<->?', '-=>?', '-->?', '<=>-']

function holds(predicate: number, a: number, b: number): boolean {
  const row = PREDICATES[predicate & 7]
  // Bit 3 inverts the answer for unordered operands. Bit 4 concerns only exceptions.
  if (Number.isNaN(a) || Number.isNaN(b)) return row.includes('?') !== (bit(predicate, 3) === 1)
  return row.includes(a < b ? '<' : a > b ? '>' : '=')
}

export function compare(type: FloatLanes, extent: Extent): Intrinsic {
  const format = formats[type]
  return instruction([type, type, 'number'], type, (a, b, predicate) => {
    if (predicate < 0 || predicate > 31) throw unsupported(`the comparison predicate ${predicate}`)
    if (predicate > 7 && !machine.target.features.includes('avx')) {
      throw undefinedBehavior(
        'intrinsic',
        `the comparison predicate ${predicate} needs the target feature \`avx\``,
      )
    }
    const ones = format.fromBits(BigInt.asUintN(format.bits, -1n))
    return apply(extent, a, (x, lane) => (holds(predicate, +x, +b[lane]) ? ones : 0))
  })
}

/** The predicates of the COMISS family, by the names that LLVM gives them. */
export const SCALAR_PREDICATES = { eq: 0, lt: 1, le: 2, neq: 4, ge: 13, gt: 14 }

export function compareToFlag(type: FloatLanes, predicate: number): Intrinsic {
  return instruction([type, type], 'number', ([a], [b]) => Number(holds(predicate, +a, +b)))
}

/** RCPPS and RSQRTPS promise only 12 bits, so the seed adds an error of that size. */
function approximationFactor(): number {
  const choices = floatChoices()
  const mode = machine.options.floatRoundingError
  if (choices === null || mode === 'none') return 1
  const error = (mode === 'max' ? 1 - 2 ** -24 : fraction(choices, 'float')) * 2 ** -12
  return choices.whether('float', 0.5) ? 1 + error : 1 - error
}

/** Makes what is subnormal in an `f32` a zero of its sign. */
function flush(value: number): number {
  return Math.abs(value) < 2 ** -126 ? value * 0 : value
}

/** These know no subnormals, as operands or as results, whatever MXCSR says. */
export function approximate(extent: Extent, compute: (x: number) => number): Intrinsic {
  return instruction(['f32'], 'f32', (a) =>
    apply(extent, a, (x) => resultOf(flush(compute(flush(+x)) * approximationFactor()), [x], F32)),
  )
}

const ROUNDINGS: readonly Rounding[] = ['ties-even', 'down', 'up', 'toward-zero']

/** Bit 2 selects the mode in MXCSR. Bit 3 concerns only exceptions. */
export function roundingOf(control: number): Rounding {
  return ROUNDINGS[bit(control, 2) ? 0 : control & 3]
}

function round(value: Float, control: number, format: FloatFormat): AnyFloat {
  if (isNotANumber(value, format)) return quietNaN(value, format)
  return roundToIntegral(value, roundingOf(control), format)
}

export function roundPacked(type: FloatLanes): Intrinsic {
  return instruction([type, 'number'], type, (a, control) =>
    apply('packed', a, (x) => round(x, control, formats[type])),
  )
}

export function roundScalar(type: FloatLanes): Intrinsic {
  return instruction([type, type, 'number'], type, (a, [b], control) =>
    apply('scalar', a, () => round(b, control, formats[type])),
  )
}

/** What does not fit gives the "integer indefinite", which is the least integer. */
function toInteger(value: Float, type: FloatLanes, bits: number, rounding: Rounding): bigint {
  const to = intFormat(bits, true)
  return BigInt(floatToIntIfFits(value, formats[type], to, rounding) ?? to.min)
}

export function convertPacked(type: FloatLanes, rounding: Rounding): Intrinsic {
  return instruction([type], 'i32', (a) => a.map((x) => Number(toInteger(x, type, 32, rounding))))
}

export function convertScalar(type: FloatLanes, bits: number, rounding: Rounding): Intrinsic {
  return instruction([type], 'bigint', ([a]) => toInteger(a, type, bits, rounding))
}

export const cvtsd2ss = instruction(['f32', 'f64'], 'f32', (a, [b]) =>
  apply('scalar', a, () => (isNotANumber(b, F64) ? quietNaN(b, F64, F32) : F32.fromNumber(+b))),
)

function toHalfBits(value: Float, rounding: Rounding): number {
  if (isFiniteFloat(value, F32)) return Number(encode(toExact(value, F32), F16, rounding))
  return Number(isNotANumber(value, F32) ? quietNaN(value, F32, F16) : F16.fromNumber(+value))
}

export const vcvtps2ph = instruction(['f32', 'number'], 'u16', (a, control) =>
  a.map((x) => toHalfBits(x, roundingOf(control))),
)

/** DPPS and DPPD. The immediate's high half chooses the products, and its low half the lanes that get the sum. */
export function dotProduct(type: FloatLanes): Intrinsic {
  const format = formats[type]
  const perBlock = 128 / format.bits
  return instruction([type, type, 'number'], type, (a, b, control) => {
    const products = a.map((x, lane) =>
      bit(control, 4 + (lane % perBlock)) ? resultOf(+x * +b[lane], [x, b[lane]], format) : 0,
    )
    const total = (first: number, count: number): Float => {
      if (count === 1) return products[first]
      const [low, high] = [total(first, count / 2), total(first + count / 2, count / 2)]
      return resultOf(+low + +high, [low, high], format)
    }
    return apply('packed', a, (_, lane) =>
      bit(control, lane % perBlock) ? total(lane - (lane % perBlock), perBlock) : 0,
    )
  })
}
