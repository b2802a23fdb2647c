/**
 * Code for integer operations. Up to 32 bits it is all inline. Wider operations test for small operands
 * inline too, and call a function for the rest: V8 then keeps type feedback for each site, so a hash
 * function's large values do not slow down the arithmetic on indexes.
 */
import type { Int } from '../../bundle/ids.ts'
import { intLiteral, wrap } from '../numeric/int.ts'
import {
  divide,
  type ExactOperator,
  overflows,
  remainder,
  shiftCount,
  unchecked,
  wrapping,
} from '../numeric/int-arithmetic.ts'
import { fits, type IntFormat } from '../numeric/int-format.ts'
import {
  add64,
  and64,
  low32,
  multiply64,
  or64,
  shiftLeft64,
  shiftRight64,
  subtract64,
  wrap64,
  xor64,
} from '../numeric/int64.ts'
import { type Code, Literal, literalValue, type Scope, type Term } from './scope.ts'

/** A test in generated code, or its outcome if that is known now. */
type Condition = Code | boolean

export type Comparison = '===' | '!==' | '<' | '<=' | '>' | '>='
type Arithmetic = '+' | '-' | '*'

export function all(...conditions: Condition[]): Condition {
  if (conditions.includes(false)) return false
  const open = [...new Set(conditions)].filter((condition) => condition !== true)
  return open.length === 0 || open.join('&&')
}

/** Both branches must be atoms or parenthesised, as all code from this file is. */
export function choose(condition: Condition, fast: Term, slow: () => Code): Code {
  if (typeof condition === 'string') return `(${condition}?${fast}:${slow()})`
  return condition ? `${fast}` : slow()
}

export function flag(condition: Condition): Code {
  return typeof condition === 'string' ? `(${condition}?1:0)` : `${Number(condition)}`
}

function test(term: Term, known: (value: Int) => boolean, unknown: Condition): Condition {
  const value = literalValue(term)
  return value === undefined ? unknown : known(value)
}

const operations64 = {
  '+': add64,
  '-': subtract64,
  '*': multiply64,
  '&': and64,
  '|': or64,
  '^': xor64,
  '<<': shiftLeft64,
  '>>': shiftRight64,
}

/** Writes the operations of one integer type. Operands are names or literals. */
export class IntCode {
  readonly scope: Scope
  readonly format: IntFormat
  readonly isWide: boolean

  constructor(scope: Scope, format: IntFormat) {
    this.scope = scope
    this.format = format
    this.isWide = format.bits > 32
  }

  /** The format, as an argument of a run-time function. */
  get formatName(): Code {
    return this.scope.use(this.format, this.format.name)
  }

  isNumber(a: Term): Condition {
    return !this.isWide || test(a, (value) => typeof value === 'number', `typeof ${a}==='number'`)
  }

  /** Whether JavaScript's bitwise operators keep the whole value. */
  isSmall(a: Term): Condition {
    return test(a, (value) => value === low32(value), all(this.isNumber(a), `(${a}|0)===${a}`))
  }

  /** A number whose low 32 bits are those of `a`. */
  lowBits(a: Term): Code {
    const value = literalValue(a)
    if (value !== undefined) return intLiteral(low32(value))
    return choose(this.isNumber(a), a, () => this.scope.call(low32, a))
  }

  /** Wraps any number to this type, which has at most 32 bits. */
  narrow(code: Term): Code {
    const { bits, signed, max } = this.format
    if (bits === 32) return `((${code})${signed ? '|' : '>>>'}0)`
    return signed ? `((${code})<<${32 - bits}>>${32 - bits})` : `((${code})&${max})`
  }

  /** Whether the operands are numbers, and JavaScript's result is exact and a value of this type. */
  isPlain(a: Term, operator: Arithmetic, b: Term): Condition {
    const { signed, min, max } = this.format
    const numbers = all(this.isNumber(a), this.isNumber(b))
    if (!signed && operator === '-') return all(numbers, `${a}>=${b}`)
    const result = `${a}${operator}${b}`
    // 9e15 is a little below 2^53, and short to write.
    if (this.isWide) return all(numbers, `${result}<9e15`, !signed || `${result}>-9e15`)
    return all(`${result}<=${max}`, !signed || `${result}>=${min}`)
  }

  /** The result where `isPlain` holds. Adding 0 removes a -0. */
  plain(a: Term, operator: Arithmetic, b: Term): Code {
    return `(${a}${operator}${b}${operator === '*' && this.format.signed ? '+0' : ''})`
  }

  /** A call of a run-time function that takes an operator. */
  callWith(target: (...args: never[]) => unknown, a: Term, operator: ExactOperator, b: Term): Code {
    return this.scope.call(target, a, `'${operator}'`, b, this.formatName)
  }

  private general(a: Term, operator: ExactOperator, b: Term): Code {
    if (this.format.bits > 64) return this.callWith(wrapping, a, operator, b)
    return this.scope.call(operations64[operator], a, b, `${this.format.signed}`)
  }

  wrapping(a: Term, operator: Arithmetic, b: Term): Code {
    if (!this.isWide) return this.narrow(operator === '*' ? `Math.imul(${a},${b})` : `${a}${operator}${b}`)
    return choose(this.isPlain(a, operator, b), this.plain(a, operator, b), () =>
      this.general(a, operator, b),
    )
  }

