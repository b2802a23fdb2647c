/** Seeded operands for an entry. */
import { Dice } from '../differential/dice.ts'
import { type Entry, variableOperands } from './entries.ts'
import { intBytes, Lanes } from './lanes.ts'
import type { Lane, OperandType } from './signatures.ts'

export interface Call {
  readonly entry: Entry
  /** An index into the entry's `immediates`. */
  readonly choice: number
  readonly operands: readonly Buffer[]
}

const LEAST_CALLS = 256
const LEAST_CALLS_FOR_A_CHOICE = 6

const int = (bits: number): Lane => ({ kind: 'i', bits })
const laneOf = (type: OperandType): Lane => (type.shape === 'pointer' ? int(8) : type.lane)

/** Now and then, one operand is another or its complement, but for a bit: what tests and comparisons turn on. */
function relate(operands: Buffer[], dice: Dice): void {
  const [first, second] = operands.slice(-2)
  if (first?.length !== second?.length || !second || dice.chance(0.85)) return
  const mask = dice.pick([0, 0xff])
  second.set(first.map((byte) => byte ^ mask))
  if (dice.chance(0.5)) second[dice.below(second.length)] ^= 1 << dice.below(8)
}

function anyOperands(types: readonly OperandType[], lanes: Lanes): Buffer[] {
  const { dice } = lanes
  const shared = new Map<string, () => Buffer>()
  const operands = types.map((type) => {
    // An instruction may see other lanes than the signature has.
    const { kind, bits } = dice.chance(0.8) ? laneOf(type) : int(Math.min(8 << dice.below(4), type.size * 8))
    const source = (dice.chance(0.6) && shared.get(kind + bits)) || lanes.source({ kind, bits })
    shared.set(kind + bits, source)
    return lanes.fill(type.size, source)
  })
  relate(operands, dice)
  return operands
}

/** Changes operands in place, where those of any kind would seldom reach what the instruction does. */
type Shaper = (call: Call, lanes: Lanes) => void

/** Within a lane of the first operand, or just past it. */
const bitPosition = (entry: Entry, dice: Dice) => dice.below(laneOf(entry.operands[0]).bits + 2)

const shiftCount: Shaper = ({ entry, operands: [, count] }, lanes) => {
  count.set(lanes.dice.chance(0.6) ? intBytes(bitPosition(entry, lanes.dice), 64) : lanes.any(int(64)))
}

const bitPositions: Shaper = ({ entry, operands: [, control] }, { dice }) => {
  if (dice.chance(0.7)) control.set([bitPosition(entry, dice), bitPosition(entry, dice)])
}

/** Texts of few letters, which often hold the needle, and end anywhere. */
const strings: Shaper = ({ entry, choice, operands }, lanes) => {
  const { dice } = lanes
  const bits = entry.immediates[choice][0] & 1 ? 16 : 8
  const letters = dice.repeat(1, 4, () => lanes.any(int(bits)))
  for (const operand of operands) {
    const length = dice.pick([dice.below(4), dice.below(18), 128 / bits])
    const letter = (index: number) => (index === length ? intBytes(0, bits) : dice.pick(letters))
    if (operand.length === 16) operand.set(lanes.fill(16, letter))
    else if (dice.chance(0.9)) operand.writeInt32LE(dice.pick([length, -length]))
  }
}

/** A lane that is loaded must lie within the region. One that is masked off may point anywhere. */
const gatherIndexes: Shaper = ({ entry, operands: [, , indexes, mask] }, { dice }) => {
  const [indexSize, maskSize] = [2, 3].map((at) => laneOf(entry.operands[at]).bits / 8)
  for (let lane = 0; lane < indexes.length / indexSize; lane++) {
    if (mask[(lane + 1) * maskSize - 1] >= 0x80)
      indexes.set(intBytes(dice.between(-16, 15), indexSize * 8), lane * indexSize)
  }
}

const shapers: readonly (readonly [RegExp, Shaper])[] = [
  [/\.ps(ll|rl|ra)\./, shiftCount],
  [/\.(bextr|bzhi)\./, bitPositions],
  [/\.pcmp[ie]str/, strings],
  [/\.gather\./, gatherIndexes],
]

/** The calls of each entry. */
export function drawCalls(entries: readonly Entry[], seed: number): Call[][] {
  const lanes = new Lanes(new Dice(seed, 'instructions'))
  return entries.map((entry) => {
    const choices = entry.immediates.length
    const types = variableOperands(entry)
    const shape = shapers.find(([pattern]) => pattern.test(entry.name))?.[1]
    return Array.from({ length: Math.max(LEAST_CALLS, choices * LEAST_CALLS_FOR_A_CHOICE) }, (_, index) => {
      const call = { entry, choice: index % choices, operands: anyOperands(types, lanes) }
      shape?.(call, lanes)
      return call
    })
  })
}
