/** MIR's operators and casts on numbers. There is one primitive for each operator and set of types. */
import type { BinaryOperator } from '../../bundle/mir.ts'
import type { IntType, Type } from '../../bundle/types.ts'
import { binaryOperation, comparisons, numericCast, unaryOperation } from '../code/arithmetic.ts'
import { intFormatOf } from '../numeric/int-format.ts'
import { type Effect, formula, type Meaning, type Primitive } from './primitive.ts'

const SCALAR_KEYS = 128

/** Arithmetic reads only a type's kind, size and sign. */
function scalarKey(type: Type): number {
  if (type.kind === 'int') return 4 * type.size + Number(type.signed)
  return 4 * type.size + (type.kind === 'float' ? 2 : type.kind === 'bool' ? 3 : 0)
}

function nameOf(type: Type): string {
  if (type.kind === 'float') return `f${type.size * 8}`
  return type.kind === 'bool' ? 'bool' : intFormatOf(type).name
}

/** Remembers a function's answer for each kind of scalar. */
export function perScalarType<Made, Extra>(make: (type: Type, extra: Extra) => Made) {
  const made = new Map<number, Made>()
  return (type: Type, extra: Extra): Made => {
    const key = scalarKey(type)
    if (!made.has(key)) made.set(key, make(type, extra))
    return made.get(key) as Made
  }
}

/** For an address, or for the bits of a `bool` or `char`. */
export function integerType(size: number, signed: boolean): IntType {
  const name = `${signed ? 'i' : 'u'}${size * 8}`
  return { kind: 'int', name, size, signed } as IntType
}

const tables = new Map<string, Map<number, readonly Primitive[]>>()

function lookUp(
  operator: string,
  first: Type,
  second: Type,
  make: () => readonly Primitive[],
): readonly Primitive[] {
  let table = tables.get(operator)
  if (table === undefined) {
    table = new Map()
    tables.set(operator, table)
  }
  const key = scalarKey(first) * SCALAR_KEYS + scalarKey(second)
  let found = table.get(key)
  if (found === undefined) {
    found = make()
    table.set(key, found)
  }
  return found
}

function meaningOf(operator: Meaning['operator'] | null, result: Type, operand: Type): Meaning | undefined {
  if (operator === null || result.kind === 'float' || operand.kind === 'float') return undefined
  return { operator, format: intFormatOf(result), operandFormat: intFormatOf(operand) }
}

/** A float's NaN is drawn from the seed. */
function effectOf(operator: BinaryOperator, left: Type): Effect {
  if (left.kind === 'float') return comparisons[operator] ? 'none' : 'inspects'
  return operator === 'Div' || operator === 'Rem' || operator.endsWith('Unchecked') ? 'may-fail' : 'none'
}

/** One for each slot of the result. */
export function binaryPrimitives(operator: BinaryOperator, left: Type, right: Type): readonly Primitive[] {
  return lookUp(operator, left, right, () => {
    const slot = (index: number, name: string, means: Meaning['operator'] | null): Primitive =>
      formula(
        `${name} ${nameOf(left)}`,
        effectOf(operator, left),
        2,
        (scope, a, b) => binaryOperation(scope, operator, left, right, a, b)[index],
        meaningOf(means, left, right),
      )
    if (!operator.endsWith('WithOverflow')) return [slot(0, operator, operator)]
    const plain = operator.slice(0, -'WithOverflow'.length) as BinaryOperator
    // A sum that is checked is a count or an index, and a pass gains nothing from knowing it.
    const isProduct = plain === 'Mul'
    return [
      slot(0, plain, isProduct ? operator : null),
      slot(1, `${plain}Overflows`, isProduct ? 'MulOverflows' : null),
    ]
  })
}

export function unaryPrimitive(operator: 'Not' | 'Neg', type: Type): Primitive {
  return lookUp(operator, type, type, () => [
    formula(
      `${operator} ${nameOf(type)}`,
      'none',
      1,
      (scope, a) => unaryOperation(scope, operator, type, a),
      meaningOf(operator === 'Not' && type.kind === 'int' ? operator : null, type, type),
    ),
  ])[0]
}

/** Rust's `as`. */
export function castPrimitive(from: Type, to: Type): Primitive {
  return lookUp('Cast', from, to, () => [
    formula(
      `${nameOf(from)} as ${nameOf(to)}`,
      from.kind === 'float' && to.kind === 'float' ? 'inspects' : 'none',
      1,
      (scope, a) => numericCast(scope, from, to, a),
      meaningOf('Cast', to, from),
    ),
  ])[0]
}

const pointerComparisons = new Map<string, Primitive>()

/** Takes two addresses, and for wide pointers their two metadata, which decide if the addresses are equal. */
export function pointerComparison(operator: BinaryOperator, isWide: boolean): Primitive {
  const sign = comparisons[operator]
  if (sign === undefined) throw new Error(`${operator} cannot be applied to a pointer`)
  const name = `${operator} ${isWide ? 'wide ' : ''}pointer`
  const primitive =
    pointerComparisons.get(name) ??
    formula(name, 'none', 4, (_, a, b, c, d) =>
      isWide ? `((${a}===${b}?${c}${sign}${d}:${a}${sign}${b})?1:0)` : `(${a}${sign}${b}?1:0)`,
    )
  pointerComparisons.set(name, primitive)
  return primitive
}
