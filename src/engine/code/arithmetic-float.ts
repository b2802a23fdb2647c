/** Code for float operations. `f32` and `f64` are inline until a NaN appears; the others are all calls. */
import { compareFloats, type FloatOperator, floatOperation, negate } from '../numeric/float-arithmetic.ts'
import { convertFloat, floatToInt, intToFloat } from '../numeric/float-conversion.ts'
import { F32, type FloatFormat, isNative } from '../numeric/float-format.ts'
import { intLiteral } from '../numeric/int.ts'
import { all, type Comparison, choose, flag, type IntCode } from './arithmetic-int.ts'
import type { Code, Scope, Term } from './scope.ts'

/** Writes the operations of one float type. Operands are names or literals. */
export class FloatCode {
  readonly scope: Scope
  readonly format: FloatFormat
  readonly isNative: boolean

  constructor(scope: Scope, format: FloatFormat) {
    this.scope = scope
    this.format = format
    this.isNative = isNative(format)
  }

  /** The format, as an argument of a run-time function. */
  get formatName(): Code {
    return this.scope.use(this.format, this.format.name)
  }

  private rounded(number: Term): Code {
    return `${this.format === F32 ? 'Math.fround' : ''}(${number})`
  }

  arithmetic(a: Term, operator: FloatOperator, b: Term): Code {
    // The spaces keep a negative literal from making `--`. V8 computes the repeated expression once.
    const result = `${a} ${operator} ${b}`
    return choose(this.isNative && operator !== '%' && `${result}===${result}`, this.rounded(result), () =>
      this.scope.call(floatOperation, a, `'${operator}'`, b, this.formatName),
    )
  }

  compare(a: Term, operator: Comparison, b: Term): Code {
    if (!this.isNative) return flag(`${this.scope.call(compareFloats, a, b, this.formatName)}${operator}0`)
    // The signs make a `NotANumber` a NaN, which is unequal even to itself.
    return flag(`+${a}${operator}+${b}`)
  }

  negate(a: Term): Code {
    return choose(this.isNative && `typeof ${a}==='number'`, `(- ${a})`, () =>
      this.scope.call(negate, a, this.formatName),
    )
  }

  fromFloat(a: Term, from: FloatCode): Code {
    return choose(this.isNative && from.isNative && `typeof ${a}==='number'`, this.rounded(a), () =>
      this.scope.call(convertFloat, a, from.formatName, this.formatName),
    )
  }

  fromInt(a: Term, from: IntCode): Code {
    return choose(all(this.isNative, from.isNumber(a)), this.rounded(a), () =>
      this.scope.call(intToFloat, a, this.formatName),
    )
  }

  toInt(a: Term, to: IntCode): Code {
    const { signed, min, max } = to.format
    if (this.isNative && !to.isWide) {
      // A NaN fails both tests, and wraps to 0.
      return `(${a}>=${max}?${max}:${a}<=${intLiteral(min)}?${min}:${to.narrow(a)})`
    }
    return choose(this.isNative && `${a}>${signed ? '-2e9' : '-1'}&&${a}<2e9`, `(${a}|0)`, () =>
      this.scope.call(floatToInt, a, this.formatName, to.formatName),
    )
  }
}
