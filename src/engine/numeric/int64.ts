/**
 * Wrapping 64-bit arithmetic on values of any size, as hash functions use it. The operands pass through
 * scratch memory that is seen both as 64-bit cells and as 32-bit halves. V8 compiles that to machine
 * arithmetic, so an operation allocates nothing but its result.
 */
import type { Int } from '../../bundle/ids.ts'
import { canonical } from './int.ts'

const unsignedCells = new BigUint64Array([1n, 0n])
const signedCells = new BigInt64Array(unsignedCells.buffer)
const halves = new Int32Array(unsignedCells.buffer)
/** Where the halves of the first cell lie on this host. Those of the second cell follow. */
const LOW = halves[0] === 1 ? 0 : 1
const HIGH = 1 - LOW

const WORD = 2 ** 32
/** A value whose high half is below this, in magnitude, is a safe integer. */
const SAFE_HIGH = 2 ** 21

function load(cell: 0 | 1, value: Int): void {
  if (typeof value === 'bigint') {
    unsignedCells[cell] = value
  } else {
    halves[2 * cell + LOW] = value
    halves[2 * cell + HIGH] = Math.floor(value / WORD)
  }
}

/** The canonical integer with these two halves, each given as an `i32`. */
export function join64(low: number, high: number, signed: boolean): Int {
  if (high >= SAFE_HIGH || high < (signed ? -SAFE_HIGH : 0) || (high === -SAFE_HIGH && low === 0)) {
    halves[LOW] = low
    halves[HIGH] = high
    return signed ? signedCells[0] : unsignedCells[0]
  }
  return high === low >> 31 ? low : high * WORD + (low >>> 0)
}

/** Bits 0 to 31 of an integer of any width, as an `i32`. */
export function low32(value: Int): number {
  if (typeof value === 'number') return value | 0
  unsignedCells[0] = value
  return halves[LOW]
}

/** Bits 32 to 63 of an integer of any width, as an `i32`. */
export function high32(value: Int): number {
  load(0, value)
  return halves[HIGH]
}

export function wrap64(value: Int, signed: boolean): Int {
  load(0, value)
  return join64(halves[LOW], halves[HIGH], signed)
}

export function add64(a: Int, b: Int, signed: boolean): Int {
  load(0, a)
  load(1, b)
  const low = (halves[LOW] + halves[2 + LOW]) | 0
  const carry = low >>> 0 < halves[LOW] >>> 0 ? 1 : 0
  return join64(low, (halves[HIGH] + halves[2 + HIGH] + carry) | 0, signed)
}

export function subtract64(a: Int, b: Int, signed: boolean): Int {
  load(0, a)
  load(1, b)
  const borrow = halves[LOW] >>> 0 < halves[2 + LOW] >>> 0 ? 1 : 0
  return join64((halves[LOW] - halves[2 + LOW]) | 0, (halves[HIGH] - halves[2 + HIGH] - borrow) | 0, signed)
}

export function multiply64(a: Int, b: Int, signed: boolean): Int {
  load(0, a)
  load(1, b)
  unsignedCells[0] = BigInt.asUintN(64, unsignedCells[0] * unsignedCells[1])
  return join64(halves[LOW], halves[HIGH], signed)
}

export function and64(a: Int, b: Int, signed: boolean): Int {
  load(0, a)
  load(1, b)
  return join64(halves[LOW] & halves[2 + LOW], halves[HIGH] & halves[2 + HIGH], signed)
}

export function or64(a: Int, b: Int, signed: boolean): Int {
  load(0, a)
  load(1, b)
  return join64(halves[LOW] | halves[2 + LOW], halves[HIGH] | halves[2 + HIGH], signed)
}

export function xor64(a: Int, b: Int, signed: boolean): Int {
  load(0, a)
  load(1, b)
  return join64(halves[LOW] ^ halves[2 + LOW], halves[HIGH] ^ halves[2 + HIGH], signed)
}

/** The high half of `high:low << count`, for a count below 32. Two steps, as `>>> 32` would do nothing. */
export function funnel32(high: number, low: number, count: number): number {
  return (high << count) | ((low >>> 1) >>> (31 - count))
}

/** Counts are from 0 to 63, here and below. */
export function shiftLeft64(a: Int, count: number, signed: boolean): Int {
  load(0, a)
  const low = halves[LOW]
  if (count >= 32) return join64(0, low << count, signed)
  return join64(low << count, funnel32(halves[HIGH], low, count), signed)
}

export function shiftRight64(a: Int, count: number, signed: boolean): Int {
  load(0, a)
  const high = halves[HIGH]
  const shifted = signed ? high >> count : (high >>> count) | 0
  if (count >= 32) return join64(shifted, signed ? high >> 31 : 0, signed)
  return join64((halves[LOW] >>> count) | ((high << 1) << (31 - count)), shifted, signed)
}

export function rotateLeft64(a: Int, count: number, signed: boolean): Int {
  load(0, a)
  const low = halves[count < 32 ? LOW : HIGH]
  const high = halves[count < 32 ? HIGH : LOW]
  return join64(funnel32(low, high, count & 31), funnel32(high, low, count & 31), signed)
}

/** The high half of the product of two unsigned halves, each given as an `i32`. */
export function multiplyHigh32(a: number, b: number): number {
  const aLow = a & 0xffff
  const aHigh = a >>> 16
  const bLow = b & 0xffff
  const bHigh = b >>> 16
  const middle = (Math.imul(aHigh, bLow) + (Math.imul(aLow, bLow) >>> 16)) | 0
  const other = (Math.imul(aLow, bHigh) + (middle & 0xffff)) | 0
  return (Math.imul(aHigh, bHigh) + (middle >>> 16) + (other >>> 16)) | 0
}

/** The third or fourth 32 bits of an integer, as an `i32`. */
export function upperLimb(value: Int, limb: number): number {
  if (typeof value === 'number') return value < 0 ? -1 : 0
  return low32(value >> BigInt(32 * limb))
}

/** The canonical integer with these four limbs, lowest first. */
export function join128(first: number, second: number, third: number, fourth: number, signed: boolean): Int {
  if (third === 0 && fourth === 0) return join64(first, second, false)
  return canonical((BigInt(join64(third, fourth, signed)) << 64n) | BigInt(join64(first, second, false)))
}
