/**
 * An `f32` or `f64` in a variable is a number, unless it is a NaN: JavaScript does not keep a NaN's bits.
 * An `f16` or `f128` is always its unsigned bits, as an `Int`.
 */
import type { Int } from '../../bundle/ids.ts'
import { canonical } from './int.ts'

export class NotANumber {
  /** Unsigned. */
  readonly bits: Int

  constructor(bits: Int) {
    this.bits = bits
  }

  /** Lets JavaScript's arithmetic and ordering treat this as the NaN that it is. */
  valueOf(): number {
    return Number.NaN
  }
}

export type Float = number | NotANumber

const scratch = new DataView(new ArrayBuffer(8))

export function f32FromBits(bits: number): Float {
  scratch.setUint32(0, bits)
  const value = scratch.getFloat32(0)
  return Number.isNaN(value) ? new NotANumber(bits) : value
}

export function f64FromBits(bits: Int): Float {
  scratch.setBigUint64(0, BigInt(bits))
  const value = scratch.getFloat64(0)
  return Number.isNaN(value) ? new NotANumber(bits) : value
}

export function f32ToBits(value: Float): number {
  if (typeof value !== 'number') return Number(value.bits)
  scratch.setFloat32(0, value)
  return scratch.getUint32(0)
}

export function f64ToBits(value: Float): Int {
  if (typeof value !== 'number') return value.bits
  scratch.setFloat64(0, value)
  return canonical(scratch.getBigUint64(0))
}
