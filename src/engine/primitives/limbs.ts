/**
 * Arithmetic on limbs: the 32-bit pieces of a wide integer, lowest first, each held as an `i32`. V8 keeps those in
 * machine registers, where a whole value past 2^53 is a new `bigint` after each operation.
 */
import type { Int } from '../../bundle/ids.ts'
import { loadHalves, storeHalves } from '../checks/scalar-access.ts'
import { wrap } from '../numeric/int.ts'
import type { IntFormat } from '../numeric/int-format.ts'
import { high32, join64, join128, low32, multiplyHigh32, upperLimb } from '../numeric/int64.ts'
import { formula, ruleOf } from './primitive.ts'

export const limbs = {
  and: formula('and limbs', 'none', 2, (_, a, b) => `(${a}&${b})`),
  or: formula('or limbs', 'none', 2, (_, a, b) => `(${a}|${b})`),
  xor: formula('xor limbs', 'none', 2, (_, a, b) => `(${a}^${b})`),
  sum: formula('add limbs', 'none', 3, (_, a, b, carry) => `(${a}+${b}+${carry}|0)`),
  /** Of two limbs and their sum, whatever was carried into that. */
  carry: formula('carry of limbs', 'none', 3, (_, a, b, sum) => `((${a}&${b}|(${a}|${b})&~${sum})>>>31)`),
  lowProduct: formula('multiply limbs', 'none', 2, (_, a, b) => `Math.imul(${a},${b})`),
  highProduct: ruleOf(multiplyHigh32, 'none'),
  /** The high half of `high:low << count`, for a count from 1 to 31. */
  funnel: formula(
    'shift limbs',
    'none',
    3,
    (_, high, low, count) => `(${high}<<${count}|${low}>>>32-${count})`,
  ),
  sign: formula('sign of a limb', 'none', 1, (_, a) => `(${a}>>31)`),

  first: ruleOf(low32, 'none'),
  second: ruleOf(high32, 'none'),
  upper: ruleOf(upperLimb, 'none'),
  join64: ruleOf(join64, 'none'),
  join128: ruleOf(join128, 'none'),
  load: ruleOf(loadHalves, 'inspects'),
  store: ruleOf(storeHalves, 'inspects'),
}

export function limbsOfConstant(value: Int, { bits }: IntFormat): number[] {
  return Array.from(
    { length: bits / 32 },
    (_, limb) => wrap(BigInt(value) >> BigInt(32 * limb), 32, true) as number,
  )
}
