/** A case for each form of each AArch64 instruction. */
import { type Case, type Suite, words } from './suite.ts'

const general = words('x1 x2 x3 x4 x5 x6 x7 x8')
const vectors = words('v0 v1 v2 v3')

/** The first sum gives the flags their values, and they are kept in `x5` and on. */
function each(names: string, operands = ''): Case[] {
  const kept = words('mi eq cs vs').map((flag, index) => `cset x${5 + index}, ${flag}`)
  return words(names).map((name) => ({
    text: ['adds x5, x5, x6', `${name} ${operands}`, ...kept].join('; '),
  }))
}

/** `R` stands for each of the letters. */
function sized(names: string, operands: string, letters = 'w x'): Case[] {
  return words(letters).flatMap((letter) => each(names, operands.replaceAll('R', letter)))
}

const sums = 'add adds sub subs'
const logic = 'and ands bic bics orr orn eor eon'
const conditions = words('eq ne cs cc hs lo mi pl vs vc hi ls ge lt gt le')

const integers = [
  ...['R1, R2', 'R1, Rzr', 'R1, #-2', 'R1, 0xff00'].flatMap((operands) => sized('mov', operands)),
  ...['R1, #0x1234', 'R1, #0x1234, lsl #16'].flatMap((operands) => sized('movz movn movk', operands)),
  ...['R1, R2, R3', 'R1, R2, R2'].flatMap((operands) =>
    sized(`${sums} ${logic} adc adcs sbc sbcs`, operands),
  ),
  ...['lsl #3', 'lsr 7', 'asr #31'].flatMap((shift) => sized(`${sums} ${logic}`, `R1, R2, R3, ${shift}`)),
  ...sized(logic, 'R1, R2, R3, ror #9'),
  ...sized(`${sums} and ands orr eor`, 'R1, R2, #0xf0'),
  ...sized(sums, 'R1, R2, #1, lsl #12'),
  ...['R1, R2', 'R1, R2, lsl #2'].flatMap((operands) => sized('cmp cmn tst neg negs mvn', operands)),
  ...sized('cmp cmn', 'R1, #-1'),
  ...sized('cmp cmn', 'R1, #0'),
  ...sized('mul sdiv udiv lsl lsr asr ror', 'R1, R2, R3'),
  ...sized('lsl lsr asr ror', 'R1, R2, #13'),
  ...sized('madd msub', 'R1, R2, R3, R4'),
  ...each('smulh umulh', 'x1, x2, x3'),
  ...each('smull umull', 'x1, w2, w3'),
  ...sized('sbfx ubfx', 'R1, R2, #3, #13'),
  ...sized('sxtb sxth uxtb uxth', 'R1, w2'),
  ...each('sxtw uxtw', 'x1, w2'),
  ...sized('clz rbit rev rev16', 'R1, R2'),
  ...each('rev32', 'x1, x2'),
  ...each('crc32b crc32h crc32w crc32cb crc32ch crc32cw', 'w1, w2, w3'),
  ...each('crc32x crc32cx', 'w1, w2, x3'),
  ...conditions.flatMap((condition) => each('csel', `x1, x2, x3, ${condition}`)),
  ...sized('csel csinc csinv csneg', 'R1, R2, R3, lt'),
  ...sized('cinc cinv cneg', 'R1, R2, hi'),
  ...sized('cset csetm', 'R1, le'),
  ...each('nop yield csdb isb'),
  ...each('dmb dsb', 'ish'),
]

const rounding = 'frintn frinta frintm frintp frintz frintx frinti'

const floats = [
  ...sized(`fmov fabs fneg fsqrt ${rounding}`, 'R0, R1', 'h s d'),
  ...sized('fadd fsub fmul fdiv', 'R0, R1, R2', 'h s d'),
  ...sized('fmadd', 'R0, R1, R2, R3', 'h s d'),
  ...sized('fsqrt fneg frintn', 'v0.R, v1.R', '2s 4s 2d'),
  ...sized('fadd fmul', 'v0.R, v1.R, v2.R', '2s 4s 2d'),
  ...['s0, w1', 'w1, s1', 'd0, x1', 'x1, d1'].flatMap((operands) => each('fmov', operands)),
  ...words('w1 x1').flatMap((register) => [
    ...sized('fcvtzs fcvtzu', `${register}, R1`, 'h s d'),
    ...sized('scvtf ucvtf', `R0, ${register}`, 'h s d'),
  ]),
  ...sized('mov cnt', 'v0.R, v1.R', '8b 16b'),
  ...sized('and orr eor', 'v0.R, v1.R, v2.R', '8b 16b'),
  ...sized('add sub cmeq', 'v0.R, v1.R, v2.R', '8b 16b 8h 4s 2d'),
  ...['v0.8b, v1.8h, #4', 'v0.2s, v1.2d, #32'].flatMap((operands) => each('shrn', operands)),
]

const transfers = (instruction: string) => [
  ...general.map((name, index) => `${instruction} ${name}, [x0, #${8 * index}]`),
  ...vectors.map((_, index) => `${instruction} q${index}, [x0, #${8 * general.length + 16 * index}]`),
]

export const aarch64Suite: Suite = {
  target: 'aarch64-unknown-linux-gnu',
  features: '+neon',
  general,
  vectors,
  vectorType: 'std::arch::aarch64::uint64x2_t',
  vectorSize: 16,
  cases: [...integers, ...floats],
  nativeBody: ({ text }) => [
    '.arch armv8.2-a+fp16+crc',
    ...transfers('ldr'),
    text,
    ...transfers('str'),
    'ret',
  ],
}
