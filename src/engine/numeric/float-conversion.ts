/** Conversions between floats and integers, each with a single rounding. */
import type { Int } from '../../bundle/ids.ts'
import { undefinedBehavior } from '../finding.ts'
import { type AnyFloat, classify, F128, type FloatFormat, fromExact, toExact } from './float-format.ts'
import { chooseNaN } from './float-nondeterminism.ts'
import { canonical } from './int.ts'
import { fits, type IntFormat, saturate } from './int-format.ts'
import { exactInteger, type Rounding, roundedUnits } from './soft-float.ts'

export function intToFloat(value: Int, to: FloatFormat): AnyFloat {
  return typeof value === 'number' ? to.fromNumber(value) : fromExact(exactInteger(value), to)
}

export function convertFloat(value: AnyFloat, from: FloatFormat, to: FloatFormat): AnyFloat {
  const kind = classify(value, from)
  if (Number.isNaN(kind)) return chooseNaN(to, [value], from)
  if (from === F128 && Number.isFinite(kind)) return fromExact(toExact(value, from), to)
  return to.fromNumber(from.toNumber(value))
}

const numberRoundings: Readonly<Record<Rounding, (value: number) => number>> = {
  down: Math.floor,
  up: Math.ceil,
  'toward-zero': Math.trunc,
  'ties-away': (value) => (value < 0 ? -Math.round(-value) : Math.round(value)),
  'ties-even': (value) => (Math.abs(value % 1) === 0.5 ? 2 * Math.round(value / 2) : Math.round(value)),
}

export function roundToIntegral(value: AnyFloat, rounding: Rounding, format: FloatFormat): AnyFloat {
  const kind = classify(value, format)
  if (Number.isNaN(kind)) return chooseNaN(format, [value])
  if (Math.abs(kind) !== 1) return value
  if (format !== F128) return format.fromNumber(numberRoundings[rounding](format.toNumber(value)))
  const exact = toExact(value, format)
  return fromExact(
    { negative: exact.negative, significand: roundedUnits(exact, 0, rounding), exponent: 0 },
    format,
  )
}

/** Null for a NaN or an infinity. */
function roundToInteger(value: AnyFloat, rounding: Rounding, format: FloatFormat): bigint | null {
  const kind = classify(value, format)
  if (!Number.isFinite(kind)) return null
  if (format !== F128) return BigInt(numberRoundings[rounding](format.toNumber(value)))
  return BigInt(kind) * roundedUnits(toExact(value, format), 0, rounding)
}

/** Rust's `as`: it truncates, saturates, and gives 0 for a NaN. */
export function floatToInt(value: AnyFloat, from: FloatFormat, to: IntFormat): Int {
  const integer = roundToInteger(value, 'toward-zero', from)
  if (integer !== null) return saturate(integer, to)
  const kind = classify(value, from)
  return kind > 0 ? to.max : kind < 0 ? to.min : 0
}

/** Null if the rounded value is not one of the integer type's. */
export function floatToIntIfFits(
  value: AnyFloat,
  from: FloatFormat,
  to: IntFormat,
  rounding: Rounding,
): Int | null {
  const integer = roundToInteger(value, rounding, from)
  return integer !== null && fits(integer, to) ? canonical(integer) : null
}

export function floatToIntUnchecked(value: AnyFloat, from: FloatFormat, to: IntFormat): Int {
  const integer = floatToIntIfFits(value, from, to, 'toward-zero')
  if (integer !== null) return integer
  throw undefinedBehavior(
    'intrinsic',
    `unchecked conversion of an \`${from.name}\` that does not fit in \`${to.name}\``,
    {
      details: [`the value is ${from.toNumber(value)}`],
    },
  )
}
