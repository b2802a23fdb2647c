/** The SIMD intrinsics that compute. A lane runs the same code as the scalar operation, with its checks. */
import type { Int } from '../../../bundle/ids.ts'
import type { BinaryOperator } from '../../../bundle/mir.ts'
import type { Type } from '../../../bundle/types.ts'
import { binaryOperation, floatCode, intCode, numericCast, unaryOperation } from '../../code/arithmetic.ts'
import { type Code, Scope } from '../../code/scope.ts'
import { unsupported } from '../../finding.ts'
import type { Blob } from '../../memory/blob.ts'
import { floatToIntUnchecked } from '../../numeric/float-conversion.ts'
import { type AnyFloat, F128, floatFormatOf } from '../../numeric/float-format.ts'
import {
  absoluteValue,
  type FloatFunction,
  impreciseFunctions,
  preciseFunctions,
} from '../../numeric/float-functions.ts'
import { funnelShiftLeft } from '../../numeric/int-bits.ts'
import { type IntExpression, intExpressions } from '../integer.ts'
import type { Intrinsic, IntrinsicTable } from '../intrinsic.ts'
import { maskReader, parameterVector, resultVector } from './vector.ts'

/** An integer or a float. */
type Scalar = AnyFloat

/** Code that computes one lane from the operands `a`, `b` and `c`. */
type LaneCode = (scope: Scope, element: Type, resultElement: Type) => Code

function operator(name: BinaryOperator): LaneCode {
  return (scope, element) => binaryOperation(scope, name, element, element, 'a', 'b')[0]
}

/** True is a lane of all ones, which is what -1 wraps to. */
function comparison(name: BinaryOperator): LaneCode {
  return (...args) => `(${operator(name)(...args)}?-1:0)`
}

function onInts(expression: IntExpression, ...operands: Code[]): LaneCode {
  return (scope, element) => expression(intCode(scope, element), ...operands)
}

function onFloats(operation: FloatFunction, operands: Code = 'a'): LaneCode {
  return (scope, element) => scope.call(operation(floatFormatOf(element)), operands)
}

function imprecise(operation: FloatFunction): LaneCode {
  return (scope, element, result) => {
    if (floatFormatOf(element) === F128) throw unsupported('elementary functions on vectors of `f128`')
    return onFloats(operation)(scope, element, result)
  }
}

function funnelShift(direction: 'left' | 'right'): LaneCode {
  return onInts((int) => {
    const count = int.checkedCount('c', int)
    return int.scope.call(
      funnelShiftLeft,
      'a',
      'b',
      direction === 'left' ? count : `${int.format.bits}-${count}`,
      int.formatName,
    )
  })
}

const cast: LaneCode = (scope, from, to) => numericCast(scope, from, to, 'a')

const uncheckedCast: LaneCode = (scope, from, to) =>
  from.kind === 'float' && to.kind === 'int'
    ? scope.call(floatToIntUnchecked, 'a', floatCode(scope, from).formatName, intCode(scope, to).formatName)
    : cast(scope, from, to)

const minimum = onFloats(preciseFunctions.minimum_number_nsz_, 'a,b')
const maximum = onFloats(preciseFunctions.maximum_number_nsz_, 'a,b')

/** The loop is generated too, so that V8 specialises it to the operation. */
function lanewise(code: LaneCode): Intrinsic {
  return (call) => {
    const source = parameterVector(call, 0)
    const result = resultVector(call)
    const scope = new Scope()
    const [from, to] = [scope.use(source, 'source'), scope.use(result, 'result')]
    const names = ['a', 'b', 'c'].slice(0, call.parameters.length)
    const each = (text: (name: string) => Code) => names.map(text).join(',')
    return scope.instantiate(
      `function(${each((name) => `${name}Vector`)}){` +
        `const ${each((name) => `${name}Lanes=${from}.unpack(${name}Vector)`)},lanes=new Array(${source.count});` +
        `for(let i=0;i<${source.count};i++){` +
        `const ${each((name) => `${name}=${name}Lanes[i]`)};` +
        `lanes[i]=${code(scope, source.element, result.element)}}` +
        `return ${to}.pack(lanes)}`,
    )
  }
}

/** Folds from the first lane on, starting with the intrinsic's second argument if it has one. */
function reduction(code: LaneCode): Intrinsic {
  return (call) => {
    const vector = parameterVector<Scalar>(call, 0)
    const scope = new Scope()
    const step = scope.instantiate<(a: Scalar, b: Scalar) => Scalar>(
      `(a,b)=>${code(scope, vector.element, vector.element)}`,
    )
    if (call.parameters.length === 1) return (blob: Blob) => vector.unpack(blob).reduce(step)
    return (blob: Blob, start: Scalar) => vector.unpack(blob).reduce(step, start)
  }
}

