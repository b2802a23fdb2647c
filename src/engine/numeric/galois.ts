/** Arithmetic on polynomials over GF(2): CRCs, and the field and round steps of AES (FIPS 197). */

export const CRC32 = 0xedb88320
export const CRC32C = 0x82f63b78

/** Feeds the low `bits` bits of `data` to a CRC, lowest first. The polynomial is given reflected. */
export function updateCrc(crc: number, data: bigint, bits: number, polynomial: number): number {
  let state = crc
  for (let done = 0; done < bits; done += 32) {
    const count = Math.min(bits - done, 32)
    state ^= Number(BigInt.asUintN(count, data >> BigInt(done)))
    for (let step = 0; step < count; step++) state = (state >>> 1) ^ (state & 1 ? polynomial : 0)
  }
  return state >>> 0
}

/** The product of two bytes, modulo x⁸ + x⁴ + x³ + x + 1. */
export function multiplyBytes(a: number, b: number): number {
  let product = 0
  for (let shifted = a, rest = b; rest !== 0; rest >>= 1) {
    if (rest & 1) product ^= shifted
    shifted = (shifted << 1) ^ (shifted & 0x80 ? 0x11b : 0)
  }
  return product
}

interface ByteTables {
  /** With 0 for 0. */
  readonly inverse: Uint8Array
  readonly substitute: Uint8Array
  readonly unsubstitute: Uint8Array
}

let tables: ByteTables | undefined

export function byteTables(): ByteTables {
  if (tables !== undefined) return tables
  tables = {
    inverse: new Uint8Array(256),
    substitute: new Uint8Array(256),
    unsubstitute: new Uint8Array(256),
  }
  // 3 generates the field's non-zero bytes, and 0xf6 is its inverse.
  for (
    let step = 0, up = 1, down = 1;
    step < 255;
    step++, up = multiplyBytes(up, 3), down = multiplyBytes(down, 0xf6)
  ) {
    tables.inverse[up] = down
  }
  for (const [byte, inverse] of tables.inverse.entries()) {
    const spread = inverse ^ (inverse << 1) ^ (inverse << 2) ^ (inverse << 3) ^ (inverse << 4)
    const substituted = (spread ^ (spread >> 8) ^ 0x63) & 0xff
    tables.substitute[byte] = substituted
    tables.unsubstitute[substituted] = byte
  }
  return tables
}

export type CipherDirection = 'encrypt' | 'decrypt'

/** ShiftRows and SubBytes, or their inverses, on each block of 16 bytes. */
export function shiftAndSubstitute(state: readonly number[], direction: CipherDirection): number[] {
  const table = direction === 'encrypt' ? byteTables().substitute : byteTables().unsubstitute
  const stride = direction === 'encrypt' ? 5 : 13
  return state.map((_, index) => table[state[(index & ~15) | ((index * stride) & 15)]])
}

const COLUMN_FACTORS = { encrypt: [2, 3, 1, 1], decrypt: [14, 11, 13, 9] }

/** MixColumns, or its inverse. */
export function mixColumns(state: readonly number[], direction: CipherDirection): number[] {
  return state.map((_, index) =>
    COLUMN_FACTORS[direction].reduce(
      (mixed, factor, row) => mixed ^ multiplyBytes(state[(index & ~3) | ((index + row) & 3)], factor),
      0,
    ),
  )
}

export function xorLanes(a: readonly number[], b: readonly number[]): number[] {
  return a.map((value, lane) => value ^ b[lane])
}
