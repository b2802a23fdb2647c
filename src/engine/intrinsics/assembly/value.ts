/** What a register holds. Bits that nothing has set are followed, so that no output is made up. */
import type { Provenance } from '../../memory/pointer.ts'

export interface Value {
  readonly bits: bigint
  /** A mask of the bits that no operand has set, or that an instruction leaves undefined. */
  readonly unknown: bigint
  /** That of a pointer which has only been moved. What is computed has none. */
  readonly provenance?: Provenance | null
}

export const UNKNOWN: Value = { bits: 0n, unknown: -1n }

export function known(bits: bigint | number | boolean): Value {
  return { bits: BigInt(bits), unknown: 0n }
}

export const ZERO = known(0)

export function maskOf(width: number): bigint {
  return (1n << BigInt(width)) - 1n
}

/** Moves the bits about, or drops some. The unknown ones go the same way. */
export function rearranged({ bits, unknown }: Value, move: (bits: bigint) => bigint): Value {
  return { bits: move(bits), unknown: move(unknown) }
}

export function field(value: Value, offset: number, width: number): Value {
  return rearranged(value, (bits) => BigInt.asUintN(width, bits >> BigInt(offset)))
}

export function withField(whole: Value, offset: number, width: number, part: Value): Value {
  const merge = (outer: bigint, inner: bigint) =>
    (outer & ~(maskOf(width) << BigInt(offset))) | (BigInt.asUintN(width, inner) << BigInt(offset))
  return { bits: merge(whole.bits, part.bits), unknown: merge(whole.unknown, part.unknown) }
}

export function signExtended(value: Value, width: number): Value {
  return rearranged(value, (bits) => BigInt.asIntN(width, bits))
}

type Computation = (...bits: bigint[]) => bigint | number | boolean

function combined(
  inputs: readonly Value[],
  compute: Computation,
  spread: (unknown: bigint) => bigint,
): Value {
  const unknown = inputs.reduce((mask, input) => mask | input.unknown, 0n)
  return { bits: BigInt(compute(...inputs.map(({ bits }) => bits))), unknown: spread(unknown) }
}

/** A result that may depend on every bit of its inputs. */
export function computed(inputs: readonly Value[], compute: Computation): Value {
  return inputs.every(({ unknown }) => unknown === 0n) ? combined(inputs, compute, () => 0n) : UNKNOWN
}

/** A result of which each bit depends on the same bit of its inputs. */
export function bitwise(inputs: readonly Value[], compute: Computation): Value {
  return combined(inputs, compute, (unknown) => unknown)
}

/** A result of which each bit depends on those at or below it, as in a sum or a product. */
export function carried(inputs: readonly Value[], compute: Computation): Value {
  return combined(inputs, compute, (unknown) => unknown | -unknown)
}

export function not(value: Value): Value {
  return bitwise([value], (bits) => ~bits)
}

/** A bit that is known to be clear in either operand is known in the result. */
export function and(a: Value, b: Value): Value {
  const mayBeSet = (a.bits | a.unknown) & (b.bits | b.unknown)
  return { bits: a.bits & b.bits, unknown: (a.unknown | b.unknown) & mayBeSet }
}

export function or(a: Value, b: Value): Value {
  return not(and(not(a), not(b)))
}

export function xor(a: Value, b: Value): Value {
  return bitwise([a, b], (x, y) => x ^ y)
}

/** What follows from a value, such as a count or a condition, of which all bits must be known. */
export function given(value: Value, follow: (bits: bigint) => Value): Value {
  return value.unknown === 0n ? follow(value.bits) : UNKNOWN
}

/** Computes each lane of a vector from the same lane of the inputs. */
export function lanewise(
  inputs: readonly Value[],
  laneWidth: number,
  count: number,
  compute: (...lanes: Value[]) => Value,
): Value {
  let result = ZERO
  for (let offset = 0; offset < laneWidth * count; offset += laneWidth) {
    const lane = compute(...inputs.map((input) => field(input, offset, laneWidth)))
    result = withField(result, offset, laneWidth, lane)
  }
  return result
}
