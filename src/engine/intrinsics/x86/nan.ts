/** Rust's operators may give any of several NaNs, but x86 fixes the one that an instruction gives. */
import type { Float } from '../../numeric/float.ts'
import { type AnyFloat, type FloatFormat, isNotANumber } from '../../numeric/float-format.ts'
import { quietBit } from '../../numeric/float-nondeterminism.ts'
import { infinityBits, signBit } from '../../numeric/soft-float.ts'

function withSignAndPayload(isNegative: boolean, payload: bigint, format: FloatFormat): AnyFloat {
  return format.fromBits(
    (isNegative ? signBit(format) : 0n) | infinityBits(format) | quietBit(format) | payload,
  )
}

/** A NaN keeps its sign and the top of its payload, and becomes quiet. */
export function quietNaN(value: Float, from: FloatFormat, to = from): AnyFloat {
  const bits = from.toBits(value)
  const payload = BigInt.asUintN(from.precision - 1, bits) >> BigInt(from.precision - to.precision)
  return withSignAndPayload(bits >= signBit(from), payload, to)
}

/** Rounds a result that was computed as a number. A NaN is that of the first operand that is one, or the default. */
export function resultOf(result: number, operands: readonly Float[], format: FloatFormat): Float {
  if (!Number.isNaN(result)) return format.fromNumber(result) as Float
  const first = operands.find((operand) => isNotANumber(operand, format))
  return (first === undefined ? withSignAndPayload(true, 0n, format) : quietNaN(first, format)) as Float
}
