/** The x86 instructions, by the names that LLVM gives them and the extensions that they belong to. */
import type { Intrinsic, IntrinsicTable } from '../intrinsic.ts'
import { family, type InstructionTable, instruction } from '../simd/instruction.ts'
import * as crypto from './crypto.ts'
import { gather, lddqu, maskmovdqu } from './memory.ts'
import * as float from './packed-float.ts'
import * as int from './packed-int.ts'
import * as scalar from './scalar.ts'
import { stringComparisons } from './strings.ts'

const nothing = instruction([], 'void', () => {})

const reciprocal = (x: number) => 1 / x
const reciprocalRoot = (x: number) => 1 / Math.sqrt(x)

function extension(prefix: string, features: string, table: IntrinsicTable): InstructionTable {
  return family(`llvm.x86.${prefix}`, features === '' ? [] : features.split(' '), table)
}

function withSuffix(suffix: string, table: IntrinsicTable): IntrinsicTable {
  return Object.fromEntries(Object.entries(table).map(([name, intrinsic]) => [name + suffix, intrinsic]))
}

/** AVX-512 instructions in the widths that no older extension has. The narrow ones need AVX-512VL too. */
function avx512(feature: string, widths: readonly number[], table: IntrinsicTable): InstructionTable {
  const inWidth = (width: number) =>
    extension('avx512.', width === 512 ? feature : `${feature} avx512vl`, withSuffix(`.${width}`, table))
  return Object.assign({}, ...widths.map(inWidth))
}

const ALL_WIDTHS = [512, 256, 128]

/** What SSE has for `f32` under the letter `s`, and SSE2 for `f64` under `d`. */
function floatBasics(type: float.FloatLanes, letter: 's' | 'd'): IntrinsicTable {
  const table: Record<string, Intrinsic> = {}
  for (const extent of ['packed', 'scalar'] as const) {
    table[`min.${extent[0]}${letter}`] = float.extreme(type, extent, 'min')
    table[`max.${extent[0]}${letter}`] = float.extreme(type, extent, 'max')
    table[`cmp.${extent[0]}${letter}`] = float.compare(type, extent)
  }
  for (const [name, predicate] of Object.entries(float.SCALAR_PREDICATES)) {
    table[`comi${name}.s${letter}`] = float.compareToFlag(type, predicate)
    table[`ucomi${name}.s${letter}`] = float.compareToFlag(type, predicate)
  }
  return {
    ...table,
    [`cvts${letter}2si`]: float.convertScalar(type, 32, 'ties-even'),
    [`cvts${letter}2si64`]: float.convertScalar(type, 64, 'ties-even'),
    [`cvtts${letter}2si`]: float.convertScalar(type, 32, 'toward-zero'),
    [`cvtts${letter}2si64`]: float.convertScalar(type, 64, 'toward-zero'),
  }
}

/** What AVX has for each type of float. */
function wideFloats(type: float.FloatLanes, name: 'ps' | 'pd'): IntrinsicTable {
  const permute = type === 'f32' ? int.vpermilps : int.vpermilpd
  const narrowToo = {
    [`vpermilvar.${name}`]: permute,
    [`vtestz.${name}`]: int.test(name, 'z'),
    [`vtestc.${name}`]: int.test(name, 'c'),
    [`vtestnzc.${name}`]: int.test(name, 'nzc'),
  }
  return {
    ...narrowToo,
    ...withSuffix('.256', {
      ...narrowToo,
      [`min.${name}`]: float.extreme(type, 'packed', 'min'),
      [`max.${name}`]: float.extreme(type, 'packed', 'max'),
      [`cmp.${name}`]: float.compare(type, 'packed'),
      [`round.${name}`]: float.roundPacked(type),
      [`cvt.${name}2dq`]: float.convertPacked(type, 'ties-even'),
      [`cvtt.${name}2dq`]: float.convertPacked(type, 'toward-zero'),
    }),
  }
}

const wordShifts = {
  'psll.w': int.shift('u16', 'left'),
  'psrl.w': int.shift('u16', 'right'),
  'psra.w': int.shift('i16', 'right'),
}

const longerShifts = {
  'psll.d': int.shift('u32', 'left'),
  'psrl.d': int.shift('u32', 'right'),
  'psra.d': int.shift('i32', 'right'),
  'psll.q': int.shift('u64', 'left'),
  'psrl.q': int.shift('u64', 'right'),
}