function extreme(ofFloats: LaneCode, ofInts: Code): Intrinsic {
  return reduction((scope, element, result) =>
    element.kind === 'float' ? ofFloats(scope, element, result) : ofInts,
  )
}

function maskReduction(test: (lanes: boolean[]) => boolean): Intrinsic {
  return (call) => {
    const read = maskReader(call, 0)
    return (mask: Blob): Int => Number(test(read(mask)))
  }
}

export const countOnesInLanes = lanewise(onInts(intExpressions.ctpop, 'a'))

export const simdArithmetic: IntrinsicTable = {
  simd_add: lanewise(operator('Add')),
  simd_sub: lanewise(operator('Sub')),
  simd_mul: lanewise(operator('Mul')),
  simd_div: lanewise(operator('Div')),
  simd_rem: lanewise(operator('Rem')),
  simd_shl: lanewise(operator('ShlUnchecked')),
  simd_shr: lanewise(operator('ShrUnchecked')),
  simd_and: lanewise(operator('BitAnd')),
  simd_or: lanewise(operator('BitOr')),
  simd_xor: lanewise(operator('BitXor')),
  simd_neg: lanewise((scope, element) => unaryOperation(scope, 'Neg', element, 'a')),
  simd_eq: lanewise(comparison('Eq')),
  simd_ne: lanewise(comparison('Ne')),
  simd_lt: lanewise(comparison('Lt')),
  simd_le: lanewise(comparison('Le')),
  simd_gt: lanewise(comparison('Gt')),
  simd_ge: lanewise(comparison('Ge')),
  simd_as: lanewise(cast),
  simd_cast: lanewise(uncheckedCast),

  simd_saturating_add: lanewise(onInts(intExpressions.saturating_add, 'a', 'b')),
  simd_saturating_sub: lanewise(onInts(intExpressions.saturating_sub, 'a', 'b')),
  simd_carryless_mul: lanewise(onInts(intExpressions.carryless_mul, 'a', 'b')),
  simd_ctpop: countOnesInLanes,
  simd_ctlz: lanewise(onInts(intExpressions.ctlz, 'a')),
  simd_cttz: lanewise(onInts(intExpressions.cttz, 'a')),
  simd_bswap: lanewise(onInts(intExpressions.bswap, 'a')),
  simd_bitreverse: lanewise(onInts(intExpressions.bitreverse, 'a')),
  simd_funnel_shl: lanewise(funnelShift('left')),
  simd_funnel_shr: lanewise(funnelShift('right')),

  simd_fabs: lanewise(onFloats(absoluteValue)),
  simd_fsqrt: lanewise(onFloats(preciseFunctions.sqrt)),
  simd_floor: lanewise(onFloats(preciseFunctions.floor)),
  simd_ceil: lanewise(onFloats(preciseFunctions.ceil)),
  simd_trunc: lanewise(onFloats(preciseFunctions.trunc)),
  simd_round: lanewise(onFloats(preciseFunctions.round)),
  simd_round_ties_even: lanewise(onFloats(preciseFunctions.round_ties_even_)),
  simd_minimum_number_nsz: lanewise(minimum),
  simd_maximum_number_nsz: lanewise(maximum),
  simd_fma: lanewise(onFloats(preciseFunctions.fma, 'a,b,c')),
  simd_relaxed_fma: lanewise(onFloats(preciseFunctions.fmuladd, 'a,b,c')),
  simd_fsin: lanewise(imprecise(impreciseFunctions.sin)),
  simd_fcos: lanewise(imprecise(impreciseFunctions.cos)),
  simd_fexp: lanewise(imprecise(impreciseFunctions.exp)),
  simd_fexp2: lanewise(imprecise(impreciseFunctions.exp2)),
  simd_flog: lanewise(imprecise(impreciseFunctions.log)),
  simd_flog2: lanewise(imprecise(impreciseFunctions.log2)),
  simd_flog10: lanewise(imprecise(impreciseFunctions.log10)),

  simd_reduce_add_ordered: reduction(operator('Add')),
  simd_reduce_mul_ordered: reduction(operator('Mul')),
  simd_reduce_add_unordered: reduction(operator('Add')),
  simd_reduce_mul_unordered: reduction(operator('Mul')),
  simd_reduce_and: reduction(operator('BitAnd')),
  simd_reduce_or: reduction(operator('BitOr')),
  simd_reduce_xor: reduction(operator('BitXor')),
  simd_reduce_min: extreme(minimum, 'a<=b?a:b'),
  simd_reduce_max: extreme(maximum, 'a>=b?a:b'),
  simd_reduce_all: maskReduction((lanes) => !lanes.includes(false)),
  simd_reduce_any: maskReduction((lanes) => lanes.includes(true)),
}
