/** What the processor says of itself. It has just the features that the whole program is compiled with. */
import type { Target } from '../../../bundle/bundle.ts'
import { unsupported } from '../../finding.ts'

/** EAX, EBX, ECX and EDX. */
type Words = readonly [number, number, number, number]

/** Each feature's bit, by rustc's name for it. */
type FeatureBits = Readonly<Record<string, number>>

const FEATURE_LEAF = 7
const STATE_LEAF = 0xd
const EXTENDED = 0x8000_0000

/** No maker's name, so that nothing looks for the leaves that only one maker has. */
const VENDOR = 'tsmiritsmiri'

const basicEcx: FeatureBits = {
  ...{ sse3: 0, pclmulqdq: 1, ssse3: 9, fma: 12, cmpxchg16b: 13, 'sse4.1': 19, 'sse4.2': 20, movbe: 22 },
  ...{ popcnt: 23, aes: 25, xsave: 26, avx: 28, f16c: 29, rdrand: 30 },
}
const basicEdx: FeatureBits = { fxsr: 24, sse: 25, sse2: 26 }
const newerEbx: FeatureBits = {
  ...{ bmi1: 3, avx2: 5, bmi2: 8, ermsb: 9, rtm: 11, avx512f: 16, avx512dq: 17, rdseed: 18, adx: 19 },
  ...{ avx512ifma: 21, avx512cd: 28, sha: 29, avx512bw: 30, avx512vl: 31 },
}
const newerEcx: FeatureBits = {
  ...{ avx512vbmi: 1, avx512vbmi2: 6, gfni: 8, vaes: 9, vpclmulqdq: 10, avx512vnni: 11, avx512bitalg: 12 },
  ...{ avx512vpopcntdq: 14, kl: 23 },
}
const newerEdx: FeatureBits = { avx512vp2intersect: 8, avx512fp16: 23 }
const newestEax: FeatureBits = { sha512: 0, sm3: 1, sm4: 2, avxvnni: 4, avx512bf16: 5, avxifma: 23 }
const newestEdx: FeatureBits = { avxvnniint8: 4, avxneconvert: 5, avxvnniint16: 10 }
const stateEax: FeatureBits = { xsaveopt: 0, xsavec: 1, xsaves: 3 }
const extendedEcx: FeatureBits = { lahfsahf: 0, lzcnt: 5, sse4a: 6, prfchw: 8, tbm: 21 }

/** The x87 unit, the time-stamp counter, CMPXCHG8B and CMOV, which every target takes for granted. */
const ALWAYS = (1 << 0) | (1 << 4) | (1 << 8) | (1 << 15)
const FAMILY_6 = 0x600
const [RDTSCP, LONG_MODE, INVARIANT_COUNTER] = [1 << 27, 1 << 29, 1 << 8]

function wordOf({ features }: Target, bits: FeatureBits): number {
  return Object.entries(bits).reduce(
    (word, [name, bit]) => (features.includes(name) ? word | (1 << bit) : word),
    0,
  )
}

function vendorWord(position: number): number {
  return [0, 1, 2, 3].reduce((word, byte) => word | (VENDOR.charCodeAt(4 * position + byte) << (8 * byte)), 0)
}

/** The registers that the system saves: x87 and SSE, then those of AVX and of AVX-512. */
function savedState({ features }: Target): number {
  return 0b11 | (features.includes('avx') ? 0b100 : 0) | (features.includes('avx512f') ? 0b1110_0000 : 0)
}

export function hasSubleaves(leaf: number): boolean {
  return leaf === FEATURE_LEAF || leaf === STATE_LEAF
}

function leafOf(target: Target, leaf: number, subleaf: number): Words | null {
  const word = (bits: FeatureBits) => wordOf(target, bits)
  switch (leaf) {
    case 0:
      return [STATE_LEAF, vendorWord(0), vendorWord(2), vendorWord(1)]
    case 1:
      // Bit 27 says that the system has turned XSAVE on.
      return [FAMILY_6, 0, word(basicEcx) | word({ xsave: 27 }), word(basicEdx) | ALWAYS]
    case FEATURE_LEAF:
      if (subleaf === 0) return [1, word(newerEbx), word(newerEcx), word(newerEdx)]
      return subleaf === 1 ? [word(newestEax), 0, 0, word(newestEdx)] : null
    case STATE_LEAF:
      if (subleaf === 0 && target.features.includes('xsave')) return [savedState(target), 0, 0, 0]
      return subleaf === 1 ? [word(stateEax), 0, 0, 0] : null
    case EXTENDED:
      return [EXTENDED + 7, 0, 0, 0]
    case EXTENDED + 1:
      return [0, 0, word(extendedEcx), RDTSCP | (target.arch === 'x86_64' ? LONG_MODE : 0)]
    case EXTENDED + 7:
      return [0, 0, 0, INVARIANT_COUNTER]
    default:
      return null
  }
}

/** A leaf that has nothing to tell is all zeros. Each word's low 32 bits count. */
export function cpuid(target: Target, leaf: number, subleaf: number): Words {
  return leafOf(target, leaf, subleaf) ?? [0, 0, 0, 0]
}

/** What XGETBV gives. */
export function extendedControlRegister(target: Target, number: number): bigint {
  if (number !== 0) throw unsupported(`the extended control register ${number} is not emulated`)
  return BigInt(savedState(target))
}
