/** The intrinsics on integers. All are inline, as most are a few operators. */
import type { BinaryOperator } from '../../bundle/mir.ts'
import { intCode } from '../code/arithmetic.ts'
import { all, choose, IntCode } from '../code/arithmetic-int.ts'
import { type Code, Literal, literalValue, type Term } from '../code/scope.ts'
import { divideExactly, multiplyAddHigh, multiplyAddLow, saturating } from '../numeric/int-arithmetic.ts'
import {
  carrylessMultiply,
  countOnes,
  funnelShiftLeft,
  leadingZeros,
  operandsShareBits,
  reverseBits,
  swapBytes,
  trailingZeros,
  zeroHasNoBitSet,
} from '../numeric/int-bits.ts'
import { intFormat, intFormatOf } from '../numeric/int-format.ts'
import { rotateLeft64 } from '../numeric/int64.ts'
import { binaryPrimitives, perScalarType } from '../primitives/arithmetic.ts'
import { type Effect, formula, type Meaning } from '../primitives/primitive.ts'
import type { InlineIntrinsic, InlineIntrinsicTable } from './intrinsic.ts'

/** Code for an operation on integers, whose first operand has the type that `int` writes. */
export type IntExpression = (int: IntCode, ...operands: Term[]) => Code

function countOfLeadingZeros(int: IntCode, a: Term): Code {
  const { bits } = int.format
  return bits === 32 ? `Math.clz32(${a})` : int.scope.call(leadingZeros, a, bits)
}

function countOfTrailingZeros(int: IntCode, a: Term): Code {
  return int.scope.call(trailingZeros, a, int.format.bits)
}

function ofNonZero(count: IntExpression, end: 'leading' | 'trailing'): IntExpression {
  return (int, a) => `(${a}!==0?${count(int, a)}:${int.scope.call(zeroHasNoBitSet, `'${end}'`)})`
}

function saturated(operator: '+' | '-'): IntExpression {
  return (int, a, b) =>
    choose(int.isPlain(a, operator, b), int.plain(a, operator, b), () =>
      operator === '-' && !int.format.signed && !int.isWide ? '0' : int.callWith(saturating, a, operator, b),
    )
}

/** The counts of rotations and funnel shifts are `u32`. */
function countType(int: IntCode): IntCode {
  return new IntCode(int.scope, intFormat(32, false))
}

function rotatedLeft(int: IntCode, a: Term, count: Term): Code {
  const { bits, signed, max } = int.format
  if (bits === 64) return int.scope.call(rotateLeft64, a, count, `${signed}`)
  if (bits > 64) return int.scope.call(funnelShiftLeft, a, a, count, int.formatName)
  const unsigned = signed && bits < 32 ? `(${a}&${Number(max) * 2 + 1})` : a
  return int.narrow(`${a}<<${count}|${unsigned}>>>${bits}-${count}`)
}

function rotatedRight(int: IntCode, a: Term, by: Term): Code {
  const count = literalValue(by)
  const opposite = count === undefined ? `(-${by})` : new Literal(-count)
  return rotatedLeft(int, a, int.maskedCount(opposite, countType(int)))
}

function ofRuntime(target: (...args: never[]) => unknown): IntExpression {
  return (int, ...operands) => int.scope.call(target, ...operands, int.formatName)
}

/** By the intrinsic's name. The SIMD intrinsics apply these to each lane. */
export const intExpressions = {
  ctpop: (int, a) => int.scope.call(countOnes, a, int.format.bits),
  ctlz: countOfLeadingZeros,
  cttz: countOfTrailingZeros,
  ctlz_nonzero: ofNonZero(countOfLeadingZeros, 'leading'),
  cttz_nonzero: ofNonZero(countOfTrailingZeros, 'trailing'),
  bswap: ofRuntime(swapBytes),
  bitreverse: ofRuntime(reverseBits),
  carryless_mul: ofRuntime(carrylessMultiply),
  saturating_add: saturated('+'),
  saturating_sub: saturated('-'),
  rotate_left: (int, a, by) => rotatedLeft(int, a, int.maskedCount(by, countType(int))),
  rotate_right: rotatedRight,
  unchecked_funnel_shl: (int, a, b, by) =>
    int.scope.call(funnelShiftLeft, a, b, int.checkedCount(by, countType(int)), int.formatName),
  unchecked_funnel_shr: (int, a, b, by) =>
    int.scope.call(
      funnelShiftLeft,
      a,
      b,
      `${int.format.bits}-${int.checkedCount(by, countType(int))}`,
      int.formatName,
    ),
  exact_div: (int, a, b) =>
    choose(all(int.isSmall(a), int.isNumber(b), `${b}>0&&${a}%${b}===0`), `(${a}/${b}|0)`, () =>
      int.scope.call(divideExactly, a, b, int.formatName),
    ),
  disjoint_bitor: (int, a, b) =>
    `(${int.bitwise(a, '&', b)}===0?${int.bitwise(a, '|', b)}:${int.scope.call(operandsShareBits)})`,
} satisfies Record<string, IntExpression>

function inline(name: string, effect: Effect, expression: IntExpression, operator?: Meaning['operator']) {
  const primitiveFor = perScalarType((type, { length }: readonly unknown[]) => {
    const format = intFormatOf(type)
    return formula(
      `${name} ${format.name}`,
      effect,
      length,
      (scope, ...operands) => expression(intCode(scope, type), ...operands),
      operator && { operator, format, operandFormat: format },
    )
  })
  const intrinsic: InlineIntrinsic = ({ parameters }, args, out) => [
    out.compute(primitiveFor(parameters[0], args), ...args.flat()),
  ]
  return intrinsic
}

/** rustc turns direct calls of these into MIR's operators. */
function operator(name: BinaryOperator): InlineIntrinsic {
  return ({ parameters: [left, right] }, [[a], [b]], out) =>
    binaryPrimitives(name, left, right).map((primitive) => out.compute(primitive, a, b))
}

const mayFail = /^unchecked_|_nonzero$|^exact_div$|^disjoint_bitor$/
const productHalves = [
  inline('carrying_mul_add low', 'none', ofRuntime(multiplyAddLow)),
  inline('carrying_mul_add high', 'none', ofRuntime(multiplyAddHigh)),
]

export const inlineIntegerIntrinsics: InlineIntrinsicTable = {
  ...Object.fromEntries(
    Object.entries(intExpressions).map(([name, expression]) => [
      name,
      inline(name, mayFail.test(name) ? 'may-fail' : 'none', expression),
    ]),
  ),
  rotate_left: inline('rotate_left', 'none', intExpressions.rotate_left, 'RotateLeft'),
  rotate_right: inline('rotate_right', 'none', intExpressions.rotate_right, 'RotateRight'),
  carrying_mul_add: (call, args, out) => productHalves.flatMap((half) => half(call, args, out)),
  wrapping_add: operator('Add'),
  wrapping_sub: operator('Sub'),
  wrapping_mul: operator('Mul'),
  add_with_overflow: operator('AddWithOverflow'),
  sub_with_overflow: operator('SubWithOverflow'),
  mul_with_overflow: operator('MulWithOverflow'),
  unchecked_add: operator('AddUnchecked'),
  unchecked_sub: operator('SubUnchecked'),
  unchecked_mul: operator('MulUnchecked'),
  unchecked_div: operator('Div'),
  unchecked_rem: operator('Rem'),
  unchecked_shl: operator('ShlUnchecked'),
  unchecked_shr: operator('ShrUnchecked'),
  three_way_compare: operator('Cmp'),
}
