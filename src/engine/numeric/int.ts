/** The canonical form of integers: a number while it is a safe integer (never -0), and a bigint beyond. */
import type { Int } from '../../bundle/ids.ts'

const MOST_SAFE = BigInt(Number.MAX_SAFE_INTEGER)
const LEAST_SAFE = -MOST_SAFE

export function canonical(value: bigint): Int {
  return value <= MOST_SAFE && value >= LEAST_SAFE ? Number(value) : value
}

/** The value that an integer type of `bits` bits gives to the low bits of `value`. */
export function wrap(value: Int, bits: number, signed: boolean): Int {
  const wide = BigInt(value)
  return canonical(signed ? BigInt.asIntN(bits, wide) : BigInt.asUintN(bits, wide))
}

/** An integer as JavaScript source. */
export function intLiteral(value: Int): string {
  const text = typeof value === 'bigint' ? `${value}n` : `${value}`
  return value < 0 ? `(${text})` : text
}

/** Only a slice of zero-sized elements can have a length beyond the safe integers. */
export function minus(length: number | bigint, count: number): number | bigint {
  return typeof length === 'number' ? length - count : length - BigInt(count)
}
