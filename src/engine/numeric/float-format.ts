/** The four float types behind one interface. Generated code has its own fast paths for `f32` and `f64`. */
import type { Int } from '../../bundle/ids.ts'
import type { Type } from '../../bundle/types.ts'
import { type Float, f32FromBits, f32ToBits, f64FromBits, f64ToBits } from './float.ts'
import { canonical } from './int.ts'
import { decode, type Exact, encode, type FloatLayout, infinityBits, signBit } from './soft-float.ts'

/** A float of any type as a variable holds it. Only its format says how to read it. */
export type AnyFloat = Float | Int

export interface FloatFormat extends FloatLayout {
  readonly name: string
  toBits(value: AnyFloat): bigint
  fromBits(bits: bigint): AnyFloat
  /** Exact, except that an `f128` is rounded. */
  toNumber(value: AnyFloat): number
  /** Rounds a number that is no NaN. */
  fromNumber(value: number): AnyFloat
}

export const F32: FloatFormat = {
  name: 'f32',
  bits: 32,
  precision: 24,
  toBits: (value) => BigInt(f32ToBits(value as Float)),
  fromBits: (bits) => f32FromBits(Number(bits)),
  toNumber: (value) => +(value as Float),
  fromNumber: Math.fround,
}

export const F64: FloatFormat = {
  name: 'f64',
  bits: 64,
  precision: 53,
  toBits: (value) => BigInt(f64ToBits(value as Float)),
  fromBits: (bits) => f64FromBits(canonical(bits)),
  toNumber: (value) => +(value as Float),
  fromNumber: (value) => value,
}

function softFormat(bits: number, precision: number): FloatFormat {
  const format: FloatFormat = {
    name: `f${bits}`,
    bits,
    precision,
    toBits: (value) => BigInt(value as Int),
    fromBits: canonical,
    toNumber(value) {
      const kind = classify(value, format)
      return Number.isFinite(kind) ? (fromExact(toExact(value, format), F64) as number) : kind
    },
    fromNumber(value) {
      if (Number.isFinite(value)) return fromExact(toExact(value, F64), format)
      return canonical(infinityBits(format) | (value < 0 ? signBit(format) : 0n))
    },
  }
  return format
}

export const F16 = softFormat(16, 11)
export const F128 = softFormat(128, 113)

const formatsBySize: Readonly<Record<number, FloatFormat>> = { 2: F16, 4: F32, 8: F64, 16: F128 }

export function floatFormatOf({ size }: Pick<Type, 'size'>): FloatFormat {
  return formatsBySize[size]
}

/** Whether its values are JavaScript's numbers, NaNs aside. */
export function isNative(format: FloatFormat): boolean {
  return format === F32 || format === F64
}

/** NaN, ±∞, ±0, or ±1 for all other values: enough for JavaScript's arithmetic to settle the special cases. */
export function classify(value: AnyFloat, format: FloatFormat): number {
  if (isNative(format)) {
    const number = +(value as Float)
    return Number.isFinite(number) ? Math.sign(number) : number
  }
  const bits = BigInt(value as Int)
  const magnitude = BigInt.asUintN(format.bits - 1, bits)
  const infinity = infinityBits(format)
  if (magnitude > infinity) return Number.NaN
  return (magnitude === infinity ? Infinity : magnitude === 0n ? 0 : 1) * (magnitude === bits ? 1 : -1)
}

export function isNotANumber(value: AnyFloat, format: FloatFormat): boolean {
  return Number.isNaN(classify(value, format))
}

export function isFiniteFloat(value: AnyFloat, format: FloatFormat): boolean {
  return Number.isFinite(classify(value, format))
}

export function toExact(finite: AnyFloat, format: FloatFormat): Exact {
  return decode(format.toBits(finite), format)
}

export function fromExact(value: Exact, format: FloatFormat): AnyFloat {
  return format.fromBits(encode(value, format))
}