  overflows(a: Term, operator: Arithmetic, b: Term): Code {
    if (!this.format.signed && operator === '-') return this.compare(a, '<', b)
    if (!this.isWide) return flag(`!(${this.isPlain(a, operator, b)})`)
    // The sum or difference of two safe integers always fits in 64 bits.
    const cannot = operator === '*' ? this.isPlain(a, operator, b) : all(this.isNumber(a), this.isNumber(b))
    return flag(all(cannot === false || `!(${cannot})`, this.callWith(overflows, a, operator, b)))
  }

  unchecked(a: Term, operator: Arithmetic, b: Term): Code {
    return choose(this.isPlain(a, operator, b), this.plain(a, operator, b), () =>
      this.callWith(unchecked, a, operator, b),
    )
  }

  divide(a: Term, operator: '/' | '%', b: Term): Code {
    const general = operator === '/' ? divide : remainder
    const slow = () => this.scope.call(general, a, b, this.formatName)
    const positive = test(b, (value) => value > 0, `${b}>0`)
    const result = `${a}${operator}${b}`
    if (!this.isWide) return choose(positive, this.narrow(result), slow)
    return choose(all(this.isSmall(a), this.isNumber(b), positive), `(${result}|0)`, slow)
  }

  bitwise(a: Term, operator: '&' | '|' | '^', b: Term): Code {
    const result = `${a}${operator}${b}`
    if (!this.isWide) return this.format.max === 0xffffffff ? this.narrow(result) : `(${result})`
    if (typeof a !== 'string' && typeof b === 'string') return this.bitwise(b, operator, a)
    const slow = () => this.general(a, operator, b)
    const mask = literalValue(b)
    if (operator === '&' && mask !== undefined) {
      if (mask >= 0 && mask <= 0x7fffffff) return `(${this.lowBits(a)}&${b})`
      if (!this.format.signed) return choose(this.isSmall(a), `(${a}&${this.lowBits(b)})`, slow)
    }
    return choose(all(this.isSmall(a), this.isSmall(b)), `(${result})`, slow)
  }

  not(a: Term): Code {
    const { signed, max } = this.format
    return this.bitwise(a, '^', new Literal(signed ? -1 : max))
  }

  /** The count of a shift or rotation by `b`, modulo the width. */
  maskedCount(b: Term, of: IntCode): Term {
    const value = literalValue(b)
    const mask = this.format.bits - 1
    return value === undefined ? `(${of.lowBits(b)}&${mask})` : new Literal(low32(value) & mask)
  }

  /** The count of a shift by `b`, which must be less than the width. */
  checkedCount(b: Term, of: IntCode): Term {
    const { bits } = this.format
    const inRange = all(of.isNumber(b), !of.format.signed || `${b}>=0`, `${b}<${bits}`)
    const valid = test(b, (value) => value >= 0 && value < bits, inRange)
    return valid === true ? b : choose(valid, b, () => this.scope.call(shiftCount, b, this.formatName))
  }

  /** `count` is evaluated once, and is less than the width. */
  shift(a: Term, operator: '<<' | '>>', count: Term): Code {
    if (literalValue(count) === 0) return `${a}`
    const { signed } = this.format
    if (!this.isWide) {
      return operator === '<<' ? this.narrow(`${a}<<${count}`) : `(${a}${signed ? '>>' : '>>>'}${count})`
    }
    const slow = () => this.general(a, operator, count)
    const known = literalValue(count)
    if (known === undefined || known >= 32) return slow()
    if (operator === '>>') return choose(this.isSmall(a), `(${a}>>${count})`, slow)
    const factor = new Literal(2 ** Number(known))
    return choose(this.isPlain(a, '*', factor), `(${a}*${factor})`, slow)
  }

  compare(a: Term, operator: Comparison, b: Term): Code {
    const plain = `${a}${operator}${b}`
    if (!this.isWide) return flag(plain)
    // V8 is slow to compare a number with a bigint. Against a literal bigint, every number compares as 0 does.
    const [x, y] = [literalValue(a), literalValue(b)]
    const isOneLiteral = (x === undefined) !== (y === undefined)
    if (!isOneLiteral || typeof (x ?? y) !== 'bigint') return flag(plain)
    const type = `typeof ${x === undefined ? a : b}`
    return flag(
      holds(x ?? 0, operator, y ?? 0) ? `${type}==='number'||${plain}` : `${type}==='bigint'&&${plain}`,
    )
  }

  /** Converts a value of another integer type to this one. */
  cast(a: Term, from: IntCode): Code {
    const { bits, signed } = this.format
    if (fits(from.format.min, this.format) && fits(from.format.max, this.format)) return `${a}`
    const value = literalValue(a)
    if (value !== undefined) return intLiteral(wrap(value, bits, signed))
    if (!this.isWide) return this.narrow(from.lowBits(a))
    const unchanged = all(from.isNumber(a), signed || !from.format.signed || `${a}>=0`)
    return choose(unchanged, a, () =>
      bits === 64 ? this.scope.call(wrap64, a, `${signed}`) : this.scope.call(wrap, a, bits, `${signed}`),
    )
  }
}

function holds(a: Int, operator: Comparison, b: Int): boolean {
  if (a === b) return operator === '===' || operator === '<=' || operator === '>='
  return operator === '!==' || operator[0] === (a < b ? '<' : '>')
}
