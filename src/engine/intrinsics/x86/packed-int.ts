/**
 * Integer instructions, after the Intel 64 and IA-32 Software Developer's Manual. Each serves every vector
 * width: a wide vector is a row of 16-byte blocks, which most instructions treat apart.
 */
import type { Int } from '../../../bundle/ids.ts'
import { intFormat } from '../../numeric/int-format.ts'
import { low32 } from '../../numeric/int64.ts'
import type { Intrinsic } from '../intrinsic.ts'
import { bit, clamp, instruction, sequence, sum } from '../simd/instruction.ts'

function saturator(bits: number, signed: boolean): (value: number) => number {
  const { min, max } = intFormat(bits, signed)
  return (value) => clamp(value, Number(min), Number(max))
}

const saturateI16 = saturator(16, true)
const saturateI32 = saturator(32, true)

/** The sums of products of `group` neighbouring lanes. */
function dotProducts(a: number[], b: number[], group: number): number[] {
  return sequence(a.length / group, (lane) => sum(group, (at) => a[lane * group + at] * b[lane * group + at]))
}

export const pmaddwd = instruction(['i16', 'i16'], 'i32', (a, b) => dotProducts(a, b, 2))
export const pmaddubsw = instruction(['u8', 'i8'], 'i16', (a, b) => dotProducts(a, b, 2).map(saturateI16))
export const pmulhrsw = instruction(['i16', 'i16'], 'i16', (a, b) =>
  a.map((x, lane) => (x * b[lane] + 0x4000) >> 15),
)

/** VPDPBUSD and VPDPWSSD, and their saturating forms. */
export function accumulateDotProducts(left: 'u8' | 'i16', saturating: boolean): Intrinsic {
  return instruction(['i32', left, left === 'u8' ? 'i8' : 'i16'], 'i32', (totals, a, b) =>
    dotProducts(a, b, a.length / totals.length).map((product, lane) =>
      saturating ? saturateI32(totals[lane] + product) : totals[lane] + product,
    ),
  )
}

export const psadbw = instruction(['u8', 'u8'], 'u64', (a, b) =>
  sequence(a.length / 8, (lane) => sum(8, (at) => Math.abs(a[lane * 8 + at] - b[lane * 8 + at]))),
)

export const mpsadbw = instruction(['u8', 'u8', 'number'], 'u16', (a, b, control) =>
  sequence(a.length / 2, (lane) => {
    const block = lane >> 3
    const offsets = control >> (3 * block)
    const [sliding, fixed] = [16 * block + (offsets & 4) + (lane & 7), 16 * block + 4 * (offsets & 3)]
    return sum(4, (at) => Math.abs(a[sliding + at] - b[fixed + at]))
  }),
)

export const phminposuw = instruction(['u16'], 'u16', (a) => [Math.min(...a), a.indexOf(Math.min(...a))])

export function psign(lanes: 'i8' | 'i16' | 'i32'): Intrinsic {
  return instruction([lanes, lanes], lanes, (a, b) => a.map((x, lane) => x * Math.sign(b[lane])))
}

/** Each block of the result is `perBlock` lanes of `a`, then as many of `b`. */
function interleaveBlocks(a: number[], b: number[], perBlock: number): number[] {
  return sequence(2 * a.length, (lane) => {
    const run = Math.floor(lane / perBlock)
    return (run & 1 ? b : a)[(run >> 1) * perBlock + (lane % perBlock)]
  })
}

/** PACKSSWB, PACKUSWB, PACKSSDW and PACKUSDW. */
export function pack(to: 'i8' | 'u8' | 'i16' | 'u16'): Intrinsic {
  const bits = Number(to.slice(1))
  const from = bits === 8 ? 'i16' : 'i32'
  return instruction([from, from], to, (a, b) =>
    interleaveBlocks(a, b, 64 / bits).map(saturator(bits, to[0] === 'i')),
  )
}

/** PHADDSW and PHSUBSW. */
export function horizontalSaturating(sign: 1 | -1): Intrinsic {
  return instruction(['i16', 'i16'], 'i16', (a, b) => {
    const joined = interleaveBlocks(a, b, 8)
    return a.map((_, lane) => saturateI16(joined[2 * lane] + sign * joined[2 * lane + 1]))
  })
}

