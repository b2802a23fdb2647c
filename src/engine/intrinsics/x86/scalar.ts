/** Instructions on general registers: BMI, ADX and CRC32. */
import { CRC32C, updateCrc } from '../../numeric/galois.ts'
import type { Intrinsic } from '../intrinsic.ts'
import { instruction } from '../simd/instruction.ts'

export const bextr = instruction(['bigint', 'bigint'], 'bigint', (value, control) =>
  BigInt.asUintN(Number((control >> 8n) & 0xffn), value >> (control & 0xffn)),
)

export const bzhi = instruction(['bigint', 'bigint'], 'bigint', (value, index) =>
  BigInt.asUintN(Number(index & 0xffn), value),
)

/** PDEP spreads the low bits of a value over the set bits of a mask, and PEXT gathers them back. */
export function moveBits(direction: 'deposit' | 'extract'): Intrinsic {
  return instruction(['bigint', 'bigint'], 'bigint', (value, mask) => {
    let result = 0n
    for (let rest = mask, dense = 1n; rest !== 0n; rest &= rest - 1n, dense <<= 1n) {
      const sparse = rest & -rest
      const [from, to] = direction === 'deposit' ? [dense, sparse] : [sparse, dense]
      if ((value & from) !== 0n) result |= to
    }
    return result
  })
}

/** ADC, or with a sign of -1, SBB. */
export function addWithCarry(bits: number, sign: 1n | -1n): Intrinsic {
  return instruction(['number', 'bigint', 'bigint'], 'pair', (carry, a, b) => {
    const exact = a + sign * (b + BigInt(carry !== 0))
    return [Number(exact >> BigInt(bits) !== 0n), exact]
  })
}

export function crc32(bits: number): Intrinsic {
  return instruction(['bigint', 'bigint'], 'bigint', (crc, data) =>
    BigInt(updateCrc(Number(BigInt.asUintN(32, crc)), data, bits, CRC32C)),
  )
}
