/** The float operations whose results IEEE 754 fixes, for every format. */
import {
  type AnyFloat,
  classify,
  F128,
  type FloatFormat,
  fromExact,
  isNative,
  isNotANumber,
  toExact,
} from './float-format.ts'
import { chooseNaN, coinFlip } from './float-nondeterminism.ts'
import { exactProduct, exactRemainder, exactSum, quotient, signBit, squareRoot } from './soft-float.ts'

export type FloatOperator = '+' | '-' | '*' | '/' | '%'

/** Rounds a result that was computed as a number. */
export function floatResult(result: number, format: FloatFormat, inputs: readonly AnyFloat[]): AnyFloat {
  return Number.isNaN(result) ? chooseNaN(format, inputs) : format.fromNumber(result)
}

function onNumbers(a: number, operator: FloatOperator, b: number): number {
  switch (operator) {
    case '+':
      return a + b
    case '-':
      return a - b
    case '*':
      return a * b
    case '/':
      return a / b
    case '%':
      return a % b
  }
}

export function floatOperation(
  a: AnyFloat,
  operator: FloatOperator,
  b: AnyFloat,
  format: FloatFormat,
): AnyFloat {
  // A number has over twice the precision of `f16` and `f32`, so rounding twice does no harm.
  if (format !== F128)
    return floatResult(onNumbers(format.toNumber(a), operator, format.toNumber(b)), format, [a, b])
  const [left, right] = [classify(a, format), classify(b, format)]
  const special = onNumbers(left, operator, right)
  if (!Number.isFinite(special) || !Number.isFinite(right)) {
    return operator === '%' && Number.isFinite(special) ? a : floatResult(special, format, [a, b])
  }
  const operation = { '+': exactSum, '-': exactSum, '*': exactProduct, '/': quotient, '%': exactRemainder }[
    operator
  ]
  return fromExact(
    operation(toExact(a, format), toExact(operator === '-' ? negate(b, format) : b, format)),
    format,
  )
}

/** Negative, zero or positive; NaN if the two are unordered. */
export function compareFloats(a: AnyFloat, b: AnyFloat, format: FloatFormat): number {
  if (isNotANumber(a, format) || isNotANumber(b, format)) return Number.NaN
  const [left, right] = [orderKey(a, format), orderKey(b, format)]
  return left < right ? -1 : left > right ? 1 : 0
}

function orderKey(value: AnyFloat, format: FloatFormat): number | bigint {
  if (isNative(format)) return value as number
  const bits = format.toBits(value)
  return bits < signBit(format) ? bits : signBit(format) - bits
}

export function hasSignBit(value: AnyFloat, format: FloatFormat): boolean {
  if (typeof value === 'number' && isNative(format)) return value < 0 || 1 / value < 0
  return format.toBits(value) >= signBit(format)
}

/** This and the next two change the sign bit alone, even of a NaN. */
export function negate(value: AnyFloat, format: FloatFormat): AnyFloat {
  if (typeof value === 'number' && isNative(format)) return -value
  return format.fromBits(format.toBits(value) ^ signBit(format))
}

export function absolute(value: AnyFloat, format: FloatFormat): AnyFloat {
  return hasSignBit(value, format) ? negate(value, format) : value
}

export function copySign(value: AnyFloat, sign: AnyFloat, format: FloatFormat): AnyFloat {
  return hasSignBit(value, format) === hasSignBit(sign, format) ? value : negate(value, format)
}

export function floatSquareRoot(value: AnyFloat, format: FloatFormat): AnyFloat {
  if (format !== F128) return floatResult(Math.sqrt(format.toNumber(value)), format, [value])
  const kind = classify(value, format)
  return kind === 1
    ? fromExact(squareRoot(toExact(value, format)), format)
    : floatResult(Math.sqrt(kind), format, [value])
}

/** -1 picks the lesser, and 1 the greater. */
export type Extreme = -1 | 1

/** IEEE 754's `minimum` and `maximum`: a NaN wins, and -0 is less than 0. */
export function extremeOrNaN(a: AnyFloat, b: AnyFloat, which: Extreme, format: FloatFormat): AnyFloat {
  const order = compareFloats(a, b, format)
  if (Number.isNaN(order)) return chooseNaN(format, [a, b])
  return (order || (hasSignBit(a, format) ? -1 : 1)) === which ? a : b
}

/** Rust's `min` and `max`: a number wins over a NaN, and of two zeros either may come back. */
export function extremeNumber(a: AnyFloat, b: AnyFloat, which: Extreme, format: FloatFormat): AnyFloat {
  const order = compareFloats(a, b, format)
  if (order === 0) return !Object.is(a, b) && coinFlip() ? b : a
  if (!Number.isNaN(order)) return order === which ? a : b
  if (!isNotANumber(a, format)) return a
  return isNotANumber(b, format) ? chooseNaN(format, [a, b]) : b
}
