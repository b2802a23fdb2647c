/** The intrinsics on floats. */
import { undefinedBehavior } from '../finding.ts'
import {
  absolute,
  copySign,
  extremeNumber,
  extremeOrNaN,
  type FloatOperator,
  floatOperation,
  floatSquareRoot,
} from '../numeric/float-arithmetic.ts'
import { floatToIntUnchecked, roundToIntegral } from '../numeric/float-conversion.ts'
import {
  type AnyFloat,
  F16,
  F32,
  F64,
  F128,
  type FloatFormat,
  floatFormatOf,
  isFiniteFloat,
} from '../numeric/float-format.ts'
import { withRoundingError } from '../numeric/float-nondeterminism.ts'
import { fusedMultiplyAdd, maybeFusedMultiplyAdd } from '../numeric/fused-multiply-add.ts'
import {
  elementaryFunctions,
  evaluate,
  type ImpreciseFunction,
  integerPower,
  power,
} from '../numeric/imprecise.ts'
import { intFormatOf } from '../numeric/int-format.ts'
import type { Rounding } from '../numeric/soft-float.ts'
import type { Intrinsic, IntrinsicTable } from './intrinsic.ts'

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

/** The compiler may reassociate these, which loses precision. */
function algebraic(operator: FloatOperator): FloatFunction {
  return (format) => (a, b) => withRoundingError(floatOperation(a, operator, b, format), format)
}

/** As the algebraic ones, but the compiler may also assume that every value is finite. */
function fast(operator: FloatOperator): FloatFunction {
  return (format) => (a, b) => {
    const result = floatOperation(a, operator, b, format)
    const culprit = [a, b, result].findIndex((value) => !isFiniteFloat(value, format))
    if (culprit < 0) return withRoundingError(result, format)
    const what = ['first operand', 'second operand', 'result'][culprit]
    throw undefinedBehavior('intrinsic', `the ${what} of a fast-math operation is not finite`, {
      details: [`the operation is ${format.toNumber(a)} ${operator} ${format.toNumber(b)}`],
    })
  }
}

function generic(operation: FloatFunction): Intrinsic {
  return ({ parameters }) => operation(floatFormatOf(parameters[0]))
}

function namedByType(functions: Record<string, FloatFunction>, formats: FloatFormat[]): IntrinsicTable {
  return Object.fromEntries(
    Object.entries(functions).flatMap(([name, operation]) =>
      formats.map((format) => [`${name}${format.name}`, generic(operation)]),
    ),
  )
}

export const floatIntrinsics: IntrinsicTable = {
  ...namedByType(preciseFunctions, [F16, F32, F64, F128]),
  ...namedByType(impreciseFunctions, [F16, F32, F64]),
  fabs: generic(absoluteValue),
  fadd_algebraic: generic(algebraic('+')),
  fsub_algebraic: generic(algebraic('-')),
  fmul_algebraic: generic(algebraic('*')),
  fdiv_algebraic: generic(algebraic('/')),
  frem_algebraic: generic(algebraic('%')),
  fadd_fast: generic(fast('+')),
  fsub_fast: generic(fast('-')),
  fmul_fast: generic(fast('*')),
  fdiv_fast: generic(fast('/')),
  frem_fast: generic(fast('%')),
  float_to_int_unchecked({ parameters, result }) {
    const [from, to] = [floatFormatOf(parameters[0]), intFormatOf(result)]
    return (a: AnyFloat) => floatToIntUnchecked(a, from, to)
  },
}
