/** The C maths library. Each function has a `double` form, and a `float` form whose name ends in `f`. */

import { store32 } from '../memory/scalars.ts'
import type { Float } from '../numeric/float.ts'
import { floatOperation, floatResult } from '../numeric/float-arithmetic.ts'
import {
  type AnyFloat,
  classify,
  F32,
  F64,
  type FloatFormat,
  fromExact,
  toExact,
} from '../numeric/float-format.ts'
import {
  absoluteValue,
  type FloatFunction,
  impreciseFunctions,
  preciseFunctions,
} from '../numeric/float-functions.ts'
import { evaluate, type ImpreciseFunction, isInfinite, isZero } from '../numeric/imprecise.ts'
import { erf, erfc, gamma, gammaSign, logGamma } from '../numeric/special-functions.ts'
import { type Shim, type ShimTable, shim } from '../runtime/shim.ts'

const { PI } = Math

function imprecise(definition: ImpreciseFunction, arity: 1 | 2 = 1): FloatFunction {
  return (format) => (a, b) => evaluate(definition, format, arity === 1 ? [a] : [a, b])
}

const lgamma = imprecise({ compute: logGamma })

const ofOne: Record<string, FloatFunction> = {
  sin: impreciseFunctions.sin,
  cos: impreciseFunctions.cos,
  tan: imprecise({ compute: Math.tan }),
  asin: imprecise({ compute: Math.asin, range: [-PI / 2, PI / 2] }),
  acos: imprecise({ compute: Math.acos, range: [0, PI] }),
  atan: imprecise({ compute: Math.atan, isExactAt: isInfinite, range: [-PI / 2, PI / 2] }),
  sinh: imprecise({ compute: Math.sinh }),
  cosh: imprecise({ compute: Math.cosh, isExactAt: isZero, range: [1, Infinity] }),
  tanh: imprecise({ compute: Math.tanh, isExactAt: isInfinite, range: [-1, 1] }),
  asinh: imprecise({ compute: Math.asinh }),
  acosh: imprecise({ compute: Math.acosh }),
  atanh: imprecise({ compute: Math.atanh }),
  exp: impreciseFunctions.exp,
  exp2: impreciseFunctions.exp2,
  expm1: imprecise({ compute: Math.expm1 }),
  log: impreciseFunctions.log,
  log2: impreciseFunctions.log2,
  log10: impreciseFunctions.log10,
  log1p: imprecise({ compute: Math.log1p }),
  cbrt: imprecise({ compute: Math.cbrt }),
  erf: imprecise({ compute: erf, isExactAt: isInfinite, range: [-1, 1] }),
  erfc: imprecise({ compute: erfc, isExactAt: isInfinite, range: [0, 2] }),
  tgamma: imprecise({ compute: gamma }),
  lgamma,
  sqrt: preciseFunctions.sqrt,
  fabs: absoluteValue,
  floor: preciseFunctions.floor,
  ceil: preciseFunctions.ceil,
  trunc: preciseFunctions.trunc,
  round: preciseFunctions.round,
  rint: preciseFunctions.round_ties_even_,
  nearbyint: preciseFunctions.round_ties_even_,
}

const hypot = imprecise({ compute: Math.hypot, isExactAt: (_, y) => y === 0 }, 2)

const ofTwo: Record<string, FloatFunction> = {
  atan2: imprecise(
    {
      compute: Math.atan2,
      isExactAt: (y, x) => [x, y].some((value) => isZero(value) || isInfinite(value)),
      range: [-PI, PI],
    },
    2,
  ),
  hypot,
  _hypot: hypot,
  fdim: imprecise({ compute: (x, y) => (x <= y ? 0 : x - y) }, 2),
  pow: impreciseFunctions.pow,
  fmod: (format) => (a, b) => floatOperation(a, '%', b, format),
  fmin: preciseFunctions.minimum_number_nsz_,
  fmax: preciseFunctions.maximum_number_nsz_,
  copysign: preciseFunctions.copysign,
}

/** Any greater power of two takes every finite value out of range. */
const MOST_SCALE = 4096

function scale(value: AnyFloat, power: number, format: FloatFormat): AnyFloat {
  const kind = classify(value, format)
  if (!Number.isFinite(kind)) return floatResult(kind, format, [value])
  const exact = toExact(value, format)
  return fromExact(
    { ...exact, exponent: exact.exponent + Math.max(-MOST_SCALE, Math.min(power, MOST_SCALE)) },
    format,
  )
}

function shimsOf(type: 'f32' | 'f64', format: FloatFormat, suffix: string): ShimTable {
  const table: Record<string, Shim> = {}
  const add = (functions: Record<string, FloatFunction>, arity: number) => {
    for (const [name, definition] of Object.entries(functions)) {
      const operation = definition(format)
      const parameters = new Array<typeof type>(arity).fill(type)
      table[name + suffix] = shim(parameters, type, (_, a, b, c) => operation(a, b, c) as Float)
    }
  }
  add(ofOne, 1)
  add(ofTwo, 2)
  add({ fma: preciseFunctions.fma }, 3)
  for (const name of ['ldexp', '_ldexp', 'scalbn']) {
    table[name + suffix] = shim(
      [type, 'i32'],
      type,
      (_, value, power) => scale(value, power, format) as Float,
    )
  }
  table[`lgamma${suffix}_r`] = shim([type, 'ptr'], type, ({ memory }, value, sign) => {
    store32(memory.write(sign.address, sign.provenance, 4, 4), gammaSign(+value))
    return lgamma(format)(value, 0, 0) as Float
  })
  return table
}

export const mathShims: ShimTable = { ...shimsOf('f32', F32, 'f'), ...shimsOf('f64', F64, '') }
