import fc from 'fast-check'
import { beforeEach, describe, expect, test } from 'vitest'
import { binaryOperation, numericCast } from '../../src/engine/code/arithmetic.ts'
import { f32FromBits } from '../../src/engine/numeric/float.ts'
import {
  type FloatOperator,
  floatOperation,
  floatSquareRoot,
} from '../../src/engine/numeric/float-arithmetic.ts'
import { convertFloat, intToFloat, roundToIntegral } from '../../src/engine/numeric/float-conversion.ts'
import {
  type AnyFloat,
  F16,
  F32,
  F64,
  F128,
  fromExact,
  toExact,
} from '../../src/engine/numeric/float-format.ts'
import { withRoundingError } from '../../src/engine/numeric/float-nondeterminism.ts'
import { fusedMultiplyAdd } from '../../src/engine/numeric/fused-multiply-add.ts'
import { canonical } from '../../src/engine/numeric/int.ts'
import { intFormat, saturate } from '../../src/engine/numeric/int-format.ts'
import { exactProduct, exactSum } from '../../src/engine/numeric/soft-float.ts'
import { erf, erfc, gamma, logGamma } from '../../src/engine/numeric/special-functions.ts'
import { compile, intTypes, samples, scalarType, useFloatOptions } from './support.ts'

const edges = [
  0,
  -0,
  1,
  -1,
  0.5,
  -0.5,
  1.5,
  2.5,
  -2.5,
  0.49999999999999994,
  2 ** 31,
  -(2 ** 31),
  2 ** 32,
  2 ** 63,
  Infinity,
  -Infinity,
  Number.MIN_VALUE,
  Number.MAX_VALUE,
]
const nearOne = fc.double({ min: 0.01, max: 100, noNaN: true })
const doubles = fc.oneof(
  fc.double({ noNaN: true }),
  nearOne,
  nearOne.map((value) => -value),
  fc.constantFrom(...edges),
)

beforeEach(() => useFloatOptions({}))

describe('f128 in software', () => {
  // With over twice the precision, rounding on to f64 must give what the hardware gives.
  const widen = (value: number) => convertFloat(value, F64, F128)
  const hardware: Record<FloatOperator, (a: number, b: number) => number> = {
    '+': (a, b) => a + b,
    '-': (a, b) => a - b,
    '*': (a, b) => a * b,
    '/': (a, b) => a / b,
    '%': (a, b) => a % b,
  }

  test.each(Object.keys(hardware) as FloatOperator[])('%s agrees with the hardware', (operator) => {
    for (const [a, b] of samples(fc.tuple(doubles, doubles), 2000)) {
      expect(F128.toNumber(floatOperation(widen(a), operator, widen(b), F128)), `${a}, ${b}`).toBe(
        hardware[operator](a, b),
      )
    }
  })

  test('square roots and rounding agree with the hardware', () => {
    for (const a of samples(doubles, 1000)) {
      expect(F128.toNumber(floatSquareRoot(widen(a), F128))).toBe(Math.sqrt(a))
      for (const mode of ['down', 'up', 'toward-zero', 'ties-even', 'ties-away'] as const) {
        expect(F128.toNumber(roundToIntegral(widen(a), mode, F128)), `${mode} ${a}`).toBe(
          roundToIntegral(a, mode, F64),
        )
      }
    }
  })

  test('a third has all 113 bits', () => {
    expect(floatOperation(widen(1), '/', widen(3), F128)).toBe(0x3ffd_5555_5555_5555_5555_5555_5555_5555n)
  })
})

describe('conversions', () => {
  test('rounding in software agrees with Math.fround', () => {
    const nearSingles = fc
      .tuple(fc.float({ noNaN: true }), fc.integer({ min: -4, max: 4 }))
      .map(([value, steps]) => value * (1 + steps * 2 ** -25))
    for (const value of samples(fc.oneof(doubles, nearSingles), 3000).filter(Number.isFinite)) {
      expect(fromExact(toExact(value, F64), F32)).toBe(Math.fround(value))
    }
  })

  test('f16 overflows, underflows and ties as IEEE 754 says', () => {
    const values = [
      65504,
      65519.99,
      65520,
      2 ** -24,
      2 ** -25,
      1.5 * 2 ** -24,
      1 + 2 ** -11,
      1 + 3 * 2 ** -11,
      -0,
    ]
    expect(values.map(F16.fromNumber)).toEqual([0x7bff, 0x7bff, 0x7c00, 1, 0, 2, 0x3c00, 0x3c02, 0x8000])
  })

  test('a wide integer is rounded once', () => {
    expect(intToFloat(2n ** 60n + 2n ** 36n + 1n, F32)).toBe(2 ** 60 + 2 ** 37)
  })

  test.each(intTypes)('a cast to $name truncates and saturates', ({ type, bits, signed }) => {
    const cast = compile<AnyFloat>(
      (scope, [a]) => [numericCast(scope, scalarType('f64'), type, a)],
      [undefined],
    )
    for (const value of samples(doubles, 500)) {
      const whole = BigInt(Math.trunc(Math.max(-1e300, Math.min(value, 1e300))))
      expect(cast(value)).toEqual([saturate(whole, intFormat(bits, signed))])
    }
    expect(cast(F64.fromBits(0xfff8_0000_0000_0001n))).toEqual([0])
  })
})

