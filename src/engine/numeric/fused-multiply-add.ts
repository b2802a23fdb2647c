/** `a * b + c` with a single rounding. */
import { floatOperation, floatResult } from './float-arithmetic.ts'
import {
  type AnyFloat,
  classify,
  F32,
  F64,
  type FloatFormat,
  fromExact,
  isNotANumber,
  toExact,
} from './float-format.ts'
import { chooseNaN, coinFlip } from './float-nondeterminism.ts'
import { exactProduct, exactSum } from './soft-float.ts'

const scratch = new DataView(new ArrayBuffer(8))

/** What rounding took from `a + b` (Knuth's two-sum). */
function sumError(a: number, b: number): number {
  const sum = a + b
  const ofB = sum - a
  return a - (sum - ofB) + (b - ofB)
}

/** `a + b`, rounded to the neighbour whose last bit is set, so that a further rounding is still correct. */
function sumRoundedToOdd(a: number, b: number): number {
  const sum = a + b
  const error = sumError(a, b)
  scratch.setFloat64(0, sum)
  if (error === 0 || (scratch.getUint8(7) & 1) === 1) return sum
  scratch.setBigInt64(0, scratch.getBigInt64(0) + (error > 0 === sum > 0 ? 1n : -1n))
  return scratch.getFloat64(0)
}

/** The upper 26 bits of a number's significand (Veltkamp's splitting). */
function upperPart(value: number): number {
  const scaled = value * (2 ** 27 + 1)
  return scaled - (scaled - value)
}

/** What rounding took from `a * b` (Dekker's product). */
export function productError(a: number, b: number): number {
  const [x, y] = [upperPart(a), upperPart(b)]
  return x * y - a * b + x * (b - y) + (a - x) * y + (a - x) * (b - y)
}

/** Far enough from both ends of the range that no step of the fast paths overflows or underflows. */
function isModerate(value: AnyFloat): value is number {
  return typeof value === 'number' && Math.abs(value) > 1e-100 && Math.abs(value) < 1e100
}

export function fusedMultiplyAdd(a: AnyFloat, b: AnyFloat, c: AnyFloat, format: FloatFormat): AnyFloat {
  if (isModerate(a) && isModerate(b) && (c === 0 || isModerate(c))) {
    const product = a * b
    if (format === F32) return Math.fround(sumRoundedToOdd(product, c))
    // Boldo and Melquiond, "Emulation of a FMA and correctly rounded sums" (2008).
    if (format === F64) return c + product + sumRoundedToOdd(sumError(c, product), productError(a, b))
  }
  const special = classify(a, format) * classify(b, format) + classify(c, format)
  if (!Number.isFinite(special)) return floatResult(special, format, [a, b, c])
  return fromExact(exactSum(exactProduct(toExact(a, format), toExact(b, format)), toExact(c, format)), format)
}

/** Rounds once or twice, as the compiler pleases. */
export function maybeFusedMultiplyAdd(a: AnyFloat, b: AnyFloat, c: AnyFloat, format: FloatFormat): AnyFloat {
  if (coinFlip()) return fusedMultiplyAdd(a, b, c, format)
  const result = floatOperation(floatOperation(a, '*', b, format), '+', c, format)
  return isNotANumber(result, format) ? chooseNaN(format, [a, b, c]) : result
}