const sse2Ints = { ...wordShifts, ...longerShifts, 'pmadd.wd': int.pmaddwd, 'psad.bw': int.psadbw }
const sse2Packs = { packsswb: int.pack('i8'), packuswb: int.pack('u8'), packssdw: int.pack('i16') }
const packusdw = int.pack('u16')

const ssse3Ints = {
  'pshuf.b': int.pshufb,
  'pmadd.ub.sw': int.pmaddubsw,
  'pmul.hr.sw': int.pmulhrsw,
  'phadd.sw': int.horizontalSaturating(1),
  'phsub.sw': int.horizontalSaturating(-1),
  'psign.b': int.psign('i8'),
  'psign.w': int.psign('i16'),
  'psign.d': int.psign('i32'),
}

const bitTests = {
  ptestz: int.test('all', 'z'),
  ptestc: int.test('all', 'c'),
  ptestnzc: int.test('all', 'nzc'),
}

const gathers = {
  'gather.d.d': gather('i32', 'i32'),
  'gather.d.ps': gather('i32', 'i32'),
  'gather.d.q': gather('i32', 'i64'),
  'gather.d.pd': gather('i32', 'i64'),
  'gather.q.d': gather('i64', 'i32'),
  'gather.q.ps': gather('i64', 'i32'),
  'gather.q.q': gather('i64', 'i64'),
  'gather.q.pd': gather('i64', 'i64'),
}

const aesRounds = {
  aesenc: crypto.aesRound('encrypt', 'middle'),
  aesenclast: crypto.aesRound('encrypt', 'last'),
  aesdec: crypto.aesRound('decrypt', 'middle'),
  aesdeclast: crypto.aesRound('decrypt', 'last'),
}

const galoisField = {
  vgf2p8mulb: crypto.gf2p8mulb,
  vgf2p8affineqb: crypto.gf2p8affine('value'),
  vgf2p8affineinvqb: crypto.gf2p8affine('inverse'),
}

const bmi2 = { bzhi: scalar.bzhi, pdep: scalar.moveBits('deposit'), pext: scalar.moveBits('extract') }

