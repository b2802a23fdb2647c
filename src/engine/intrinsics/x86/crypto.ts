/** AES, SHA, GFNI and carry-less multiplication. */
import {
  byteTables,
  type CipherDirection,
  mixColumns,
  multiplyBytes,
  shiftAndSubstitute,
  xorLanes,
} from '../../numeric/galois.ts'
import { carrylessProduct, countOnes32 } from '../../numeric/int-bits.ts'
import {
  choice,
  majority,
  parity,
  rotateLeft,
  sha1Round,
  sha256Round,
  sha256ScheduleEnd,
  sha256ScheduleStart,
} from '../../numeric/sha.ts'
import type { Intrinsic, IntrinsicTable } from '../intrinsic.ts'
import { bit, instruction, sequence, sum } from '../simd/instruction.ts'

export function aesRound(direction: CipherDirection, which: 'middle' | 'last'): Intrinsic {
  return instruction(['u8', 'u8'], 'u8', (state, key) => {
    const substituted = shiftAndSubstitute(state, direction)
    return xorLanes(which === 'last' ? substituted : mixColumns(substituted, direction), key)
  })
}

export const aesimc = instruction(['u8'], 'u8', (key) => mixColumns(key, 'decrypt'))

export const aeskeygenassist = instruction(['u8', 'number'], 'u8', (key, roundConstant) =>
  [4, 12].flatMap((start) => {
    const [a, b, c, d] = key.slice(start, start + 4).map((byte) => byteTables().substitute[byte])
    return [a, b, c, d, b ^ roundConstant, c, d, a]
  }),
)

export const pclmulqdq = instruction(['u64', 'u64', 'number'], 'u64', (a, b, control) =>
  sequence(a.length / 2, (block) =>
    carrylessProduct(BigInt(a[2 * block + bit(control, 0)]), BigInt(b[2 * block + bit(control, 4)])),
  ).flatMap((product) => [product, product >> 64n]),
)

export const gf2p8mulb = instruction(['u8', 'u8'], 'u8', (a, b) =>
  a.map((x, lane) => multiplyBytes(x, b[lane])),
)

/** Each eight bytes of the second operand are a matrix of bits, with the last row first. */
export function gf2p8affine(of: 'value' | 'inverse'): Intrinsic {
  return instruction(['u8', 'u8', 'number'], 'u8', (a, matrices, constant) =>
    a.map((x, lane) => {
      const byte = of === 'inverse' ? byteTables().inverse[x] : x
      return sum(8, (row) => (countOnes32(matrices[(lane | 7) - row] & byte) & 1) << row) ^ constant
    }),
  )
}

const SHA1_MIXERS = [choice, parity, majority, parity]
const SHA1_CONSTANTS = [0x5a827999, 0x6ed9eba1, 0x8f1bbcdc, 0xca62c1d6]

/** These keep a state, and SHA-1's message words, with the first word in the highest lane. */
export const shaInstructions: IntrinsicTable = {
  sha1rnds4: instruction(['i32', 'i32', 'number'], 'i32', (abcd, words, stage) =>
    words
      .reduceRight(
        (state, word) => sha1Round(state, SHA1_MIXERS[stage & 3], word + SHA1_CONSTANTS[stage & 3]),
        [...abcd.toReversed(), 0],
      )
      .slice(0, 4)
      .reverse(),
  ),
  sha1nexte: instruction(['i32', 'i32'], 'i32', (abcd, words) =>
    words.with(3, words[3] + rotateLeft(abcd[3], 30)),
  ),
  sha1msg1: instruction(['i32', 'i32'], 'i32', (a, b) => xorLanes(a, [b[2], b[3], a[0], a[1]])),
  sha1msg2: instruction(['i32', 'i32'], 'i32', (a, b) => {
    const [third, second, first] = [0, 1, 2].map((lane) => rotateLeft(a[lane + 1] ^ b[lane], 1))
    return [rotateLeft(a[0] ^ first, 1), third, second, first]
  }),
  sha256rnds2: instruction(['i32', 'i32', 'i32'], 'i32', ([h, g, d, c], [f, e, b, a], inputs) => {
    const state = inputs.slice(0, 2).reduce(sha256Round, [a, b, c, d, e, f, g, h])
    return [state[5], state[4], state[1], state[0]]
  }),
  sha256msg1: instruction(['i32', 'i32'], 'i32', sha256ScheduleStart),
  sha256msg2: instruction(['i32', 'i32'], 'i32', sha256ScheduleEnd),
}
