import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import type { Int } from '../../src/bundle/ids.ts'
import type { BinaryOperator } from '../../src/bundle/mir.ts'
import { binaryOperation, numericCast, unaryOperation } from '../../src/engine/code/arithmetic.ts'
import type { Term } from '../../src/engine/code/scope.ts'
import { inlineIntegerIntrinsics } from '../../src/engine/intrinsics/integer.ts'
import type { IntrinsicCall } from '../../src/engine/intrinsics/intrinsic.ts'
import { canonical, wrap } from '../../src/engine/numeric/int.ts'
import { compile, type IntCase, intsOf, intTypes, samples } from './support.ts'

type Expected = (bigint | boolean | number)[] | 'ub'
type Reference = (...operands: bigint[]) => Expected

const CASES = 400
/** One case in so many is also compiled with each mix of literal operands. */
const LITERAL_EVERY = 16

const u32 = intTypes.find(({ name }) => name === 'u32') as IntCase

/** Results must be equal as `Object.is` sees them, which holds them to the canonical form. */
function agree(emit: Parameters<typeof compile>[0], types: IntCase[], reference: Reference): void {
  const general = compile<Int>(
    emit,
    types.map(() => undefined),
  )
  for (const [index, operands] of samples(fc.tuple(...types.map(intsOf)), CASES).entries()) {
    const raw = reference(...operands.map(BigInt))
    const expected = raw === 'ub' ? raw : raw.map((value) => canonical(BigInt(value)))
    const mixes = index % LITERAL_EVERY === 0 ? 2 ** Math.min(types.length, 3) : 1
    for (let mix = 0; mix < mixes; mix++) {
      const literals = operands.map((value, at) => ((mix >> at) & 1 ? value : undefined))
      const actual = (mix === 0 ? general : compile<Int>(emit, literals))(...operands)
      const same =
        actual === 'ub' || expected === 'ub'
          ? actual === expected
          : expected.every((value, at) => Object.is(value, actual[at]))
      if (!same) expect(actual, `operands ${operands}, literals ${literals}`).toEqual(expected)
    }
  }
}

