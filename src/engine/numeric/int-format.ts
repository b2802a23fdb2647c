import type { Int } from '../../bundle/ids.ts'
import type { Type } from '../../bundle/types.ts'
import { canonical } from './int.ts'

/** An integer type, as arithmetic sees it. There is one object for each width and sign. */
export interface IntFormat {
  /** Such as `i32`. A `usize` goes by the name of its width. */
  readonly name: string
  readonly bits: number
  readonly signed: boolean
  readonly min: Int
  readonly max: Int
}

const formats = new Map<number, IntFormat>()

export function intFormat(bits: number, signed: boolean): IntFormat {
  const key = signed ? -bits : bits
  let format = formats.get(key)
  if (format === undefined) {
    const limit = 1n << BigInt(signed ? bits - 1 : bits)
    const name = `${signed ? 'i' : 'u'}${bits}`
    format = { name, bits, signed, min: signed ? canonical(-limit) : 0, max: canonical(limit - 1n) }
    formats.set(key, format)
  }
  return format
}

/** `bool`, `char` and addresses count as unsigned integers. */
export function intFormatOf(type: Type): IntFormat {
  return intFormat(type.size * 8, type.kind === 'int' && type.signed)
}

export function fits(value: Int, { min, max }: IntFormat): boolean {
  return value >= min && value <= max
}

export function saturate(value: bigint, { min, max }: IntFormat): Int {
  return value < min ? min : value > max ? max : canonical(value)
}
