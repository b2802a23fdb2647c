/** The functions on floats that the intrinsics and the C library share. */
import { absolute, copySign, extremeNumber, extremeOrNaN, floatSquareRoot } from './float-arithmetic.ts'
import { roundToIntegral } from './float-conversion.ts'
import type { AnyFloat, FloatFormat } from './float-format.ts'
import { fusedMultiplyAdd, maybeFusedMultiplyAdd } from './fused-multiply-add.ts'
import { elementaryFunctions, evaluate, type ImpreciseFunction, integerPower, power } from './imprecise.ts'
import type { Rounding } from './soft-float.ts'

/** An operation on one to three floats, once it is given their format. */
export type FloatFunction = (format: FloatFormat) => (a: AnyFloat, b: AnyFloat, c: AnyFloat) => AnyFloat

function rounded(rounding: Rounding): FloatFunction {
  return (format) => (a) => roundToIntegral(a, rounding, format)
}

function imprecise(definition: ImpreciseFunction): FloatFunction {
  return (format) => (a) => evaluate(definition, format, [a])
}

/** By the intrinsic's name, less the type. The SIMD intrinsics apply these to each lane. */
export const preciseFunctions = {
  sqrt: (format) => (a) => floatSquareRoot(a, format),
  floor: rounded('down'),
  ceil: rounded('up'),
  trunc: rounded('toward-zero'),
  round: rounded('ties-away'),
  round_ties_even_: rounded('ties-even'),
  copysign: (format) => (a, b) => copySign(a, b, format),
  minimum: (format) => (a, b) => extremeOrNaN(a, b, -1, format),
  maximum: (format) => (a, b) => extremeOrNaN(a, b, 1, format),
  minimum_number_nsz_: (format) => (a, b) => extremeNumber(a, b, -1, format),
  maximum_number_nsz_: (format) => (a, b) => extremeNumber(a, b, 1, format),
  fma: (format) => (a, b, c) => fusedMultiplyAdd(a, b, c, format),
  fmuladd: (format) => (a, b, c) => maybeFusedMultiplyAdd(a, b, c, format),
} satisfies Record<string, FloatFunction>

/** These are computed on numbers, so they are not offered for `f128`. */
export const impreciseFunctions = {
  sin: imprecise(elementaryFunctions.sin),
  cos: imprecise(elementaryFunctions.cos),
  exp: imprecise(elementaryFunctions.exp),
  exp2: imprecise(elementaryFunctions.exp2),
  log: imprecise(elementaryFunctions.log),
  log2: imprecise(elementaryFunctions.log2),
  log10: imprecise(elementaryFunctions.log10),
  pow: (format) => (a, b) => power(a, b, format),
  powi: (format) => (a, b) => integerPower(a, b as number, format),
} satisfies Record<string, FloatFunction>

export const absoluteValue: FloatFunction = (format) => (a) => absolute(a, format)