describe.each(intTypes)('$name', (int) => {
  const { bits, signed, type } = int
  const width = BigInt(bits)
  const wrapped = (value: bigint) => BigInt(wrap(value, bits, signed))
  const exactly = (value: bigint): Expected => (wrapped(value) === value ? [value] : 'ub')
  const division = (a: bigint, b: bigint, result: () => bigint): Expected =>
    b === 0n || wrapped(a / b) !== a / b ? 'ub' : [result()]
  const digits = (value: bigint) => BigInt.asUintN(bits, value).toString(2).padStart(bits, '0')
  const fromDigits = (text: string) => wrapped(BigInt(`0b${text}`))

  const operators: Partial<Record<BinaryOperator, Reference>> = {
    AddWithOverflow: (a, b) => [wrapped(a + b), wrapped(a + b) !== a + b],
    SubWithOverflow: (a, b) => [wrapped(a - b), wrapped(a - b) !== a - b],
    MulWithOverflow: (a, b) => [wrapped(a * b), wrapped(a * b) !== a * b],
    AddUnchecked: (a, b) => exactly(a + b),
    SubUnchecked: (a, b) => exactly(a - b),
    MulUnchecked: (a, b) => exactly(a * b),
    Div: (a, b) => division(a, b, () => a / b),
    Rem: (a, b) => division(a, b, () => a % b),
    BitAnd: (a, b) => [a & b],
    BitOr: (a, b) => [a | b],
    BitXor: (a, b) => [a ^ b],
    Eq: (a, b) => [a === b],
    Ne: (a, b) => [a !== b],
    Lt: (a, b) => [a < b],
    Le: (a, b) => [a <= b],
    Gt: (a, b) => [a > b],
    Ge: (a, b) => [a >= b],
    Cmp: (a, b) => [1 + Math.sign(Number(a - b))],
  }

  test('binary operators agree with BigInt', () => {
    for (const [name, reference] of Object.entries(operators)) {
      agree(
        (scope, [a, b]) => binaryOperation(scope, name as BinaryOperator, type, type, a, b),
        [int, int],
        reference,
      )
    }
  })

  const inRange = (count: bigint, result: () => bigint): Expected =>
    count >= 0n && count < width ? [result()] : 'ub'
  const shifts: Partial<Record<BinaryOperator, Reference>> = {
    Shl: (a, b) => [wrapped(a << (b & (width - 1n)))],
    Shr: (a, b) => [a >> (b & (width - 1n))],
    ShlUnchecked: (a, b) => inRange(b, () => wrapped(a << b)),
    ShrUnchecked: (a, b) => inRange(b, () => a >> b),
  }

  test('shifts take a count of any type', () => {
    for (const count of intTypes.filter(({ name }) => ['i8', 'u32', 'i64', 'u128'].includes(name))) {
      for (const [name, reference] of Object.entries(shifts)) {
        agree(
          (scope, [a, b]) => binaryOperation(scope, name as BinaryOperator, type, count.type, a, b),
          [int, count],
          reference,
        )
      }
    }
  })

  test('unary operators and casts agree with BigInt', () => {
    agree(
      (scope, [a]) => [unaryOperation(scope, 'Not', type, a)],
      [int],
      (a) => [wrapped(~a)],
    )
    agree(
      (scope, [a]) => [unaryOperation(scope, 'Neg', type, a)],
      [int],
      (a) => [wrapped(-a)],
    )
    for (const from of intTypes)
      agree(
        (scope, [a]) => [numericCast(scope, from.type, type, a)],
        [from],
        (a) => [wrapped(a)],
      )
  })

  const window = (a: bigint, b: bigint, start: bigint) =>
    fromDigits((digits(a) + digits(b)).slice(Number(start), Number(start + width)))
  const [least, most] = signed ? [-(1n << (width - 1n)), (1n << (width - 1n)) - 1n] : [0n, (1n << width) - 1n]
  const saturated = (value: bigint) => [value < least ? least : value > most ? most : value]
  const leading = (a: bigint) => [`${digits(a)}1`.indexOf('1')]
  const trailing = (a: bigint) => [bits - 1 - digits(a).lastIndexOf('1')]

  const intrinsics: Record<string, [IntCase[], Reference]> = {
    ctpop: [[int], (a) => [digits(a).replaceAll('0', '').length]],
    ctlz: [[int], leading],
    cttz: [[int], trailing],
    ctlz_nonzero: [[int], (a) => (a === 0n ? 'ub' : leading(a))],
    cttz_nonzero: [[int], (a) => (a === 0n ? 'ub' : trailing(a))],
    bswap: [
      [int],
      (a) => [
        fromDigits(
          digits(a)
            .split(/(.{8})/)
            .reverse()
            .join(''),
        ),
      ],
    ],
    bitreverse: [[int], (a) => [fromDigits([...digits(a)].reverse().join(''))]],
    saturating_add: [[int, int], (a, b) => saturated(a + b)],
    saturating_sub: [[int, int], (a, b) => saturated(a - b)],
    rotate_left: [[int, u32], (a, by) => [window(a, a, by % width)]],
    rotate_right: [[int, u32], (a, by) => [window(a, a, width - (by % width))]],
    unchecked_funnel_shl: [[int, int, u32], (a, b, by) => inRange(by, () => window(a, b, by))],
    unchecked_funnel_shr: [[int, int, u32], (a, b, by) => inRange(by, () => window(a, b, width - by))],
    exact_div: [[int, int], (a, b) => (b !== 0n && a % b !== 0n ? 'ub' : division(a, b, () => a / b))],
    disjoint_bitor: [[int, int], (a, b) => ((a & b) === 0n ? [a | b] : 'ub')],
    carryless_mul: [
      [int, int],
      (a, b) => [wrapped([...digits(b)].reduce((sum, digit) => (sum << 1n) ^ (a * BigInt(digit)), 0n))],
    ],
    carrying_mul_add: [
      [int, int, int, int],
      (a, b, c, d) => [BigInt.asUintN(bits, a * b + c + d), (a * b + c + d) >> width],
    ],
  }

  test.each(Object.keys(intrinsics))('%s', (name) => {
    const [types, reference] = intrinsics[name]
    const call: Partial<IntrinsicCall> = { name, parameters: types.map((each) => each.type) }
    agree(
      (scope, operands) =>
        inlineIntegerIntrinsics[name]<Term>(
          call as IntrinsicCall,
          operands.map((operand) => [operand]),
          { constant: String, compute: (primitive, ...inputs) => primitive.print(scope, inputs) },
        ).map(String),
      types,
      reference,
    )
  })
})
