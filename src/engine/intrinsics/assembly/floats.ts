/** The float operations that both architectures have. They differ in the NaN that each gives. */
import type { Float } from '../../numeric/float.ts'
import { roundToIntegral } from '../../numeric/float-conversion.ts'
import { type AnyFloat, classify, type FloatFormat } from '../../numeric/float-format.ts'
import { fusedMultiplyAdd } from '../../numeric/fused-multiply-add.ts'
import type { Rounding } from '../../numeric/soft-float.ts'
import { computed, field, type Value } from './value.ts'

/** On operands that are numbers. Any NaN stands for all. */
export type FloatOperation = (format: FloatFormat, ...operands: number[]) => number

/** The NaN that an operation gives on these operands. */
export type NaNRule = (operands: readonly AnyFloat[], format: FloatFormat) => AnyFloat

/** A number has over twice the precision of `f16` and `f32`, so rounding twice does no harm. */
export const floatOperations = {
  add: (_, a, b) => a + b,
  sub: (_, a, b) => a - b,
  mul: (_, a, b) => a * b,
  div: (_, a, b) => a / b,
  sqrt: (_, a) => Math.sqrt(a),
} satisfies Record<string, FloatOperation>

export const multiplyAdd: FloatOperation = (format, ...numbers) => {
  if (numbers.some(Number.isNaN)) return Number.NaN
  const [a, b, c] = numbers.map(format.fromNumber)
  if (Number.isNaN(classify(a, format) * classify(b, format) + classify(c, format))) return Number.NaN
  return format.toNumber(fusedMultiplyAdd(a, b, c, format))
}

export function rounded(rounding: Rounding): FloatOperation {
  return (format, a) =>
    Number.isNaN(a) ? a : format.toNumber(roundToIntegral(format.fromNumber(a), rounding, format))
}

/** Computes on the floats that the low bits of some values hold. */
export function onFloats(
  inputs: readonly Value[],
  format: FloatFormat,
  compute: (...floats: Float[]) => bigint | number | boolean,
): Value {
  const own = inputs.map((input) => field(input, 0, format.bits))
  return computed(own, (...bits) => compute(...bits.map((each) => format.fromBits(each) as Float)))
}

export function floatResult(
  operation: FloatOperation,
  inputs: readonly Value[],
  format: FloatFormat,
  nanOf: NaNRule,
): Value {
  return onFloats(inputs, format, (...floats) => {
    const result = operation(format, ...floats.map(format.toNumber))
    return format.toBits(Number.isNaN(result) ? nanOf(floats, format) : format.fromNumber(result))
  })
}
