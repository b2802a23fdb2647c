/** A case for each form of each x86 instruction. Only the flags that Intel's manual defines are compared. */
import { conditions } from '../../src/engine/intrinsics/assembly/x86/flags.ts'
import { type Case, type Suite, words } from './suite.ts'

const general = words('rax rcx rdx rsi r8 r9 r10 r11 r12')
const vectors = words('ymm0 ymm1 ymm2')

/** The first sum gives the flags their values, and those named in `flags` are kept in `r8` and on. */
function intel(text: string, flags = 'cozsp'): Case {
  const kept = [...flags].map((flag, index) => `set${flag} r${8 + index}b`)
  return { text: ['add r8, r9', text, ...kept].join('; ') }
}

const byWidth = {
  8: words('al cl sil'),
  16: words('ax cx si'),
  32: words('eax ecx esi'),
  64: words('rax rcx rsi'),
}

/** `A`, `C` and `S` stand for three registers of each width from `least` on. */
function sized(names: string, operands: string, flags = 'cozsp', least = 8, before = ''): Case[] {
  const widths = Object.entries(byWidth).filter(([width]) => Number(width) >= least)
  return words(names).flatMap((name) =>
    widths.map(([, registers]) =>
      intel(
        `${before}${name} ${operands}`.replace(/[ACS]/g, (letter) => registers['ACS'.indexOf(letter)]),
        flags,
      ),
    ),
  )
}

const each = (names: string, operands = '', flags = 'cozsp') =>
  words(names).map((name) => intel(`${name} ${operands}`, flags))

const integers = [
  ...['A, C', 'A, -3', 'A, A'].flatMap((operands) =>
    sized('mov add adc sub sbb cmp and or xor test', operands),
  ),
  ...each('mov add xchg', 'ah, cl'),
  ...each('movabs', 'rax, 0x8877665544332211'),
  ...sized('xchg xadd', 'A, C'),
  ...sized('not neg inc dec', 'A'),
  ...sized('bswap', 'A', 'cozsp', 32),
  ...sized('movzx movsx', 'A, dl', 'cozsp', 16),
  ...sized('movzx movsx', 'A, dx', 'cozsp', 32),
  ...each('movsxd', 'rax, ecx'),
  ...each('cbw cwde cdqe cwd cdq cqo clc stc cmc nop pause lfence sfence mfence endbr64'),
  ...each('rep', 'nop'),
  ...['[rcx + 4*rdx - 8]', '[rcx*8 + 0x10]', '[ecx + edx]'].flatMap((address) =>
    sized('lea', `A, ${address}`, 'cozsp', 16),
  ),
  ...Object.keys(conditions()).flatMap((name) => [
    intel(`set${name} al`),
    ...sized(`cmov${name}`, 'A, C', '', 32),
  ]),
  ...sized('adcx adox', 'A, C', 'cozsp', 32),
  ...sized('andn', 'A, C, S', 'cozs', 32),
  ...sized('mul imul', 'C', 'co'),
  ...['A, C', 'A, C, -77'].flatMap((operands) => sized('imul', operands, 'co', 16)),
  ...['A, C, S', 'A, A, S'].flatMap((operands) => sized('mulx', operands, 'cozsp', 32)),
  // Neither a divisor of zero, nor a quotient that is too large.
  ...sized('div', 'C', '', 8, 'or C, 2; mov ah, 1; mov edx, 1; '),
  ...sized('idiv', 'C', '', 8, 'or C, 2; and C, -2; cbw; movsx rax, ax; cqo; '),
]

const bits = [
  ...['A', 'A, 1', 'A, 0'].flatMap((operands) => sized('shl sal shr sar rol ror', operands)),
  ...sized('shl shr sar rol ror', 'A, 5', 'czsp'),
  ...sized('sar rol ror', 'A, cl', 'czsp'),
  ...sized('shl shr', 'A, cl', 'zsp'),
  ...sized('shl shr', 'A, cl', 'c', 32),
  ...sized('shld shrd', 'A, S, cl', 'czsp', 32),
  ...sized('shld shrd', 'A, S, 1', 'cozsp', 32),
  ...sized('shlx shrx sarx', 'A, S, C', 'cozsp', 32),
  ...sized('rorx', 'A, C, 13', 'cozsp', 32),
  ...sized('popcnt', 'A, C', 'cozsp', 16),
  ...sized('lzcnt tzcnt', 'A, C', 'cz', 16),
  ...sized('bsf bsr', 'A, C', 'z', 16, 'bts C, S; '),
  ...sized('blsi blsr blsmsk', 'A, C', 'cozs', 32),
  ...['A, C', 'A, 37'].flatMap((operands) => sized('bt bts btr btc', operands, 'cz', 16)),
  ...['eax, cl', 'eax, cx', 'eax, ecx', 'rax, rcx'].flatMap((operands) => each('crc32', operands)),
]

