import type { Bundle } from '../../../bundle/bundle.ts'
import type { ByteSize, Int } from '../../../bundle/ids.ts'
import type { Type } from '../../../bundle/types.ts'
import { undefinedBehavior, unsupported } from '../../finding.ts'
import type { Blob } from '../../memory/blob.ts'
import type { Pointer } from '../../memory/pointer.ts'
import type { AnyFloat } from '../../numeric/float-format.ts'
import { intFormatOf } from '../../numeric/int-format.ts'
import type { IntrinsicCall } from '../intrinsic.ts'
import { type LaneCodec, laneCodecs, pointerLanes } from './lanes.ts'

export type AnyLane = AnyFloat | Pointer

export function isVector(type: Type): boolean {
  return type.kind === 'struct' && type.role === 'simd'
}

function codecOf(element: Type): LaneCodec<AnyLane> {
  if (element.kind !== 'int' && element.kind !== 'float') return pointerLanes(element.size)
  // An `f16` or `f128` is held as its bits.
  const isNumber = element.kind === 'float' && (element.size === 4 || element.size === 8)
  const name = isNumber ? `f${element.size * 8}` : intFormatOf(element).name
  return laneCodecs[name as keyof typeof laneCodecs]
}

/** A `repr(simd)` type. The intrinsic that uses it knows what `Lane` is. */
export class Vector<Lane extends AnyLane = AnyLane> {
  readonly element: Type
  readonly count: number
  readonly size: ByteSize
  readonly codec: LaneCodec<Lane>

  constructor(bundle: Bundle, type: Type) {
    const array = type.kind === 'struct' && isVector(type) ? bundle.type(type.fields[0].type) : undefined
    if (array?.kind !== 'array') throw unsupported(`a SIMD intrinsic on \`${type.name}\`, which is no vector`)
    this.element = bundle.type(array.element)
    this.count = Number(array.length)
    this.size = type.size
    this.codec = codecOf(this.element) as LaneCodec<Lane>
  }

  unpack(blob: Blob): Lane[] {
    return this.codec.unpack(blob, this.count)
  }

  pack(lanes: readonly Lane[]): Blob {
    return this.codec.pack(lanes, this.size)
  }
}

export function parameterVector<Lane extends AnyLane = AnyLane>(
  { bundle, parameters }: IntrinsicCall,
  index: number,
): Vector<Lane> {
  return new Vector(bundle, parameters[index])
}

export function resultVector<Lane extends AnyLane = AnyLane>({
  bundle,
  result,
}: IntrinsicCall): Vector<Lane> {
  return new Vector(bundle, result)
}

/** Reads the mask that is the parameter at `index`. */
export function maskReader(call: IntrinsicCall, index: number): (mask: Blob) => boolean[] {
  const { element, count } = parameterVector(call, index)
  const signed: LaneCodec<Int> = laneCodecs[`i${element.size * 8}` as 'i8' | 'i64']
  return (mask) =>
    signed.unpack(mask, count).map((value, lane) => {
      if (value === 0 || value === -1) return value === -1
      throw undefinedBehavior('intrinsic', `lane ${lane} of a SIMD mask is neither all zeros nor all ones`, {
        details: [`its value is ${value}`],
      })
    })
}