/** Shifts all lanes by the low 64 bits of a second vector. Signed lanes shift right arithmetically. */
export function shift(
  lanes: 'i16' | 'u16' | 'i32' | 'u32' | 'i64' | 'u64',
  direction: 'left' | 'right',
): Intrinsic {
  return instruction([lanes, 'u64'], lanes, (a, [count]) => {
    const by = BigInt(Math.min(Number(count), 64)) * (direction === 'left' ? 1n : -1n)
    return a.map((value: Int) => (lanes.endsWith('64') ? BigInt(value) << by : low32(BigInt(value) << by)))
  })
}

export const pshufb = instruction(['u8', 'i8'], 'u8', (a, indexes) =>
  indexes.map((index, lane) => (index < 0 ? 0 : a[(lane & ~15) | (index & 15)])),
)

type Unsigned = 'u8' | 'u16' | 'u32' | 'u64'

/** VPERMD and its kin, which reach across blocks. */
export function permute(lanes: Unsigned): Intrinsic {
  return instruction([lanes, lanes], lanes, (a, indexes) =>
    indexes.map((index: Int) => a[low32(index) & (a.length - 1)]),
  )
}

/** VPERMI2D and its kin, which choose from two vectors. */
export function permuteTwo(lanes: Unsigned): Intrinsic {
  return instruction([lanes, lanes, lanes], lanes, (a, indexes, b) =>
    indexes.map((index: Int) => (low32(index) & a.length ? b : a)[low32(index) & (a.length - 1)]),
  )
}

export const vpermilps = instruction(['i32', 'i32'], 'i32', (a, indexes) =>
  indexes.map((index, lane) => a[(lane & ~3) | (index & 3)]),
)

export const vpermilpd = instruction(['i64', 'i64'], 'i64', (a, indexes) =>
  indexes.map((index, lane) => a[(lane & ~1) | bit(low32(index), 1)]),
)

export const insertps = instruction(['i32', 'i32', 'number'], 'i32', (a, b, control) =>
  a.with((control >> 4) & 3, b[(control >> 6) & 3]).map((value, lane) => (bit(control, lane) ? 0 : value)),
)

/** Each bit of the immediate is one row of a truth table of the three operands. */
export const vpternlog = instruction(['i32', 'i32', 'i32', 'number'], 'i32', (a, b, c, table) =>
  a.map((x, lane) => {
    let result = 0
    for (let row = 0; row < 8; row++) {
      if (bit(table, row))
        result |= (row & 4 ? x : ~x) & (row & 2 ? b[lane] : ~b[lane]) & (row & 1 ? c[lane] : ~c[lane])
    }
    return result
  }),
)

/** The bits of each 32-bit word that PTEST, VTESTPS and VTESTPD look at. */
const TESTED_BITS = { all: [-1, -1], ps: [1 << 31, 1 << 31], pd: [0, 1 << 31] }

/** Gives the zero flag, the carry flag, or whether both are clear. */
export function test(bits: keyof typeof TESTED_BITS, flag: 'z' | 'c' | 'nzc'): Intrinsic {
  return instruction(['i32', 'i32'], 'number', (a, b) => {
    const tested = b.map((word, lane) => word & TESTED_BITS[bits][lane & 1])
    const z = tested.every((word, lane) => (word & a[lane]) === 0)
    const c = tested.every((word, lane) => (word & ~a[lane]) === 0)
    return Number({ z, c, nzc: !z && !c }[flag])
  })
}

/** VPMADD52LUQ and VPMADD52HUQ. */
export function multiplyAdd52(half: 'low' | 'high'): Intrinsic {
  return instruction(['u64', 'u64', 'u64'], 'u64', (totals, a, b) =>
    totals.map((total, lane) => {
      const product = BigInt.asUintN(52, BigInt(a[lane])) * BigInt.asUintN(52, BigInt(b[lane]))
      return BigInt(total) + (half === 'low' ? BigInt.asUintN(52, product) : product >> 52n)
    }),
  )
}
