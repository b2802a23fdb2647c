/** Counting and rearranging the bits of integers. */
import type { Int } from '../../bundle/ids.ts'
import { undefinedBehavior } from '../finding.ts'
import { wrap } from './int.ts'
import type { IntFormat } from './int-format.ts'
import { high32, join64, low32 } from './int64.ts'

function upperHalf(value: Int): bigint {
  return BigInt(value) >> 64n
}

export function countOnes32(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555)
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333)
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24
}

export function countOnes(value: Int, bits: number): number {
  if (bits <= 32) return countOnes32(low32(value) << (32 - bits))
  const lower = countOnes32(low32(value)) + countOnes32(high32(value))
  return bits === 64 ? lower : lower + countOnes(upperHalf(value), 64)
}

export function leadingZeros(value: Int, bits: number): number {
  if (bits <= 32) return Math.min(Math.clz32(low32(value) << (32 - bits)), bits)
  if (bits === 64) {
    const high = high32(value)
    return high === 0 ? 32 + Math.clz32(low32(value)) : Math.clz32(high)
  }
  const upper = leadingZeros(upperHalf(value), 64)
  return upper === 64 ? 64 + leadingZeros(value, 64) : upper
}

export function trailingZeros(value: Int, bits: number): number {
  if (value === 0) return bits
  const low = low32(value)
  return low === 0 ? 32 + trailingZeros(wrap(BigInt(value) >> 32n, 128, true), bits) : lowestBit(low)
}

function lowestBit(word: number): number {
  return 31 - Math.clz32(word & -word)
}

export function zeroHasNoBitSet(end: 'leading' | 'trailing'): never {
  throw undefinedBehavior('intrinsic', `count of the ${end} zeros of 0, which was promised to be non-zero`)
}

export function swapBytes32(word: number): number {
  return (word << 24) | ((word & 0xff00) << 8) | ((word >>> 8) & 0xff00) | (word >>> 24)
}

function reverseBits32(word: number): number {
  const pairs = ((word >>> 1) & 0x55555555) | ((word & 0x55555555) << 1)
  const nibbles = ((pairs >>> 2) & 0x33333333) | ((pairs & 0x33333333) << 2)
  return swapBytes32(((nibbles >>> 4) & 0x0f0f0f0f) | ((nibbles & 0x0f0f0f0f) << 4))
}

/** Applies to a whole integer a reversal that is given for 32 bits. */
function reverse(value: Int, bits: number, signed: boolean, reverse32: (word: number) => number): Int {
  if (bits <= 32) {
    const reversed = reverse32(low32(value))
    return signed ? reversed >> (32 - bits) : reversed >>> (32 - bits)
  }
  if (bits === 64) return join64(reverse32(high32(value)), reverse32(low32(value)), signed)
  const half = (part: Int) => BigInt(reverse(part, 64, false, reverse32))
  return wrap((half(value) << 64n) | half(upperHalf(value)), bits, signed)
}

export function swapBytes(value: Int, { bits, signed }: IntFormat): Int {
  return reverse(value, bits, signed, swapBytes32)
}

export function reverseBits(value: Int, { bits, signed }: IntFormat): Int {
  return reverse(value, bits, signed, reverseBits32)
}

/** The high half of `high:low << count`, for a count from 0 to the whole width. */
export function funnelShiftLeft(high: Int, low: Int, count: number, { bits, signed }: IntFormat): Int {
  const joined = (BigInt(high) << BigInt(bits)) | BigInt.asUintN(bits, BigInt(low))
  return wrap(joined >> BigInt(bits - count), bits, signed)
}

/** The whole product of two polynomials over GF(2), given as non-negative integers. */
export function carrylessProduct(a: bigint, b: bigint): bigint {
  let product = 0n
  for (let rest = b; rest !== 0n; rest &= rest - 1n) product ^= a * (rest & -rest)
  return product
}

export function carrylessMultiply(a: Int, b: Int, { bits, signed }: IntFormat): Int {
  return wrap(
    carrylessProduct(BigInt.asUintN(bits, BigInt(a)), BigInt.asUintN(bits, BigInt(b))),
    bits,
    signed,
  )
}

export function operandsShareBits(): never {
  throw undefinedBehavior('intrinsic', 'the operands of a disjoint bitwise or have a bit in common')
}
