/** The string comparisons of SSE4.2: section 4.1 of volume 2 of Intel's manual. */
import type { Intrinsic, IntrinsicTable } from '../intrinsic.ts'
import { bit, instruction, sequence } from '../simd/instruction.ts'
import { laneCodecs } from '../simd/lanes.ts'

interface Comparison {
  readonly control: number
  /** The valid characters of each operand. */
  readonly needle: number[]
  readonly haystack: number[]
  /** For each of the haystack's 8 or 16 positions, after the polarity is applied. */
  readonly matches: boolean[]
}

/** A length of null means that the string ends at its first zero. */
function characters(bytes: number[], length: number | null, control: number): number[] {
  const codec = laneCodecs[(['u8', 'u16', 'i8', 'i16'] as const)[control & 3]]
  const blob = laneCodecs.u8.pack(bytes, 16)
  const all = codec.unpack(blob, 16 / codec.size)
  return all.slice(0, length === null ? [...all, 0].indexOf(0) : Math.abs(length))
}

/** By bits 2 and 3 of the control byte: equal any, ranges, equal each, and equal ordered. */
const aggregations: readonly ((
  needle: number[],
  haystack: number[],
  at: number,
  count: number,
) => boolean)[] = [
  (needle, haystack, at) => needle.includes(haystack[at]),
  (needle, haystack, at) =>
    needle.some((low, index) => index % 2 === 0 && haystack[at] >= low && haystack[at] <= needle[index + 1]),
  (needle, haystack, at) => needle[at] === haystack[at],
  (needle, haystack, at, count) =>
    needle.every((wanted, index) => at + index >= count || wanted === haystack[at + index]),
]

function compare(
  a: number[],
  aLength: number | null,
  b: number[],
  bLength: number | null,
  control: number,
): Comparison {
  const [needle, haystack] = [characters(a, aLength, control), characters(b, bLength, control)]
  const count = bit(control, 0) ? 8 : 16
  const matches = sequence(count, (at) => {
    const negated = bit(control, 4) === 1 && (bit(control, 5) === 0 || at < haystack.length)
    return aggregations[(control >> 2) & 3](needle, haystack, at, count) !== negated
  })
  return { control, needle, haystack, matches }
}

function maskOf({ control, matches }: Comparison): number[] {
  if (bit(control, 6)) return sequence(16, (byte) => (matches[byte >> bit(control, 0)] ? 0xff : 0))
  const bits = matches.reduce((mask, match, at) => mask | (Number(match) << at), 0)
  return [bits, bits >> 8]
}

function indexOf({ control, matches }: Comparison): number {
  if (!matches.includes(true)) return matches.length
  return bit(control, 6) ? matches.lastIndexOf(true) : matches.indexOf(true)
}

const flags: Record<string, (comparison: Comparison) => boolean> = {
  a: ({ matches, haystack }) => !matches.includes(true) && haystack.length === matches.length,
  c: ({ matches }) => matches.includes(true),
  o: ({ matches }) => matches[0],
  s: ({ matches, needle }) => needle.length < matches.length,
  z: ({ matches, haystack }) => haystack.length < matches.length,
}

/** The forms with implicit and with explicit lengths. */
function forms<Name extends 'u8' | 'number'>(
  suffix: string,
  result: Name,
  output: (comparison: Comparison) => Name extends 'u8' ? number[] : number,
): [string, Intrinsic][] {
  const run = (...args: Parameters<typeof compare>) => output(compare(...args)) as never
  return [
    [
      `pcmpistr${suffix}128`,
      instruction(['u8', 'u8', 'number'], result, (a, b, control) => run(a, null, b, null, control)),
    ],
    [`pcmpestr${suffix}128`, instruction(['u8', 'number', 'u8', 'number', 'number'], result, run)],
  ]
}

export const stringComparisons: IntrinsicTable = Object.fromEntries([
  ...forms('m', 'u8', maskOf),
  ...forms('i', 'number', indexOf),
  ...Object.entries(flags).flatMap(([flag, isSet]) =>
    forms(`i${flag}`, 'number', (comparison) => Number(isSet(comparison))),
  ),
])
