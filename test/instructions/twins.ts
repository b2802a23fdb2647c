/** Most 512-bit instructions do to each 16-byte block what a narrow one does, which more processors have. */
import { sequence } from '../../src/engine/intrinsics/simd/instruction.ts'
import type { Call } from './calls.ts'
import type { Entry } from './entries.ts'

const twins: readonly (readonly [RegExp, string])[] = [
  [/avx512\.(ps(?:ll|rl)\.\w|psra\.[wd]|psad\.bw)\.512/, 'sse2.$1'],
  [/avx512\.(packsswb|packuswb|packssdw)\.512/, 'sse2.$1.128'],
  [/avx512\.packusdw\.512/, 'sse41.packusdw'],
  [/avx512\.pmaddw\.d\.512/, 'sse2.pmadd.wd'],
  [/avx512\.pmaddubs\.w\.512/, 'ssse3.pmadd.ub.sw.128'],
  [/avx512\.(pshuf\.b|pmul\.hr\.sw)\.512/, 'ssse3.$1.128'],
  [/avx512\.(vpermilvar\.p[sd])\.512/, 'avx.$1'],
  [/(aesni\.\w+|pclmulqdq)\.512/, '$1'],
  ...[8, 16, 32, 64].map(
    (bits) => [RegExp(`ctpop.v${512 / bits}i${bits}`), `ctpop.v${128 / bits}i${bits}`] as const,
  ),
]

export function twinOf(name: string): string | undefined {
  const twin = twins.find(([pattern]) => pattern.test(name))
  return twin && name.replace(...twin)
}

/** A narrow operand, such as the count of a shift, serves each block. */
export function callsForBlocks({ choice, operands }: Call, twin: Entry): Call[] {
  return sequence(4, (block) => ({
    entry: twin,
    choice,
    operands: operands.map((bytes) =>
      bytes.length === 64 ? bytes.subarray(16 * block, 16 * block + 16) : bytes,
    ),
  }))
}
