/**
 * Code for MIR's operators and casts on integers, floats, `bool` and `char`. Operands are names or literals,
 * and may be repeated. Each result is a name, a literal, a call, or in parentheses.
 */
import type { BinaryOperator } from '../../bundle/mir.ts'
import type { Type } from '../../bundle/types.ts'
import type { FloatOperator } from '../numeric/float-arithmetic.ts'
import { floatFormatOf } from '../numeric/float-format.ts'
import { intFormatOf } from '../numeric/int-format.ts'
import { FloatCode } from './arithmetic-float.ts'
import { type Comparison, IntCode } from './arithmetic-int.ts'
import { type Code, Literal, type Scope, type Term } from './scope.ts'

export const comparisons: Partial<Record<BinaryOperator, Comparison>> = {
  Eq: '===',
  Ne: '!==',
  Lt: '<',
  Le: '<=',
  Gt: '>',
  Ge: '>=',
}

const floatOperators: Partial<Record<BinaryOperator, FloatOperator>> = {
  Add: '+',
  Sub: '-',
  Mul: '*',
  Div: '/',
  Rem: '%',
}

type IntOperation = (int: IntCode, a: Term, b: Term, right: IntCode) => Code[]

const intOperations: Partial<Record<BinaryOperator, IntOperation>> = {
  Add: (int, a, b) => [int.wrapping(a, '+', b)],
  Sub: (int, a, b) => [int.wrapping(a, '-', b)],
  Mul: (int, a, b) => [int.wrapping(a, '*', b)],
  AddUnchecked: (int, a, b) => [int.unchecked(a, '+', b)],
  SubUnchecked: (int, a, b) => [int.unchecked(a, '-', b)],
  MulUnchecked: (int, a, b) => [int.unchecked(a, '*', b)],
  AddWithOverflow: (int, a, b) => [int.wrapping(a, '+', b), int.overflows(a, '+', b)],
  SubWithOverflow: (int, a, b) => [int.wrapping(a, '-', b), int.overflows(a, '-', b)],
  MulWithOverflow: (int, a, b) => [int.wrapping(a, '*', b), int.overflows(a, '*', b)],
  Div: (int, a, b) => [int.divide(a, '/', b)],
  Rem: (int, a, b) => [int.divide(a, '%', b)],
  BitAnd: (int, a, b) => [int.bitwise(a, '&', b)],
  BitOr: (int, a, b) => [int.bitwise(a, '|', b)],
  BitXor: (int, a, b) => [int.bitwise(a, '^', b)],
  Shl: (int, a, b, right) => [int.shift(a, '<<', int.maskedCount(b, right))],
  Shr: (int, a, b, right) => [int.shift(a, '>>', int.maskedCount(b, right))],
  ShlUnchecked: (int, a, b, right) => [int.shift(a, '<<', int.checkedCount(b, right))],
  ShrUnchecked: (int, a, b, right) => [int.shift(a, '>>', int.checkedCount(b, right))],
  // The variants of `Ordering` are `Less`, `Equal` and `Greater`.
  Cmp: (_, a, b) => [`(${a}<${b}?0:${a}>${b}?2:1)`],
}

export function intCode(scope: Scope, type: Type): IntCode {
  return new IntCode(scope, intFormatOf(type))
}

export function floatCode(scope: Scope, type: Type): FloatCode {
  return new FloatCode(scope, floatFormatOf(type))
}

/** An expression for each slot of the result. */
export function binaryOperation(
  scope: Scope,
  operator: BinaryOperator,
  left: Type,
  right: Type,
  a: Term,
  b: Term,
): Code[] {
  const comparison = comparisons[operator]
  if (comparison)
    return [(left.kind === 'float' ? floatCode : intCode)(scope, left).compare(a, comparison, b)]
  if (left.kind === 'float') {
    const symbol = floatOperators[operator]
    if (symbol) return [floatCode(scope, left).arithmetic(a, symbol, b)]
  } else {
    const operation = intOperations[operator]
    if (operation) return operation(intCode(scope, left), a, b, intCode(scope, right))
  }
  throw new Error(`${operator} does not apply to ${left.name}`)
}

export function unaryOperation(scope: Scope, operator: 'Not' | 'Neg', type: Type, a: Term): Code {
  if (type.kind === 'float') return floatCode(scope, type).negate(a)
  const int = intCode(scope, type)
  if (type.kind === 'bool') return int.compare(a, '===', new Literal(0))
  return operator === 'Not' ? int.not(a) : int.wrapping(new Literal(0), '-', a)
}

/** Rust's `as`. */
export function numericCast(scope: Scope, from: Type, to: Type, a: Term): Code {
  if (to.kind === 'float') {
    const float = floatCode(scope, to)
    return from.kind === 'float'
      ? float.fromFloat(a, floatCode(scope, from))
      : float.fromInt(a, intCode(scope, from))
  }
  if (from.kind === 'float') return floatCode(scope, from).toInt(a, intCode(scope, to))
  return from.kind === 'bool' ? `${a}` : intCode(scope, to).cast(a, intCode(scope, from))
}
