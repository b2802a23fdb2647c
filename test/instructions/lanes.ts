/** Seeded lanes, as their little-endian bytes, crowded around the values at which instructions go wrong. */
import type { Dice } from '../differential/dice.ts'
import type { Lane } from './signatures.ts'

export function intBytes(value: bigint | number, bits: number): Buffer {
  const bytes = Buffer.alloc(8)
  bytes.writeBigUInt64LE(BigInt.asUintN(64, BigInt(value)))
  return bytes.subarray(0, bits / 8)
}

function floatBits(value: number, bits: number): bigint {
  const bytes = Buffer.alloc(8)
  if (bits === 32) bytes.writeFloatLE(value)
  else bytes.writeDoubleLE(value)
  return bytes.readBigUInt64LE()
}

const withNeighbours = (value: bigint) => [value - 1n, value, value + 1n]

/** The bounds of each narrower type too, since they are where lanes saturate and shifts run out. */
function intEdges(bits: number): Buffer[] {
  return [0, 3, 4, 5, 6, 7, 8, 14, 15, 16, 31, 32, 52, 53, 63]
    .filter((power) => power < bits)
    .flatMap((power) => [1n << BigInt(power), -1n << BigInt(power)])
    .flatMap(withNeighbours)
    .map((value) => intBytes(value, bits))
}

/** Ties, and the bounds of `f16`, `f32`, `f64`, `i32` and `i64`. Infinity's neighbour is a signalling NaN. */
function floatEdges(bits: number): Buffer[] {
  const powers = [-1074, -1022, -150, -149, -127, -126, -25, -24, -14, 23, 24, 31, 32, 52, 63, 126, 127, 128]
  const ties = [0.5, 1.5, 2.5, 1 + 2 ** -11, 1 + 3 * 2 ** -11, 1 + 2 ** -24, 2 ** 31 - 0.5, 2 ** 31 + 0.5]
  const magnitudes = [0, 1, 65504, 65520, 2 ** 31 + 1, 2 ** 128 - 2 ** 103, Infinity, ...ties]
  const sign = 1n << BigInt(bits - 1)
  const quietNaN = bits === 32 ? 0x7fc0_0000n : 0x7ff8n << 48n
  return [...magnitudes, ...powers.map((power) => 2 ** power)]
    .map((value) => floatBits(value, bits))
    .concat(quietNaN)
    .flatMap(withNeighbours)
    .flatMap((value) => [intBytes(value, bits), intBytes(value ^ sign, bits)])
}

/** The few that must meet each other often: the extremes, both zeros, the infinities and NaNs. */
function extremes({ kind, bits }: Lane): Buffer[] {
  const sign = 1n << BigInt(bits - 1)
  const infinity = floatBits(Infinity, bits)
  const values = kind === 'f' ? [infinity, infinity | sign, infinity + 0x12345n] : [1n]
  return [0n, sign, sign - 1n, -1n, ...values].map((value) => intBytes(value, bits))
}

function ordinaryFloat(dice: Dice, bits: number): Buffer {
  const value = dice.chance(0.5)
    ? dice.between(-40, 40) / 4
    : (dice.fraction() - dice.fraction() / 3) * 2 ** dice.between(-28, 66)
  return intBytes(floatBits(value, bits), bits)
}

const POOL_SIZE = 1024

/** Draws vectors. Lanes come from pools that are made once, which keeps a million of them quick. */
export class Lanes {
  readonly dice: Dice
  readonly #pools = new Map<string, Buffer[][]>()

  constructor(dice: Dice) {
    this.dice = dice
  }

  /** `size` bytes of lanes. */
  fill(size: number, next: (index: number) => Buffer): Buffer {
    const bytes = Buffer.alloc(size)
    for (let at = 0, index = 0; at < size; index++) for (const byte of next(index)) bytes[at++] = byte
    return bytes
  }

  /** A lane of any kind. */
  any(lane: Lane): Buffer {
    return this.dice.pick(this.dice.pick(this.#poolsOf(lane)))
  }

  /** A source of lanes in one style. The operands of a case share it, so that their lanes are often equal. */
  source(lane: Lane): () => Buffer {
    const { dice } = this
    const pools = this.#poolsOf(lane)
    const from = (values: readonly Buffer[]) => () => dice.pick(values)
    const zero = Buffer.alloc(lane.bits / 8)
    return dice.pick([
      () => () => this.any(lane),
      () => from(dice.pick(pools)),
      () => from(dice.pick(pools)),
      () => from(dice.repeat(1, 3, () => this.any(lane))),
      () => from(dice.repeat(1, 2, from(pools[0]))),
      () => () => (dice.chance(0.25) ? this.any(lane) : zero),
    ])()
  }

  #poolsOf(lane: Lane): Buffer[][] {
    const { kind, bits } = lane
    const { dice } = this
    const pool = (make: () => Buffer) => Array.from({ length: POOL_SIZE }, make)
    const pools = this.#pools.get(kind + bits) ?? [
      extremes(lane),
      kind === 'f' ? floatEdges(bits) : intEdges(bits),
      pool(() =>
        kind === 'f' ? ordinaryFloat(dice, bits) : intBytes(dice.between(-bits - 2, bits + 2), bits),
      ),
      pool(() => this.fill(bits / 8, () => Buffer.of(dice.below(256)))),
    ]
    this.#pools.set(kind + bits, pools)
    return pools
  }
}
