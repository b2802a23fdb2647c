/** Integer instructions of Advanced SIMD, after the Arm Architecture Reference Manual. */
import type { Int } from '../../../bundle/ids.ts'
import { intFormat, saturate } from '../../numeric/int-format.ts'
import { low32 } from '../../numeric/int64.ts'
import type { Intrinsic, IntrinsicTable } from '../intrinsic.ts'
import { instruction, sequence } from '../simd/instruction.ts'

type IntLanes = `${'i' | 'u'}${8 | 16 | 32 | 64}`
type Operation = (a: bigint, b: bigint) => bigint

/** The lanes of a 64-bit or 128-bit register, with the sign that an instruction gives them. */
interface Arrangement {
  readonly bits: number
  readonly count: number
  readonly signed: boolean
}

function lanesOf({ bits, signed }: Arrangement): IntLanes {
  return `${signed ? 'i' : 'u'}${bits}` as IntLanes
}

/** As LLVM names a vector type, such as `v16i8`. */
function suffixOf({ bits, count }: Arrangement): string {
  return `v${count}i${bits}`
}

/** A result lane, of which only the bits that fit count. */
function laneOf(value: Int, { bits }: Arrangement): Int {
  return bits === 64 ? value : low32(value)
}

function lanewise(shape: Arrangement, operation: Operation): Intrinsic {
  const lanes = lanesOf(shape)
  return instruction([lanes, lanes], lanes, (a, b) =>
    a.map((x: Int, lane) => laneOf(operation(BigInt(x), BigInt(b[lane])), shape)),
  )
}

function combinePairs(lanes: readonly Int[], operation: Operation, result: Arrangement): Int[] {
  return sequence(result.count, (lane) =>
    laneOf(operation(BigInt(lanes[2 * lane]), BigInt(lanes[2 * lane + 1])), result),
  )
}

function pairwise(shape: Arrangement, operation: Operation): Intrinsic {
  const lanes = lanesOf(shape)
  return instruction([lanes, lanes], lanes, (a, b) => combinePairs([...a, ...b], operation, shape))
}

function narrowing(from: Arrangement, to: Arrangement): Intrinsic {
  return instruction([lanesOf(from)], lanesOf(to), (a) =>
    a.map((x: Int) => saturate(BigInt(x), intFormat(to.bits, to.signed))),
  )
}

/** The high half of twice the product, after `rounding` is added to it. */
function doublingMultiply(shape: Arrangement, rounding: bigint): Intrinsic {
  const format = intFormat(shape.bits, true)
  return lanewise(shape, (a, b) => BigInt(saturate((2n * a * b + rounding) >> BigInt(shape.bits), format)))
}

const add: Operation = (a, b) => a + b
const distance: Operation = (a, b) => (a > b ? a - b : b - a)

function instructionsFor(shape: Arrangement): Record<string, Intrinsic> {
  const { bits, count, signed } = shape
  const [sign, suffix] = [signed ? 's' : 'u', suffixOf(shape)]
  const table: Record<string, Intrinsic> = {
    ...(count > 1 && { [`addp.${suffix}`]: pairwise(shape, add) }),
    // The count is the low byte of the second operand's lane, and shifts right if it is negative.
    [`${sign}shl.${suffix}`]: lanewise(shape, (a, b) => a << BigInt.asIntN(8, b)),
  }
  if (bits === 64) return table
  const paired = { bits: 2 * bits, count: count / 2, signed }
  const widened = { bits: 2 * bits, count, signed }
  return {
    ...table,
    [`${sign}maxp.${suffix}`]: pairwise(shape, (a, b) => (a + b + distance(a, b)) / 2n),
    [`${sign}minp.${suffix}`]: pairwise(shape, (a, b) => (a + b - distance(a, b)) / 2n),
    [`${sign}abd.${suffix}`]: lanewise(shape, distance),
    [`${sign}hadd.${suffix}`]: lanewise(shape, (a, b) => (a + b) >> 1n),
    [`${sign}rhadd.${suffix}`]: lanewise(shape, (a, b) => (a + b + 1n) >> 1n),
    [`${sign}addlp.${suffixOf(paired)}.${suffix}`]: instruction([lanesOf(shape)], lanesOf(paired), (a) =>
      combinePairs(a, add, paired),
    ),
    // The sum has twice a lane's bits, and zeros above them even if it is negative.
    [`${sign}addlv.i${bits === 32 ? 64 : 32}.${suffix}`]: instruction([lanesOf(shape)], 'bigint', (a) =>
      BigInt.asUintN(2 * bits, a.map(BigInt).reduce(add)),
    ),
    ...(signed &&
      bits > 8 && {
        [`sqdmulh.${suffix}`]: doublingMultiply(shape, 0n),
        [`sqrdmulh.${suffix}`]: doublingMultiply(shape, 1n << BigInt(bits - 1)),
      }),
    ...(bits * count === 64 && {
      [`${sign}qxtn.${suffix}`]: narrowing(widened, shape),
      [`sqxtun.${suffix}`]: narrowing({ ...widened, signed: true }, { ...shape, signed: false }),
    }),
  }
}

/** TBL gives 0 for an index past the table. TBX keeps the lane of its first operand. */
function tableLookups(registers: number): Record<string, Intrinsic> {
  const operands = (count: number) => sequence(count, () => 'u8' as const)
  const lookUp = (otherwise: number[], vectors: number[][]) => {
    const table = vectors.slice(0, registers).flat()
    return vectors[registers].map((index, lane) => table[index] ?? otherwise[lane] ?? 0)
  }
  const tbl = instruction(operands(registers + 1), 'u8', (...vectors) => lookUp([], vectors))
  const tbx = instruction(operands(registers + 2), 'u8', (...vectors) => lookUp(vectors[0], vectors.slice(1)))
  return Object.fromEntries(
    ['v8i8', 'v16i8'].flatMap((suffix) => [
      [`tbl${registers}.${suffix}`, tbl],
      [`tbx${registers}.${suffix}`, tbx],
    ]),
  )
}

export function neonInstructions(): IntrinsicTable {
  const shapes = [8, 16, 32, 64].flatMap((bits) =>
    [64, 128].flatMap((width) => [false, true].map((signed) => ({ bits, count: width / bits, signed }))),
  )
  return Object.assign({}, ...shapes.map(instructionsFor), ...[1, 2, 3, 4].map(tableLookups))
}