test.each([F32, F64])('the fast fused multiply-add of $name equals the exact one', (format) => {
  for (const [x, y, z, cancels] of samples(fc.tuple(nearOne, doubles, doubles, fc.boolean()), 4000)) {
    const [a, b] = [format.fromNumber(x), format.fromNumber(y)] as number[]
    const c = format.fromNumber(cancels ? -a * b : z) as number
    if (![a, b, c].every(Number.isFinite)) continue
    const exact = exactSum(exactProduct(toExact(a, format), toExact(b, format)), toExact(c, format))
    expect(fusedMultiplyAdd(a, b, c, format), `${a}, ${b}, ${c}`).toBe(fromExact(exact, format))
  }
})

describe('what the seed decides', () => {
  const f32 = scalarType('f32')
  const operator = (name: 'Add' | 'Eq') =>
    compile<AnyFloat>((scope, [a, b]) => binaryOperation(scope, name, f32, f32, a, b), [undefined, undefined])
  const signaling = f32FromBits(0x7f80_0005)
  const outcomes = <T>(run: () => T) => new Set(Array.from({ length: 300 }, run))
  const add = operator('Add')
  const sumBits = () => canonical(F32.toBits((add(signaling, 1) as AnyFloat[])[0]))

  test('a NaN has either sign, and no payload or that of an input', () => {
    const magnitudes = [0x7fc0_0000, 0x7fc0_0005, 0x7f80_0005]
    expect(outcomes(sumBits)).toEqual(new Set(magnitudes.flatMap((bits) => [bits, bits + 2 ** 31])))
  })

  test('deterministic floats give the preferred NaN', () => {
    useFloatOptions({ floatNondeterminism: false })
    expect(outcomes(sumBits)).toEqual(new Set([0x7fc0_0000]))
  })

  test('a NaN is unequal to itself', () => {
    expect(operator('Eq')(signaling, signaling)).toEqual([0])
  })

  test.each([
    ['random', [-4, -3, -2, -1, 0, 1, 2, 3, 4]],
    ['max', [-4, 4]],
    ['none', [0]],
  ] as const)('the rounding error in mode %s', (floatRoundingError, units) => {
    useFloatOptions({ floatRoundingError })
    for (const format of [F16, F32, F64, F128]) {
      const value = format.fromNumber(1.5)
      const error = () => Number(format.toBits(withRoundingError(value, format)) - format.toBits(value))
      expect(outcomes(error)).toEqual(new Set(units))
    }
  })
})

test.each([
  [erf, 1e-300, 1.1283791670955126e-300],
  [erf, -0.25, -0.27632639016823696],
  [erf, 1, 0.8427007929497149],
  [erf, 5.5, 0.9999999999999927],
  [erfc, -1.5, 1.9661051464753108],
  [erfc, 0.5, 0.4795001221869535],
  [erfc, 5.9, 7.190409783550478e-17],
  [erfc, 6, 2.1519736712498913e-17],
  [erfc, 26.5, 2.2109076642637343e-307],
  [gamma, 0.5, 1.772453850905516],
  [gamma, 1e-10, 9999999999.422785],
  [gamma, 6, 120.0],
  [gamma, -2.5, -0.9453087204829419],
  [gamma, 171.5, 9.4833675668248e307],
  [gamma, -170.5, -3.3127395215386074e-308],
  [logGamma, 0.5, 0.5723649429247001],
  [logGamma, 1.0000001, -5.772155829918507e-8],
  [logGamma, -2.4, 0.10258361596827728],
  [logGamma, 1e100, 2.2925850929940456e102],
  [logGamma, -300.25, -1414.8410124872096],
])('%o at %d is what glibc gives in extended precision', (special, x, expected) => {
  expect(special(x)).toBe(expected)
})