export function x86Instructions(): InstructionTable {
  return {
    ...extension('', '', {
      'addcarry.32': scalar.addWithCarry(32, 1n),
      'addcarry.64': scalar.addWithCarry(64, 1n),
      'subborrow.32': scalar.addWithCarry(32, -1n),
      'subborrow.64': scalar.addWithCarry(64, -1n),
      // Processors without SSE2 take this for a plain NOP.
      'sse2.pause': nothing,
    }),
    ...extension('sse.', 'sse', {
      ...floatBasics('f32', 's'),
      'rcp.ss': float.approximate('scalar', reciprocal),
      'rcp.ps': float.approximate('packed', reciprocal),
      'rsqrt.ss': float.approximate('scalar', reciprocalRoot),
      'rsqrt.ps': float.approximate('packed', reciprocalRoot),
    }),
    ...extension('sse2.', 'sse2', {
      ...floatBasics('f64', 'd'),
      ...sse2Ints,
      ...withSuffix('.128', sse2Packs),
      cvtps2dq: float.convertPacked('f32', 'ties-even'),
      cvtpd2dq: float.convertPacked('f64', 'ties-even'),
      cvttps2dq: float.convertPacked('f32', 'toward-zero'),
      cvttpd2dq: float.convertPacked('f64', 'toward-zero'),
      cvtsd2ss: float.cvtsd2ss,
      'maskmov.dqu': maskmovdqu,
    }),
    ...extension('sse3.', 'sse3', { 'ldu.dq': lddqu(16) }),
    ...extension('ssse3.', 'ssse3', withSuffix('.128', ssse3Ints)),
    ...extension('sse41.', 'sse4.1', {
      ...bitTests,
      packusdw,
      insertps: int.insertps,
      mpsadbw: int.mpsadbw,
      phminposuw: int.phminposuw,
      dpps: float.dotProduct('f32'),
      dppd: float.dotProduct('f64'),
      'round.ps': float.roundPacked('f32'),
      'round.pd': float.roundPacked('f64'),
      'round.ss': float.roundScalar('f32'),
      'round.sd': float.roundScalar('f64'),
    }),
    ...extension('sse42.', 'sse4.2', {
      ...stringComparisons,
      'crc32.32.8': scalar.crc32(8),
      'crc32.32.16': scalar.crc32(16),
      'crc32.32.32': scalar.crc32(32),
      'crc32.64.64': scalar.crc32(64),
    }),
    ...extension('avx.', 'avx', {
      ...wideFloats('f32', 'ps'),
      ...wideFloats('f64', 'pd'),
      ...withSuffix('.256', bitTests),
      'rcp.ps.256': float.approximate('packed', reciprocal),
      'rsqrt.ps.256': float.approximate('packed', reciprocalRoot),
      'dp.ps.256': float.dotProduct('f32'),
      'ldu.dq.256': lddqu(32),
      // These clear registers, which no Rust value depends on.
      vzeroall: nothing,
      vzeroupper: nothing,
    }),
    ...extension('avx2.', 'avx2', {
      ...sse2Ints,
      ...sse2Packs,
      ...ssse3Ints,
      ...gathers,
      ...withSuffix('.256', gathers),
      packusdw,
      mpsadbw: int.mpsadbw,
      permd: int.permute('u32'),
      permps: int.permute('u32'),
    }),
    ...extension('vcvtps2ph.', 'f16c', { 128: float.vcvtps2ph, 256: float.vcvtps2ph }),
    ...extension('bmi.', 'bmi1', { 'bextr.32': scalar.bextr, 'bextr.64': scalar.bextr }),
    ...extension('bmi.', 'bmi2', { ...withSuffix('.32', bmi2), ...withSuffix('.64', bmi2) }),

    ...extension('aesni.', 'aes', {
      ...aesRounds,
      aesimc: crypto.aesimc,
      aeskeygenassist: crypto.aeskeygenassist,
    }),
    ...extension('aesni.', 'vaes', withSuffix('.256', aesRounds)),
    ...extension('aesni.', 'vaes avx512f', withSuffix('.512', aesRounds)),
    ...extension('', 'sha', crypto.shaInstructions),
    ...extension('', 'pclmulqdq', { pclmulqdq: crypto.pclmulqdq }),
    ...extension('', 'vpclmulqdq', { 'pclmulqdq.256': crypto.pclmulqdq }),
    ...extension('', 'vpclmulqdq avx512f', { 'pclmulqdq.512': crypto.pclmulqdq }),
    ...extension('', 'gfni', withSuffix('.128', galoisField)),
    ...extension('', 'gfni avx', withSuffix('.256', galoisField)),
    ...extension('', 'gfni avx512f', withSuffix('.512', galoisField)),

    ...avx512('avx512f', [512], {
      ...longerShifts,
      'vpermilvar.ps': int.vpermilps,
      'vpermilvar.pd': int.vpermilpd,
      'permvar.si': int.permute('u32'),
      'permvar.sf': int.permute('u32'),
    }),
    ...avx512('avx512f', [512, 256], { 'permvar.di': int.permute('u64'), 'permvar.df': int.permute('u64') }),
    ...avx512('avx512f', ALL_WIDTHS, {
      'psra.q': int.shift('i64', 'right'),
      'pternlog.d': int.vpternlog,
      'pternlog.q': int.vpternlog,
      'vpermi2var.d': int.permuteTwo('u32'),
      'vpermi2var.ps': int.permuteTwo('u32'),
      'vpermi2var.q': int.permuteTwo('u64'),
      'vpermi2var.pd': int.permuteTwo('u64'),
    }),
    ...avx512('avx512bw', [512], {
      ...wordShifts,
      ...sse2Packs,
      packusdw,
      'psad.bw': int.psadbw,
      'pshuf.b': int.pshufb,
      'pmaddw.d': int.pmaddwd,
      'pmaddubs.w': int.pmaddubsw,
      'pmul.hr.sw': int.pmulhrsw,
    }),
    ...avx512('avx512bw', ALL_WIDTHS, {
      'permvar.hi': int.permute('u16'),
      'vpermi2var.hi': int.permuteTwo('u16'),
    }),
    ...avx512('avx512vbmi', ALL_WIDTHS, {
      'permvar.qi': int.permute('u8'),
      'vpermi2var.qi': int.permuteTwo('u8'),
    }),
    ...avx512('avx512vnni', ALL_WIDTHS, {
      vpdpbusd: int.accumulateDotProducts('u8', false),
      vpdpbusds: int.accumulateDotProducts('u8', true),
      vpdpwssd: int.accumulateDotProducts('i16', false),
      vpdpwssds: int.accumulateDotProducts('i16', true),
    }),
    ...avx512('avx512ifma', ALL_WIDTHS, {
      'vpmadd52l.uq': int.multiplyAdd52('low'),
      'vpmadd52h.uq': int.multiplyAdd52('high'),
    }),
  }
}
