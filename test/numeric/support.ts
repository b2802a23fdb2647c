import fc from 'fast-check'
import type { Int } from '../../src/bundle/ids.ts'
import type { Type } from '../../src/bundle/types.ts'
import { SeededChoices } from '../../src/engine/choices.ts'
import { type Code, Literal, Scope, type Term } from '../../src/engine/code/scope.ts'
import { Finding } from '../../src/engine/finding.ts'
import { beginFloats } from '../../src/engine/numeric/float-nondeterminism.ts'
import { wrap } from '../../src/engine/numeric/int.ts'
import { defaultRunOptions, type RunOptions } from '../../src/engine/options.ts'

export const SEED = 20260101

/** Arithmetic reads only a type's kind, size and sign. */
export function scalarType(name: string): Type {
  const kind = name[0] === 'f' ? 'float' : 'int'
  return { name, kind, size: Number(name.slice(1)) / 8, signed: name[0] === 'i' } as Type
}

export const intTypes = [8, 16, 32, 64, 128].flatMap((bits) =>
  [false, true].map((signed) => {
    const name = `${signed ? 'i' : 'u'}${bits}`
    return { name, bits, signed, type: scalarType(name) }
  }),
)
export type IntCase = (typeof intTypes)[number]

/** Values of a type, crowded around the edges of every representation. */
export function intsOf({ bits, signed }: IntCase): fc.Arbitrary<Int> {
  const nearPower = fc
    .tuple(
      fc.constantFrom(0, 7, 8, 15, 16, 26, 30, 31, 32, 52, 53, 63, 64, 127),
      fc.bigInt(-2n, 2n),
      fc.constantFrom(1n, -1n),
    )
    .map(([power, offset, sign]) => sign * (1n << BigInt(power)) + offset)
  const anyLength = fc
    .tuple(fc.bigInt(-(2n ** 128n), 2n ** 128n), fc.bigInt(0n, 128n))
    .map(([value, shift]) => value >> shift)
  return fc.oneof(nearPower, anyLength, fc.bigInt(-3n, 130n)).map((value) => wrap(value, bits, signed))
}

export function samples<T>(arbitrary: fc.Arbitrary<T>, numRuns: number): T[] {
  return fc.sample(arbitrary, { seed: SEED, numRuns, unbiased: true })
}

/** What a function returns, or 'ub'. */
export function outcomeOf<T>(run: () => T): T | 'ub' {
  try {
    return run()
  } catch (error) {
    if (error instanceof Finding && error.outcome === 'ub') return 'ub'
    throw error
  }
}

type Emit = (scope: Scope, operands: Term[]) => Code[]

/** Compiles code for operands that are variables, except where `literals` has a value. */
export function compile<T>(emit: Emit, literals: (Int | undefined)[]): (...operands: T[]) => T[] | 'ub' {
  const scope = new Scope()
  const names = literals.map((_, index) => `v${index}`)
  const operands = literals.map((value, index) => (value === undefined ? names[index] : new Literal(value)))
  const run = scope.instantiate<(...operands: T[]) => T[]>(`(${names})=>[${emit(scope, operands)}]`)
  return (...values) => outcomeOf(() => run(...values))
}

/** Starts a run as far as floats can tell: they use only its options and its choices. */
export function useFloatOptions(options: Partial<RunOptions>): void {
  beginFloats({ ...defaultRunOptions, ...options }, new SeededChoices(SEED))
}
