/**
 * The functions whose precision neither Rust nor C guarantees. A result gets a seeded error, except where
 * annex F of the C standard fixes it, and always stays within the function's range.
 */
import { floatResult } from './float-arithmetic.ts'
import type { AnyFloat, FloatFormat } from './float-format.ts'
import { chooseNaN, coinFlip, isSignaling, withRoundingError } from './float-nondeterminism.ts'

export interface ImpreciseFunction {
  readonly compute: (x: number, y: number) => number
  /** The arguments at which the result has no error. Results of zero and infinity never have one. */
  readonly isExactAt?: (x: number, y: number) => boolean
  readonly range?: readonly [least: number, most: number]
}

/** `format` is at most as precise as a number. */
export function evaluate(
  { compute, isExactAt, range }: ImpreciseFunction,
  format: FloatFormat,
  inputs: readonly AnyFloat[],
): AnyFloat {
  const x = format.toNumber(inputs[0])
  const y = inputs.length > 1 ? format.toNumber(inputs[1]) : 0
  const computed = compute(x, y)
  const result = floatResult(computed, format, inputs)
  if (Number.isNaN(computed) || isExactAt?.(x, y)) return result
  const disturbed = withRoundingError(result, format)
  if (range === undefined) return disturbed
  return format.fromNumber(Math.min(Math.max(format.toNumber(disturbed), range[0]), range[1]))
}

export const isZero = (x: number): boolean => x === 0
export const isInfinite = (x: number): boolean => Math.abs(x) === Infinity

export const elementaryFunctions = {
  sin: { compute: Math.sin, range: [-1, 1] },
  cos: { compute: Math.cos, isExactAt: isZero, range: [-1, 1] },
  exp: { compute: Math.exp, isExactAt: isZero, range: [0, Infinity] },
  exp2: { compute: (x) => 2 ** x, isExactAt: isZero, range: [0, Infinity] },
  log: { compute: Math.log },
  log2: { compute: Math.log2 },
  log10: { compute: Math.log10 },
} satisfies Record<string, ImpreciseFunction>

/** 1 for any argument, even a NaN; but C libraries differ on a signalling one. */
function oneDespite(other: AnyFloat, format: FloatFormat): AnyFloat {
  return isSignaling(other, format) && coinFlip() ? chooseNaN(format, [other]) : format.fromNumber(1)
}

const generalPower: ImpreciseFunction = { compute: Math.pow }

export function power(base: AnyFloat, exponent: AnyFloat, format: FloatFormat): AnyFloat {
  const [x, y] = [format.toNumber(base), format.toNumber(exponent)]
  if (x === 1 || (x === -1 && isInfinite(y))) return oneDespite(exponent, format)
  return y === 0 ? oneDespite(base, format) : evaluate(generalPower, format, [base, exponent])
}

export function integerPower(base: AnyFloat, exponent: number, format: FloatFormat): AnyFloat {
  if (exponent === 0) return oneDespite(base, format)
  return withRoundingError(floatResult(format.toNumber(base) ** exponent, format, [base]), format)
}
