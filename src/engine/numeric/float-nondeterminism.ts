/** What Rust leaves open about floats. The seed decides, within the same bounds as in Miri. */
import type { Choices } from '../choices.ts'
import type { RunOptions } from '../options.ts'
import {
  type AnyFloat,
  classify,
  F128,
  type FloatFormat,
  fromExact,
  isNotANumber,
  toExact,
} from './float-format.ts'
import { exactSum, infinityBits, leastExponent, signBit } from './soft-float.ts'

/** In units of the last place. */
const MOST_ERROR = 4

type FloatOptions = Pick<RunOptions, 'floatNondeterminism' | 'floatRoundingError'>

/** Of the run in progress. Arithmetic is called with its operands alone, so it finds them here. */
let run: { options: FloatOptions; choices: Choices }

export function beginFloats(options: FloatOptions, choices: Choices): void {
  run = { options, choices }
}

/** Null if the options ask for deterministic floats. */
export function floatChoices(): Choices | null {
  return run.options.floatNondeterminism ? run.choices : null
}

/** False whenever floats are deterministic. */
export function coinFlip(): boolean {
  return floatChoices()?.whether('float', 0.5) ?? false
}

export function quietBit({ precision }: FloatFormat): bigint {
  return 1n << BigInt(precision - 2)
}

export function isSignaling(value: AnyFloat, format: FloatFormat): boolean {
  return isNotANumber(value, format) && (format.toBits(value) & quietBit(format)) === 0n
}

/**
 * The NaN that an operation gives. By the rules in the documentation of `f32`, it has either sign, and its
 * payload is zero or that of a NaN among the inputs, quieted or not.
 */
export function chooseNaN(format: FloatFormat, inputs: readonly AnyFloat[], from = format): AnyFloat {
  const quiet = quietBit(format)
  const choices = floatChoices()
  if (choices === null) return format.fromBits(infinityBits(format) | quiet)
  const fractions = [quiet]
  for (const input of inputs) {
    if (!isNotANumber(input, from)) continue
    const own = BigInt.asUintN(from.precision - 1, from.toBits(input))
    const fraction = own << BigInt(format.precision - from.precision)
    fractions.push(fraction | quiet)
    if (fraction !== 0n && fraction < quiet) fractions.push(fraction)
  }
  const sign = choices.whether('float', 0.5) ? signBit(format) : 0n
  return format.fromBits(sign | infinityBits(format) | fractions[choices.among('float', fractions.length)])
}

const scratch = new DataView(new ArrayBuffer(8))

/** The mean of the gaps to the two neighbouring values. At a power of two, the lower gap is half the upper. */
function meanGap(value: number, format: FloatFormat): number {
  scratch.setFloat64(0, Math.abs(value))
  scratch.setUint32(0, scratch.getUint32(0) & 0x7ff00000)
  scratch.setUint32(4, 0)
  const power = scratch.getFloat64(0)
  const gap = power / 2 ** (format.precision - 1)
  const least = 2 ** leastExponent(format)
  if (gap <= least) return least
  return Math.abs(value) === power ? gap * 0.75 : gap
}

/** Disturbs the result of an operation whose precision is not guaranteed. Zeros and infinities stay. */
export function withRoundingError(value: AnyFloat, format: FloatFormat): AnyFloat {
  const mode = run.options.floatRoundingError
  const choices = floatChoices()
  if (choices === null || mode === 'none' || Math.abs(classify(value, format)) !== 1) return value
  const units =
    mode === 'max'
      ? (choices.among('float', 2) * 2 - 1) * MOST_ERROR
      : choices.among('float', 2 * MOST_ERROR + 1) - MOST_ERROR
  if (format === F128) {
    const exact = toExact(value, format)
    const error = { negative: units < 0, significand: BigInt(Math.abs(units)), exponent: exact.exponent }
    return fromExact(exactSum(exact, error), format)
  }
  const number = format.toNumber(value)
  return format.fromNumber(number + units * meanGap(number, format))
}