const withSuffixes = (names: string, suffixes: string) =>
  words(names)
    .flatMap((name) => words(suffixes).map((suffix) => name + suffix))
    .join(' ')
const avx = (names: string) => names.replace(/\w+/g, 'v$&')
const inBothForms = (names: string, operands: string) => each(`${names} ${avx(names)}`, operands)

const arithmetic = 'add sub mul div min max'
const scalar = withSuffixes(`${arithmetic} sqrt mov`, 'ss sd')
const packed = [
  withSuffixes(`${arithmetic} and or xor andn`, 'ps pd'),
  withSuffixes('padd psub pcmpeq', 'b w d q'),
  'pand por pxor pandn',
].join(' ')
const unary = 'movaps movapd movups movupd movdqa movdqu sqrtps sqrtpd'

const floats = [
  ...each(`${scalar} ${packed}`, 'xmm0, xmm1'),
  ...each(avx(`${scalar} ${packed}`), 'xmm0, xmm1, xmm2'),
  ...each(avx(packed), 'ymm0, ymm1, ymm2'),
  ...each('pxor xorps psubd pcmpeqd', 'xmm0, xmm0'),
  ...inBothForms(`${unary} movq comiss comisd ucomiss ucomisd`, 'xmm0, xmm1'),
  ...each(avx(unary), 'ymm0, ymm1'),
  ...[0, 1, 2, 3, 4, 9].flatMap((mode) => each('roundss roundsd', `xmm0, xmm1, ${mode}`)),
  ...each('vroundss vroundsd', 'xmm0, xmm1, xmm2, 1'),
  ...each(withSuffixes('vfmadd132 vfmadd213 vfmadd231', 'ss sd'), 'xmm0, xmm1, xmm2'),
  ...['eax', 'rax'].flatMap((register) => [
    ...each('cvtsi2ss cvtsi2sd', `xmm0, ${register}`),
    ...each('vcvtsi2ss vcvtsi2sd', `xmm0, xmm1, ${register}`),
    ...inBothForms('cvtss2si cvtsd2si cvttss2si cvttsd2si', `${register}, xmm1`),
  ]),
  ...['xmm0, ecx', 'eax, xmm1'].flatMap((operands) => inBothForms('movd', operands)),
  ...['xmm0, rcx', 'rax, xmm1'].flatMap((operands) => inBothForms('movq', operands)),
  ...inBothForms('pmovmskb', 'eax, xmm1'),
  ...each('vpmovmskb', 'eax, ymm1'),
]

const att = [
  'movq %rcx, %rax; movl $-2, %edx; movb %ah, %cl',
  'subq %rcx, %rax; sbbl %edx, %esi; sbb %r8, %r9; setb %r10b',
  'cmpl %ecx, %eax; cmovl %rdx, %rsi; cmovneq %r8, %r9',
  'shll $3, %eax; shrq %cl, %rdx; shldq $7, %r8, %r9; shl %esi',
  'movzbl %cl, %eax; movswq %dx, %rsi; movslq %r8d, %r9',
  'cltq; cqto; cwtl; cbtw; cltd; cwtd',
  'leaq -8(%rax,%rcx,4), %rdx; leal 1(%rsi), %r8d; leaq (,%r9,2), %r10',
  'imulq $10, %rcx, %rax; mulq %rsi; bswapl %r8d; popcntq %r9, %r10',
  'movq %rax, %xmm0; subsd %xmm1, %xmm0; vdivps %ymm0, %ymm1, %ymm2; cvttsd2siq %xmm1, %rcx',
].map((text) => ({ text, isAttSyntax: true }))

const place = (index: number) =>
  `[rdi + ${8 * Math.min(index, general.length) + 32 * Math.max(0, index - general.length)}]`
const transfers = (order: (register: string, memory: string) => string) =>
  [...general, ...vectors].map(
    (name, index) => `${index < general.length ? 'mov' : 'vmovdqu'} ${order(name, place(index))}`,
  )

export const x86Suite: Suite = {
  target: 'x86_64-unknown-linux-gnu',
  features: '+avx',
  general,
  vectors,
  vectorType: 'std::arch::x86_64::__m256i',
  vectorSize: 32,
  cases: [...integers, ...bits, ...floats, ...att],
  nativeBody: ({ text, isAttSyntax }) => [
    '.intel_syntax noprefix',
    'push r12',
    ...transfers((register, memory) => `${register}, ${memory}`),
    ...(isAttSyntax ? ['.att_syntax', text, '.intel_syntax noprefix'] : [text]),
    ...transfers((register, memory) => `${memory}, ${register}`),
    'pop r12',
    'ret',
    '.att_syntax',
  ],
}
