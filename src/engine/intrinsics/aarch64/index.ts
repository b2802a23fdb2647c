/** The AArch64 instructions, by the names that LLVM gives them and the extensions that they belong to. */
import {
  type CipherDirection,
  CRC32,
  CRC32C,
  mixColumns,
  shiftAndSubstitute,
  updateCrc,
  xorLanes,
} from '../../numeric/galois.ts'
import { carrylessProduct } from '../../numeric/int-bits.ts'
import { sha256Round, sha256ScheduleEnd, sha256ScheduleStart } from '../../numeric/sha.ts'
import type { Intrinsic, IntrinsicTable } from '../intrinsic.ts'
import { family, type InstructionTable, instruction } from '../simd/instruction.ts'
import { neonInstructions } from './neon.ts'

function checksums(name: string, polynomial: number): IntrinsicTable {
  return Object.fromEntries(
    Object.entries({ b: 8, h: 16, w: 32, x: 64 }).map(([letter, bits]) => [
      name + letter,
      instruction(['number', 'bigint'], 'number', (crc, data) => updateCrc(crc, data, bits, polynomial)),
    ]),
  )
}

function aesRound(direction: CipherDirection): Intrinsic {
  return instruction(['u8', 'u8'], 'u8', (state, key) => shiftAndSubstitute(xorLanes(state, key), direction))
}

function sha256Rounds(abcd: number[], efgh: number[], inputs: number[]): number[] {
  return inputs.reduce(sha256Round, [...abcd, ...efgh])
}

export function aarch64Instructions(): InstructionTable {
  // Neither changes anything that a Rust program can observe.
  const hint = instruction(['number'], 'void', () => {})
  return {
    ...family('llvm.aarch64.', [], { hint, isb: hint }),
    ...family('llvm.aarch64.neon.', [], neonInstructions()),
    ...family('llvm.aarch64.', ['crc'], { ...checksums('crc32', CRC32), ...checksums('crc32c', CRC32C) }),
    ...family('llvm.aarch64.', ['aes'], {
      'crypto.aese': aesRound('encrypt'),
      'crypto.aesd': aesRound('decrypt'),
      'crypto.aesmc': instruction(['u8'], 'u8', (state) => mixColumns(state, 'encrypt')),
      'crypto.aesimc': instruction(['u8'], 'u8', (state) => mixColumns(state, 'decrypt')),
      'neon.pmull64': instruction(['bigint', 'bigint'], 'u64', (a, b) => {
        const product = carrylessProduct(a, b)
        return [product, product >> 64n]
      }),
    }),
    ...family('llvm.aarch64.crypto.', ['sha2'], {
      sha256h: instruction(['i32', 'i32', 'i32'], 'i32', (abcd, efgh, inputs) =>
        sha256Rounds(abcd, efgh, inputs).slice(0, 4),
      ),
      sha256h2: instruction(['i32', 'i32', 'i32'], 'i32', (efgh, abcd, inputs) =>
        sha256Rounds(abcd, efgh, inputs).slice(4),
      ),
      sha256su0: instruction(['i32', 'i32'], 'i32', sha256ScheduleStart),
      sha256su1: instruction(['i32', 'i32', 'i32'], 'i32', (sums, earlier, latest) =>
        sha256ScheduleEnd(
          sums.map((sum, lane) => sum + (earlier[lane + 1] ?? latest[0])),
          latest,
        ),
      ),
    }),
  }
}
