/** The intrinsics on floats. */

import { undefinedBehavior } from '../finding.ts'
import { type FloatOperator, floatOperation } from '../numeric/float-arithmetic.ts'
import { floatToIntUnchecked } from '../numeric/float-conversion.ts'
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
import {
  absoluteValue,
  type FloatFunction,
  impreciseFunctions,
  preciseFunctions,
} from '../numeric/float-functions.ts'
import { withRoundingError } from '../numeric/float-nondeterminism.ts'
import { intFormatOf } from '../numeric/int-format.ts'
import type { Intrinsic, IntrinsicTable } from './intrinsic.ts'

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
