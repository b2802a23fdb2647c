/** Seeded contents of registers, crowded around the bounds of integers and the special values of floats. */
import fc from 'fast-check'
import { type Suite, stateSize } from './suite.ts'

const STATES = 64

const bounds = [0n, 7n, 8n, 15n, 16n, 31n, 32n, 63n, 64n].flatMap((bits) =>
  [-1n, 0n, 1n].map((step) => (1n << bits) + step),
)
const integer = fc.oneof(
  fc.constantFrom(...bounds),
  fc.bigInt(0n, 70n),
  fc.noBias(fc.bigInt(0n, 2n ** 64n - 1n)),
)

/** Zero, a subnormal, 1, 1.5, 2.5, the greatest, infinity, a signalling NaN and a quiet one, of either sign. */
function floatsOf(bits: bigint, fraction: bigint) {
  const infinity = (1n << (bits - 1n)) - (1n << fraction)
  const [one, half] = [(infinity >> 1n) & infinity, 1n << (fraction - 1n)]
  const special = [
    0n,
    3n,
    one,
    one + half,
    one + 2n * half + half / 2n,
    infinity - 1n,
    infinity,
    infinity + 5n,
    infinity + half + 9n,
  ]
  const magnitude = fc.oneof(
    fc.constantFrom(...special),
    fc.noBias(fc.bigInt(one - 4n * half, one + 24n * half)),
  )
  const lane = fc
    .tuple(magnitude, fc.constantFrom(0n, 1n << (bits - 1n)))
    .map(([value, sign]) => value | sign)
  const count = Number(64n / bits)
  return fc
    .array(lane, { minLength: count, maxLength: count })
    .map((lanes) => lanes.reduce((word, each) => (word << bits) | each))
}

export function drawStates(suite: Suite, seed: number): Uint8Array {
  const exactly = (count: number, word: fc.Arbitrary<bigint>) =>
    fc.array(word, { minLength: count, maxLength: count })
  const vectorWords = stateSize(suite) / 8 - suite.general.length
  const kinds = [integer, floatsOf(16n, 10n), floatsOf(32n, 23n), floatsOf(64n, 52n)]
  const state = fc.tuple(
    exactly(suite.general.length, integer),
    fc.oneof(...kinds.map((kind) => exactly(vectorWords, kind))),
  )
  return new Uint8Array(BigUint64Array.from(fc.sample(state, { seed, numRuns: STATES }).flat(2)).buffer)
}
