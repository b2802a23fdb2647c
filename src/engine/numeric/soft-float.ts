/** IEEE 754 binary formats in software: taking values apart exactly, and rounding to nearest, ties to even. */

export interface FloatLayout {
  readonly bits: number
  /** The bits of the significand, with the implicit one. */
  readonly precision: number
}

/** The finite value ±significand × 2^exponent, with no limit on either. */
export interface Exact {
  readonly negative: boolean
  readonly significand: bigint
  readonly exponent: number
}

export function signBit({ bits }: FloatLayout): bigint {
  return 1n << BigInt(bits - 1)
}

export function infinityBits(layout: FloatLayout): bigint {
  return signBit(layout) - (1n << BigInt(layout.precision - 1))
}

/** The exponent of the last place of a subnormal value. */
export function leastExponent({ bits, precision }: FloatLayout): number {
  return 3 - 2 ** (bits - precision - 1) - precision
}

export function bitLength(value: bigint): number {
  if (value === 0n) return 0
  const digits = value.toString(16)
  return digits.length * 4 + 28 - Math.clz32(Number.parseInt(digits[0], 16))
}

/** The bits must be those of a finite value. */
export function decode(bits: bigint, layout: FloatLayout): Exact {
  const fractionBits = layout.precision - 1
  const magnitude = BigInt.asUintN(layout.bits - 1, bits)
  const steps = Math.max(Number(magnitude >> BigInt(fractionBits)) - 1, 0)
  return {
    negative: magnitude !== bits,
    significand: magnitude - (BigInt(steps) << BigInt(fractionBits)),
    exponent: leastExponent(layout) + steps,
  }
}

export type Rounding = 'ties-even' | 'ties-away' | 'down' | 'up' | 'toward-zero'

/** The magnitude of `value` as a whole number of units of 2^exponent. */
export function roundedUnits(value: Exact, exponent: number, rounding: Rounding): bigint {
  const dropped = BigInt(exponent - value.exponent)
  const kept = value.significand >> dropped
  if (dropped <= 0n) return kept
  const rest = value.significand - (kept << dropped)
  if (rest === 0n || rounding === 'toward-zero') return kept
  if (rounding === 'down' || rounding === 'up')
    return value.negative === (rounding === 'down') ? kept + 1n : kept
  const half = 1n << (dropped - 1n)
  return rest > half || (rest === half && (rounding === 'ties-away' || (kept & 1n) === 1n)) ? kept + 1n : kept
}

export function encode(value: Exact, layout: FloatLayout, rounding: Rounding = 'ties-even'): bigint {
  const sign = value.negative ? signBit(layout) : 0n
  if (value.significand === 0n) return sign
  const least = leastExponent(layout)
  const exponent = Math.max(value.exponent + bitLength(value.significand) - layout.precision, least)
  // The implicit bit, and any carry from rounding, add themselves to the exponent field.
  const magnitude =
    (BigInt(exponent - least) << BigInt(layout.precision - 1)) + roundedUnits(value, exponent, rounding)
  const infinity = infinityBits(layout)
  if (magnitude < infinity) return sign | magnitude
  const staysFinite = rounding === 'toward-zero' || rounding === (value.negative ? 'up' : 'down')
  return sign | (staysFinite ? infinity - 1n : infinity)
}

export function exactInteger(value: bigint): Exact {
  return { negative: value < 0n, significand: value < 0n ? -value : value, exponent: 0 }
}

/** The value in signed units of 2^exponent, which is at most its own exponent. */
function scaled(value: Exact, exponent: number): bigint {
  return (value.negative ? -value.significand : value.significand) << BigInt(value.exponent - exponent)
}

export function exactSum(a: Exact, b: Exact): Exact {
  const exponent = Math.min(a.exponent, b.exponent)
  const { negative, significand } = exactInteger(scaled(a, exponent) + scaled(b, exponent))
  return { negative: significand === 0n ? a.negative && b.negative : negative, significand, exponent }
}

export function exactProduct(a: Exact, b: Exact): Exact {
  return {
    negative: a.negative !== b.negative,
    significand: a.significand * b.significand,
    exponent: a.exponent + b.exponent,
  }
}

/** As C's `fmod`. */
export function exactRemainder(a: Exact, b: Exact): Exact {
  const exponent = Math.min(a.exponent, b.exponent)
  const { significand } = exactInteger(scaled(a, exponent) % scaled(b, exponent))
  return { negative: a.negative, significand, exponent }
}

/** With these further bits, and a last one that is set if any more would follow, a result rounds rightly. */
const EXTRA_BITS = 256

export function quotient(a: Exact, b: Exact): Exact {
  const dividend = a.significand << BigInt(EXTRA_BITS)
  return {
    negative: a.negative !== b.negative,
    significand: (dividend / b.significand) | (dividend % b.significand === 0n ? 0n : 1n),
    exponent: a.exponent - b.exponent - EXTRA_BITS,
  }
}

/** Of a value above zero. */
export function squareRoot({ significand, exponent }: Exact): Exact {
  const shift = EXTRA_BITS + (exponent & 1)
  const square = significand << BigInt(shift)
  // Newton's method, from above.
  let root = 1n << BigInt((bitLength(square) + 1) >> 1)
  for (let next = (root + square / root) >> 1n; next < root; next = (root + square / root) >> 1n) root = next
  return {
    negative: false,
    significand: root * root === square ? root : root | 1n,
    exponent: (exponent - shift) / 2,
  }
}
