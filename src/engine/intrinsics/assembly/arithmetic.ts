/** The integer operations that both architectures have, on values of `width` bits. */

import { canonical } from '../../numeric/int.ts'
import { countOnes, leadingZeros, trailingZeros } from '../../numeric/int-bits.ts'
import { carried, computed, field, rearranged, signExtended, type Value } from './value.ts'

export interface Sum {
  readonly result: Value
  readonly carry: Value
  readonly overflow: Value
}

export function addWithCarry(a: Value, b: Value, carryIn: Value, width: number): Sum {
  const sum = (...terms: Value[]) => carried([...terms, field(carryIn, 0, 1)], (x, y, z) => x + y + z)
  const unsigned = sum(field(a, 0, width), field(b, 0, width))
  const signed = sum(signExtended(a, width), signExtended(b, width))
  return {
    result: field(unsigned, 0, width),
    carry: field(unsigned, width, 1),
    overflow: exceeds(signed, width),
  }
}

/** Whether an exact signed result does not fit. */
export function exceeds(exact: Value, width: number): Value {
  return computed([exact], (bits) => bits !== BigInt.asIntN(width, bits))
}

/** The whole product, which has twice the width. */
export function product(a: Value, b: Value, width: number, isSigned: boolean): Value {
  const factors = [a, b].map((factor) => (isSigned ? signExtended(factor, width) : field(factor, 0, width)))
  return carried(factors, (x, y) => x * y)
}

export type Shift = (value: Value, count: number, width: number) => Value

const rotateRight: Shift = (value, count, width) =>
  rearranged(value, (bits) => ((bits << BigInt(width)) | bits) >> BigInt(count % width))

/** A result may have further bits above its width. */
export const shifts = {
  left: (value, count) => rearranged(value, (bits) => bits << BigInt(count)),
  right: (value, count) => rearranged(value, (bits) => bits >> BigInt(count)),
  signedRight: (value, count, width) =>
    rearranged(signExtended(value, width), (bits) => bits >> BigInt(count)),
  rotateRight,
  rotateLeft: (value, count, width) => rotateRight(value, width - (count % width), width),
} satisfies Record<string, Shift>

/** Reverses the order of the units, such as bytes, that a value is made of. */
export function reversed(value: Value, unit: number, width: number): Value {
  return rearranged(value, (bits) => {
    let result = 0n
    for (let offset = 0; offset < width; offset += unit) {
      result = (result << BigInt(unit)) | BigInt.asUintN(unit, bits >> BigInt(offset))
    }
    return result
  })
}

export type Count = (value: Value, width: number) => Value

function counting(count: typeof countOnes): Count {
  return (value, width) => computed([value], (bits) => count(canonical(bits), width))
}

export const counts = {
  ones: counting(countOnes),
  leadingZeros: counting(leadingZeros),
  trailingZeros: counting(trailingZeros),
}

export function isZero(value: Value, width: number): Value {
  return computed([field(value, 0, width)], (bits) => bits === 0n)
}

export function topBit(value: Value, width: number): Value {
  return field(value, width - 1, 1)
}
