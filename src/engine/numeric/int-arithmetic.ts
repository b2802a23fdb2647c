/** Integer arithmetic at any width, with its undefined behaviour. Generated code's fast paths end here. */
import type { Int } from '../../bundle/ids.ts'
import { type Finding, undefinedBehavior } from '../finding.ts'
import { canonical, wrap } from './int.ts'
import { fits, type IntFormat, saturate } from './int-format.ts'

export type ExactOperator = '+' | '-' | '*' | '&' | '|' | '^' | '<<' | '>>'

/** The mathematical result, before it is fitted to a type. */
function exact(a: Int, operator: ExactOperator, b: Int): bigint {
  const x = typeof a === 'bigint' ? a : BigInt(a)
  const y = typeof b === 'bigint' ? b : BigInt(b)
  switch (operator) {
    case '+':
      return x + y
    case '-':
      return x - y
    case '*':
      return x * y
    case '&':
      return x & y
    case '|':
      return x | y
    case '^':
      return x ^ y
    case '<<':
      return x << y
    case '>>':
      return x >> y
  }
}

function fault(message: string, expression: string): Finding {
  return undefinedBehavior('intrinsic', message, { details: [`the operation is ${expression}`] })
}

export function wrapping(a: Int, operator: ExactOperator, b: Int, { bits, signed }: IntFormat): Int {
  return wrap(exact(a, operator, b), bits, signed)
}

export function overflows(a: Int, operator: ExactOperator, b: Int, format: IntFormat): boolean {
  return !fits(exact(a, operator, b), format)
}

export function saturating(a: Int, operator: ExactOperator, b: Int, format: IntFormat): Int {
  return saturate(exact(a, operator, b), format)
}

const uncheckedNames = { '+': 'addition', '-': 'subtraction', '*': 'multiplication' }

export function unchecked(a: Int, operator: '+' | '-' | '*', b: Int, format: IntFormat): Int {
  const result = exact(a, operator, b)
  if (fits(result, format)) return canonical(result)
  throw fault(`unchecked ${uncheckedNames[operator]} overflows \`${format.name}\``, `${a} ${operator} ${b}`)
}

/** The count of a shift that the program promised to be less than the width. */
export function shiftCount(count: Int, { bits, name }: IntFormat): number {
  if (typeof count === 'number' && count >= 0 && count < bits) return count
  throw undefinedBehavior('intrinsic', `unchecked shift by ${count} bits, which overflows \`${name}\``)
}

function checkDivision(a: Int, operator: '/' | '%', b: Int, format: IntFormat): void {
  if (b !== 0 && (b !== -1 || a !== format.min)) return
  const what = operator === '/' ? 'division' : 'remainder of a division'
  throw fault(b === 0 ? `${what} by zero` : `${what} overflows \`${format.name}\``, `${a} ${operator} ${b}`)
}

export function divide(a: Int, b: Int, format: IntFormat): Int {
  checkDivision(a, '/', b, format)
  // The quotient of safe integers never rounds up to the next integer. Adding 0 removes a -0.
  if (typeof a === 'number' && typeof b === 'number') return Math.trunc(a / b) + 0
  return canonical(BigInt(a) / BigInt(b))
}

export function remainder(a: Int, b: Int, format: IntFormat): Int {
  checkDivision(a, '%', b, format)
  if (typeof a === 'number' && typeof b === 'number') return (a % b) + 0
  return canonical(BigInt(a) % BigInt(b))
}

export function divideExactly(a: Int, b: Int, format: IntFormat): Int {
  const quotient = divide(a, b, format)
  if (remainder(a, b, format) !== 0) throw fault('exact division leaves a remainder', `${a} / ${b}`)
  return quotient
}

/** The low half of `a * b + c + d`, which is unsigned. */
export function multiplyAddLow(a: Int, b: Int, c: Int, d: Int, { bits }: IntFormat): Int {
  return wrap(exact(a, '*', b) + exact(c, '+', d), bits, false)
}

export function multiplyAddHigh(a: Int, b: Int, c: Int, d: Int, { bits }: IntFormat): Int {
  return canonical((exact(a, '*', b) + exact(c, '+', d)) >> BigInt(bits))
}
