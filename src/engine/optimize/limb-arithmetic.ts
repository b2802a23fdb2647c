/** Writes wrapping arithmetic on wide integers as operations on their limbs. See `primitives/limbs.ts`. */
import type { Int } from '../../bundle/ids.ts'
import type { IntFormat } from '../numeric/int-format.ts'
import { type Operation, operation } from '../operations/operation.ts'
import { type Procedure, type Register, ZERO } from '../operations/procedure.ts'
import { limbs, limbsOfConstant } from '../primitives/limbs.ts'
import type { Primitive } from '../primitives/primitive.ts'

export type Limbs = readonly Register[]

export class LimbWriter {
  /** Of the block that is being written. */
  operations: Operation[] = []
  private readonly procedure: Procedure

  constructor(procedure: Procedure) {
    this.procedure = procedure
  }

  compute(primitive: Primitive, ...inputs: Register[]): Register {
    const { procedure } = this
    if (inputs.every((input) => procedure.isConstant(input)))
      return procedure.constant(primitive.run(...inputs.map((input) => this.integerIn(input) as never)))
    const result = procedure.variable()
    this.operations.push(operation('apply', [result], inputs, primitive))
    return result
  }

  split(whole: Register, format: IntFormat): Limbs {
    const { procedure } = this
    if (procedure.isConstant(whole))
      return limbsOfConstant(this.integerIn(whole), format).map((limb) => procedure.constant(limb))
    const low = [this.compute(limbs.first, whole), this.compute(limbs.second, whole)]
    const upper = format.bits > 64 ? [2, 3] : []
    return [...low, ...upper.map((limb) => this.compute(limbs.upper, whole, procedure.constant(limb)))]
  }

  /** Assigns `whole`. That goes again if nothing turns out to need it. */
  join(whole: Register, parts: Limbs, { bits, signed }: IntFormat): void {
    const inputs = [...parts, this.procedure.constant(signed)]
    this.operations.push(operation('apply', [whole], inputs, bits > 64 ? limbs.join128 : limbs.join64))
  }

  /** The limbs of the same value at another width. */
  resize(parts: Limbs, isSigned: boolean, count: number): Limbs {
    if (count <= parts.length) return parts.slice(0, count)
    const filler = isSigned ? this.compute(limbs.sign, parts[parts.length - 1]) : ZERO
    return [...parts, ...new Array<Register>(count - parts.length).fill(filler)]
  }

  bitwise(operator: 'and' | 'or' | 'xor', a: Limbs, b: Limbs): Limbs {
    return a.map((first, limb) => {
      const second = b[limb]
      if (first !== ZERO && second !== ZERO) return this.compute(limbs[operator], first, second)
      return operator === 'and' ? ZERO : first === ZERO ? second : first
    })
  }

  not(a: Limbs): Limbs {
    return a.map((limb) => this.compute(limbs.xor, limb, this.procedure.constant(-1)))
  }

  add(a: Limbs, b: Limbs, carriedIn: Register = ZERO): Limbs {
    let carry = carriedIn
    return a.map((first, limb) => {
      const second = b[limb]
      if (carry === ZERO && (first === ZERO || second === ZERO)) return first === ZERO ? second : first
      const sum = this.compute(limbs.sum, first, second, carry)
      carry = this.compute(limbs.carry, first, second, sum)
      return sum
    })
  }

  subtract(a: Limbs, b: Limbs): Limbs {
    return this.add(a, this.not(b), this.procedure.constant(1))
  }

  multiply(a: Limbs, b: Limbs): Limbs {
    let total: Limbs = a.map(() => ZERO)
    a.forEach((first, low) => {
      for (let limb = low; limb < a.length && first !== ZERO; limb++) {
        const second = b[limb - low]
        if (second === ZERO) continue
        const product = a.map(() => ZERO)
        product[limb] = this.compute(limbs.lowProduct, first, second)
        if (limb + 1 < a.length) product[limb + 1] = this.compute(limbs.highProduct, first, second)
        total = this.add(total, product)
      }
    })
    return total
  }

  /** Moves the bits left by `count`, which may be negative. `limbAt` also gives what lies beyond each end. */
  shift({ length }: Limbs, count: number, limbAt: (limb: number) => Register): Limbs {
    const [whole, bits] = [count >> 5, count & 31]
    return Array.from({ length }, (_, limb) => {
      const high = limbAt(limb - whole)
      return bits === 0
        ? high
        : this.compute(limbs.funnel, high, limbAt(limb - whole - 1), this.procedure.constant(bits))
    })
  }

  /** A constant is no integer only in code that never runs: that for a variant which its enum does not have. */
  private integerIn(constant: Register): Int {
    const value = this.procedure.initial[constant]
    return typeof value === 'bigint' || Number.isInteger(value) ? (value as Int) : 0
  }
}
