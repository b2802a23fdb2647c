/**
 * The error and gamma functions, which JavaScript lacks. They are rarely called, so they use the textbook
 * series at a precision that makes cancellation harmless, and round once at the end.
 */
import { F64, fromExact, toExact } from './float-format.ts'
import { bitLength, exactInteger } from './soft-float.ts'

/** A real number times 2^256. */
type Fixed = bigint

const PLACES = 256n
const ONE: Fixed = 1n << PLACES

function fixed(value: number): Fixed {
  const { negative, significand, exponent } = toExact(value, F64)
  return (negative ? -significand : significand) << (BigInt(exponent) + PLACES)
}

/** Rounds `value` × 2^exponent. */
function toNumber(value: Fixed, exponent = 0): number {
  return fromExact({ ...exactInteger(value), exponent: exponent - Number(PLACES) }, F64) as number
}

const times = (a: Fixed, b: Fixed): Fixed => (a * b) / ONE
const over = (a: Fixed, b: Fixed): Fixed => (a << PLACES) / b

/** x + x³/3 + x⁵/5 + …, which is atanh x; with a sign of -1, the signs alternate and it is atan x. */
function oddSeries(x: Fixed, sign: 1n | -1n): Fixed {
  const ratio = sign * times(x, x)
  let sum = 0n
  for (let power = x, n = 1n; power !== 0n; power = times(power, ratio), n += 2n) sum += power / n
  return sum
}

let constants: { readonly lnTwo: Fixed; readonly pi: Fixed } | undefined

function known(): NonNullable<typeof constants> {
  constants ??= {
    lnTwo: 2n * oddSeries(ONE / 3n, 1n),
    pi: 16n * oddSeries(ONE / 5n, -1n) - 4n * oddSeries(ONE / 239n, -1n),
  }
  return constants
}

function ln(x: Fixed): Fixed {
  const exponent = BigInt(bitLength(x)) - PLACES
  const reduced = x >> exponent
  return exponent * known().lnTwo + 2n * oddSeries(over(reduced - ONE, reduced + ONE), 1n)
}

/** e^x as a value near 1, and the power of two that scales it. */
function exp(x: Fixed): [value: Fixed, exponent: number] {
  const { lnTwo } = known()
  const reduced = x % lnTwo
  let sum = 0n
  for (let term = ONE, n = 1n; term !== 0n; term = times(term, reduced) / n++) sum += term
  return [sum, Number(x / lnTwo)]
}

/** e^(-x²) / √π. */
function gaussian(x: Fixed): [value: Fixed, exponent: number] {
  return exp(-times(x, x) - ln(known().pi) / 2n)
}

/** erf(x) / x, as 2 e^(-x²) / √π times the sum of (2x²)^n / (2n + 1)!!. */
function erfOverX(x: Fixed): Fixed {
  const ratio = 2n * times(x, x)
  let sum = 0n
  for (let term = ONE, n = 3n; term !== 0n; term = times(term, ratio) / n, n += 2n) sum += term
  const [value, exponent] = gaussian(x)
  return times(2n * sum, value) << BigInt(exponent)
}

/** Beyond this, erf(x) rounds to 1. */
const ERF_LIMIT = 6

export function erf(x: number): number {
  if (x === 0 || !(Math.abs(x) < ERF_LIMIT)) return Math.sign(x)
  const { significand, exponent } = toExact(x, F64)
  return Math.sign(x) * toNumber(erfOverX(fixed(x)) * significand, exponent)
}

export function erfc(x: number): number {
  if (!(x > -ERF_LIMIT && x < 28)) return 1 - Math.sign(x)
  const at = fixed(x)
  if (x < ERF_LIMIT) return toNumber(ONE - times(at, erfOverX(at)))
  // Laplace's continued fraction.
  let denominator = at
  for (let n = 60n; n > 0n; n--) denominator = at + over((n * ONE) / 2n, denominator)
  const [value, exponent] = gaussian(at)
  return toNumber(over(value, denominator), exponent)
}

/** From here on, the terms below give Stirling's series to 40 digits. */
const STIRLING_START = 200
const STIRLING_TERMS = [
  [1n, 12n],
  [-1n, 360n],
  [1n, 1260n],
  [-1n, 1680n],
  [1n, 1188n],
  [-691n, 360360n],
  [1n, 156n],
  [-3617n, 122400n],
]

/** ln |Γ(x)|, for an x above -200 that is not near 0. */
function lnGamma(x: number): Fixed {
  let z = fixed(x)
  let product = ONE
  for (const start = fixed(STIRLING_START); z < start; z += ONE) product = times(product, z < 0n ? -z : z)
  let sum = times(z - ONE / 2n, ln(z)) - z + ln(2n * known().pi) / 2n - ln(product)
  let power = z
  for (const [numerator, denominator] of STIRLING_TERMS) {
    sum += over(numerator * ONE, denominator * power)
    power = times(power, times(z, z))
  }
  return sum
}

/** Nearer to 0 than this, Γ(x) rounds to 1 / x. */
const TINY = 2 ** -70

function isNegativePole(x: number): boolean {
  return x < 0 && Math.floor(x) === x
}

export function gammaSign(x: number): 1 | -1 {
  return Object.is(x, -0) || (x < 0 && !isNegativePole(x) && Math.floor(x) % 2 !== 0) ? -1 : 1
}

export function gamma(x: number): number {
  if (Number.isNaN(x) || isNegativePole(x)) return Number.NaN
  if (Math.abs(x) < TINY) return 1 / x
  if (Math.abs(x) > STIRLING_START) return x > 0 ? Infinity : gammaSign(x) * 0
  return gammaSign(x) * toNumber(...exp(lnGamma(x)))
}

/** ln |Γ(x)|. */
export function logGamma(x: number): number {
  if (!Number.isFinite(x)) return Math.abs(x)
  if (isNegativePole(x)) return Infinity
  if (Math.abs(x) < TINY) return -Math.log(Math.abs(x))
  if (x === 1 || x === 2) return 0
  if (x > -STIRLING_START) return toNumber(lnGamma(x))
  // Euler's reflection formula.
  const sine = Math.sin(Math.PI * Math.abs(x - Math.round(x)))
  return toNumber(fixed(Math.log(Math.PI / (sine * -x))) - lnGamma(-x))
}
