/** How a processor's instruction is defined: how it sees each operand, and what it computes. */
import type { Int } from '../../../bundle/ids.ts'
import type { Type } from '../../../bundle/types.ts'
import { type Finding, undefinedBehavior } from '../../finding.ts'
import type { Blob } from '../../memory/blob.ts'
import type { Pointer } from '../../memory/pointer.ts'
import type { Float } from '../../numeric/float.ts'
import { wrap } from '../../numeric/int.ts'
import { intFormatOf } from '../../numeric/int-format.ts'
import { returnSlots, type Slot } from '../../values/slots.ts'
import type { Intrinsic, IntrinsicCall, IntrinsicTable } from '../intrinsic.ts'
import { type LaneCodec, laneCodecs } from './lanes.ts'
import { isVector } from './vector.ts'

/** A vector is seen as lanes of the named type, whatever lanes its Rust type has. */
export interface Operands {
  i8: number[]
  u8: number[]
  i16: number[]
  u16: number[]
  i32: number[]
  u32: number[]
  i64: Int[]
  u64: Int[]
  f32: Float[]
  f64: Float[]
  /** An integer of at most 32 bits, such as an immediate. */
  number: number
  /** An integer of any width, taken as unsigned. As a result it wraps to fit. */
  bigint: bigint
  pointer: Pointer
}

/** Lanes that a vector result lacks are zero. */
interface Results extends Omit<Operands, 'pointer'> {
  /** Two integers, such as a carry flag and a sum. */
  pair: [Int, Int]
  // biome-ignore lint/suspicious/noConfusingVoidType: it is the return type of an instruction with no result
  void: void
}

function fitsOperand(name: keyof Operands | keyof Results, type: Type): boolean {
  if (name === 'number') return type.kind === 'int' && type.size <= 4
  if (name === 'bigint') return type.kind === 'int'
  if (name === 'pointer') return type.kind === 'pointer' && type.size <= 8
  if (name === 'pair') return type.kind === 'struct' && type.fields.length === 2
  return name === 'void' ? type.size === 0 : isVector(type)
}

function readOperand(name: keyof Operands, type: Type, slots: Slot[]): Operands[keyof Operands] {
  const slot = slots.shift()
  if (name === 'number') return slot as number
  if (name === 'bigint') return BigInt.asUintN(type.size * 8, BigInt(slot as Int))
  if (name === 'pointer') return { address: slot, provenance: slots.shift() } as Pointer
  return laneCodecs[name].unpack(slot as Blob, type.size / laneCodecs[name].size)
}

function fitted(value: Int, type: Type): Int {
  const { bits, signed } = intFormatOf(type)
  return wrap(value, bits, signed)
}

function writeResult(name: keyof Results, { bundle, result }: IntrinsicCall, value: unknown): Slot {
  if (name === 'void') return undefined
  if (name === 'number' || name === 'bigint') return fitted(value as Int, result)
  if (name === 'pair') {
    const fields = result.kind === 'struct' ? result.fields : []
    return returnSlots(fields.map((field, index) => fitted((value as Int[])[index], bundle.type(field.type))))
  }
  const codec: LaneCodec<unknown> = laneCodecs[name]
  const lanes = value as unknown[]
  return codec.pack(
    sequence(result.size / codec.size, (lane) => lanes[lane] ?? 0),
    result.size,
  )
}

/** A fault of the call itself is reported only if the call is made. */
function failing(finding: Finding): () => never {
  return () => {
    throw finding
  }
}

export function instruction<const Names extends readonly (keyof Operands)[], Name extends keyof Results>(
  operands: Names,
  result: Name,
  run: (...args: { [Index in keyof Names]: Operands[Names[Index]] }) => Results[Name],
): Intrinsic {
  return (call) => {
    const { parameters } = call
    const fits =
      parameters.length === operands.length &&
      operands.every((name, index) => fitsOperand(name, parameters[index])) &&
      fitsOperand(result, call.result)
    if (!fits) {
      return failing(
        undefinedBehavior('invalid-call', `\`${call.name}\` is declared with the wrong signature`),
      )
    }
    return (...slots: Slot[]) => {
      const args = operands.map((name, index) => readOperand(name, parameters[index], slots))
      return writeResult(result, call, (run as unknown as (...args: unknown[]) => unknown)(...args))
    }
  }
}

/** An `llvm.*` function, with the target features that it needs. */
export type Instruction = Intrinsic & { readonly features: readonly string[] }
export type InstructionTable = Readonly<Record<string, Instruction>>

/** As in Miri, a feature counts only if the whole program is compiled with it. */
function requiring(features: readonly string[], intrinsic: Intrinsic): Instruction {
  const checked: Intrinsic = (call) => {
    const missing = features.find((feature) => !call.bundle.manifest.target.features.includes(feature))
    if (missing === undefined) return intrinsic(call)
    return failing(
      undefinedBehavior(
        'intrinsic',
        `\`${call.name}\` needs the target feature \`${missing}\`, which is not enabled`,
        {
          help: [`enable it for the whole program, with \`-Ctarget-feature=+${missing}\` in RUSTFLAGS`],
        },
      ),
    )
  }
  return Object.assign(checked, { features })
}

/** Gives each instruction its full symbol name, and the target features that it needs. */
export function family(prefix: string, features: readonly string[], table: IntrinsicTable): InstructionTable {
  return Object.fromEntries(
    Object.entries(table).map(([name, intrinsic]) => [prefix + name, requiring(features, intrinsic)]),
  )
}

export function sequence<T>(count: number, item: (index: number) => T): T[] {
  const items = new Array<T>(count)
  for (let index = 0; index < count; index++) items[index] = item(index)
  return items
}

export function sum(count: number, term: (index: number) => number): number {
  let total = 0
  for (let index = 0; index < count; index++) total += term(index)
  return total
}

export function bit(value: number, index: number): number {
  return (value >> index) & 1
}

export function clamp(value: number, least: number, most: number): number {
  return Math.min(Math.max(value, least), most)
}
