/** When a result counts as the processor's: bit for bit, but where Intel's manual lets processors differ. */
import type { Call } from './calls.ts'

const LEAST_NORMAL = 2 ** -126
const APPROXIMATION_ERROR = 1.5 * 2 ** -12

/** Whether the manual leaves the lane at `offset` open, and allows this value for it. */
type Latitude = (call: Call, value: Buffer, offset: number) => boolean

/** Only a normal operand has an approximate result. One that would be subnormal is flushed to zero. */
const approximation: Latitude = ({ entry, operands }, value, offset) => {
  const [operand, result] = [operands[0].readFloatLE(offset), value.readFloatLE()]
  const isComputed = offset === 0 || !entry.name.endsWith('.ss')
  if (!isComputed || !Number.isFinite(operand) || Math.abs(operand) < LEAST_NORMAL) return false
  const exact = 1 / (entry.name.includes('rsqrt') ? Math.sqrt(operand) : operand)
  if (Object.is(result, exact * 0)) return Math.abs(exact) * (1 - APPROXIMATION_ERROR) < LEAST_NORMAL
  return Math.abs(result) >= LEAST_NORMAL && Math.abs(result / exact - 1) <= APPROXIMATION_ERROR
}

/** Of several NaNs in a dot product, any may come out: an operand's, made quiet, or the default one. */
const anyOfTheNaNs: Latitude = ({ operands }, value) => {
  const size = value.length
  const bitsAt = (bytes: Buffer, at: number) =>
    size === 4 ? BigInt(bytes.readUInt32LE(at)) : bytes.readBigUInt64LE(at)
  const [quiet, defaultNaN] = size === 4 ? [1n << 22n, 0xffc0_0000n] : [1n << 51n, 0xfff8n << 48n]
  const lanes = Buffer.concat(operands)
  const allowed = Array.from({ length: lanes.length / size }, (_, lane) => bitsAt(lanes, lane * size) | quiet)
  const isNotANumber = Number.isNaN(size === 4 ? value.readFloatLE() : value.readDoubleLE())
  return isNotANumber && [...allowed, defaultNaN].includes(bitsAt(value, 0))
}

const latitudes: readonly (readonly [RegExp, laneSize: number, Latitude])[] = [
  [/\.(rcp|rsqrt)\./, 4, approximation],
  [/\.dp\.?ps/, 4, anyOfTheNaNs],
  [/\.dppd/, 8, anyOfTheNaNs],
]

/** A lane that differs must be allowed on both sides, so the processor checks the rule too. */
function agree(call: Call, ours: Buffer, native: Buffer): boolean {
  if (ours.equals(native)) return true
  const [, size, allows] = latitudes.find(([pattern]) => pattern.test(call.entry.name)) ?? []
  if (!size || !allows) return false
  for (let offset = 0; offset < ours.length; offset += size) {
    const lanes = [ours, native].map((bytes) => bytes.subarray(offset, offset + size))
    if (!lanes[0].equals(lanes[1]) && !lanes.every((lane) => allows(call, lane, offset))) return false
  }
  return true
}

/** In 32-bit words, the lowest first. */
function hex(bytes: Buffer): string {
  return (
    Buffer.from(bytes)
      .reverse()
      .toString('hex')
      .match(/.{1,8}/g) ?? []
  )
    .reverse()
    .join(' ')
}

/** Describes each call whose results do not agree. */
export function differences(
  calls: readonly Call[],
  ours: (call: Call) => Buffer,
  native: (call: Call) => Buffer,
): object[] {
  return calls
    .filter((call) => !agree(call, ours(call), native(call)))
    .map((call) => ({
      operands: [...call.operands.map(hex), ...call.entry.immediates[call.choice]],
      ours: hex(ours(call)),
      native: hex(native(call)),
    }))
}
