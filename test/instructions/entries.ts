/** The entries of the `llvm.*` table, with the constants that each takes. */
import { llvmIntrinsics } from '../../src/engine/intrinsics/llvm.ts'
import { sequence } from '../../src/engine/intrinsics/simd/instruction.ts'
import type { Signature } from './signatures.ts'

export type Architecture = 'x86' | 'aarch64'

export interface Entry extends Signature {
  readonly name: string
  readonly features: readonly string[]
  /** Each choice of the last operands, where LLVM wants constants for them. */
  readonly immediates: readonly (readonly number[])[]
}

export const entryNames = Object.keys(llvmIntrinsics())

/** The bits in the operand of a portable `llvm.ctpop`; 0 for any other name. */
function portableWidth(name: string): number {
  const [, count = 0, bits = 0] = /\.ctpop\.v(\d+)i(\d+)/.exec(name) ?? []
  return Number(count) * Number(bits)
}

/** What the test needs beside the table's features: a register for the vector, or the predicates from 8 on. */
function furtherFeatures(name: string): string[] {
  if (portableWidth(name) === 512) return ['avx512f']
  return portableWidth(name) === 256 || name.includes('.cmp.') ? ['avx'] : []
}

/** Whether a processor of this architecture may have the instruction. Some names belong to all. */
export function belongsTo(architecture: Architecture, name: string): boolean {
  if (portableWidth(name) > 128) return architecture === 'x86'
  return (/^llvm\.(x86|aarch64)\./.exec(name)?.[1] ?? architecture) === architecture
}

const each = (...values: number[]) => values.map((value) => [value])
const below = (count: number) => sequence(count, (value) => [value])

/** An entry that is missing here does not compile natively. */
const immediates: readonly (readonly [RegExp, number[][]])[] = [
  [/\.cmp\./, below(32)],
  [/\.round\./, below(16)],
  [/\.vcvtps2ph\./, below(16)],
  [/\.sha1rnds4/, below(4)],
  [/\.gather\./, each(1, 2, 4, 8)],
  // Of these, some bits mean nothing. All others are tried in every combination.
  [/\.pcmp[ie]str/, [...below(128), ...each(0x80, 0xcc, 0xff)]],
  [/\.mpsadbw/, [...below(64), ...each(0x40, 0x80, 0xff)]],
  [/\.pclmulqdq/, each(0, 1, 0x10, 0x11, 0xee, 0xff)],
  [/\.(insertps|dpp[sd]|dp\.ps|pternlog)/, below(256)],
  // These are only added to the result.
  [/\.(aeskeygenassist|vgf2p8affine)/, each(0, 1, 0x1b, 0x63, 0x80, 0xff)],
  [/\.prefetch/, [0, 1].flatMap((writes) => sequence(4, (locality) => [writes, locality, 1]))],
  [/\.hint/, each(0, 1)],
  [/\.isb/, each(15)],
]

export function entriesOf(architecture: Architecture, signatureOf: (name: string) => Signature): Entry[] {
  return entryNames
    .filter((name) => belongsTo(architecture, name))
    .map((name) => ({
      name,
      ...signatureOf(name),
      features: [...llvmIntrinsics()[name].features, ...furtherFeatures(name)],
      immediates: immediates.find(([pattern]) => pattern.test(name))?.[1] ?? [[]],
    }))
}

/** The operands that are not constants. */
export function variableOperands({ operands, immediates }: Entry): Entry['operands'] {
  return operands.slice(0, operands.length - immediates[0].length)
}
