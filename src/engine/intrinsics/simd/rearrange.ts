/** The SIMD intrinsics that move lanes within and between vectors, and that turn masks into bits. */
import type { Int } from '../../../bundle/ids.ts'
import type { Type } from '../../../bundle/types.ts'
import { undefinedBehavior } from '../../finding.ts'
import { Blob } from '../../memory/blob.ts'
import type { Pointer, Provenance } from '../../memory/pointer.ts'
import { format } from '../../memory/store.ts'
import type { AnyFloat } from '../../numeric/float-format.ts'
import { canonical } from '../../numeric/int.ts'
import { returnSlots } from '../../values/slots.ts'
import type { Intrinsic, IntrinsicCall, IntrinsicTable } from '../intrinsic.ts'
import { laneCodecs } from './lanes.ts'
import { type AnyLane, maskReader, parameterVector, resultVector } from './vector.ts'

function isPointer({ kind }: Type): boolean {
  return kind !== 'int' && kind !== 'float'
}

function laneFromSlots(element: Type, first: AnyFloat, provenance: Provenance | null): AnyLane {
  return isPointer(element) ? { address: first as Int, provenance } : first
}

function checkIndex(index: number, count: number): number {
  if (index < count) return index
  throw undefinedBehavior('intrinsic', `SIMD lane ${index} is out of bounds: there are only ${count} lanes`)
}

const insert: Intrinsic = (call) => {
  const vector = resultVector(call)
  return (blob: Blob, index: number, value: AnyFloat, provenance: Provenance | null) => {
    const lanes = vector.unpack(blob)
    lanes[checkIndex(index, vector.count)] = laneFromSlots(vector.element, value, provenance)
    return vector.pack(lanes)
  }
}

const extract: Intrinsic = (call) => {
  const vector = parameterVector(call, 0)
  return (blob: Blob, index: number) => {
    const lane = vector.unpack(blob)[checkIndex(index, vector.count)]
    if (!isPointer(vector.element)) return lane as AnyFloat
    return returnSlots([(lane as Pointer).address, (lane as Pointer).provenance])
  }
}

function shuffler(call: IntrinsicCall): (a: Blob, b: Blob, indexes: readonly number[]) => Blob {
  const [source, result] = [parameterVector(call, 0), resultVector(call)]
  return (a, b, indexes) => {
    const lanes = source.unpack(a).concat(source.unpack(b))
    return result.pack(indexes.map((index) => lanes[checkIndex(index, lanes.length)]))
  }
}

function selector(call: IntrinsicCall): (mask: readonly boolean[], yes: Blob, no: Blob) => Blob {
  const vector = resultVector(call)
  return (mask, yes, no) => {
    const otherwise = vector.unpack(no)
    return vector.pack(vector.unpack(yes).map((value, lane) => (mask[lane] ? value : otherwise[lane])))
  }
}

/** Lane 0 is the lowest bit of a bitmask on a little-endian target, and the highest on a big-endian one. */
function bitOfLane(lane: number, count: number): number {
  return format.littleEndian ? lane : count - 1 - lane
}

/** A bitmask is an integer, or an array of the bytes that the target would store that integer as. */
function readBitmask(type: Type, mask: Int | Blob): bigint {
  if (!(mask instanceof Blob)) return BigInt(mask)
  const bytes = laneCodecs.u8.unpack(mask, type.size)
  const fromHighest = format.littleEndian ? bytes.toReversed() : bytes
  return fromHighest.reduce((bits, byte) => (bits << 8n) | BigInt(byte), 0n)
}

function writeBitmask(type: Type, bits: bigint): Int | Blob {
  if (type.kind === 'int') return canonical(bits)
  const bytes = Array.from({ length: type.size }, (_, index) => Number((bits >> BigInt(8 * index)) & 0xffn))
  if (!format.littleEndian) bytes.reverse()
  return laneCodecs.u8.pack(bytes, type.size)
}

export const simdRearranging: IntrinsicTable = {
  simd_insert: insert,
  simd_insert_dyn: insert,
  simd_extract: extract,
  simd_extract_dyn: extract,
  simd_splat(call) {
    const vector = resultVector(call)
    return (value: AnyFloat, provenance: Provenance | null) =>
      vector.pack(new Array<AnyLane>(vector.count).fill(laneFromSlots(vector.element, value, provenance)))
  },
  simd_shuffle(call) {
    const [shuffle, indexes] = [shuffler(call), parameterVector<number>(call, 2)]
    return (a: Blob, b: Blob, chosen: Blob) => shuffle(a, b, indexes.unpack(chosen))
  },
  simd_shuffle_const_generic(call) {
    const shuffle = shuffler(call)
    const indexes = call.generics.flatMap((generic) =>
      generic.kind === 'constant' ? generic.leaves.map(Number) : [],
    )
    return (a: Blob, b: Blob) => shuffle(a, b, indexes)
  },
  simd_select(call) {
    const [read, select] = [maskReader(call, 0), selector(call)]
    return (mask: Blob, yes: Blob, no: Blob) => select(read(mask), yes, no)
  },
  simd_select_bitmask(call) {
    const [{ count }, select] = [resultVector(call), selector(call)]
    return (bitmask: Int | Blob, yes: Blob, no: Blob) => {
      const bits = readBitmask(call.parameters[0], bitmask)
      const mask = Array.from(
        { length: count },
        (_, lane) => ((bits >> BigInt(bitOfLane(lane, count))) & 1n) === 1n,
      )
      return select(mask, yes, no)
    }
  },
  simd_bitmask(call) {
    const [{ count }, read] = [parameterVector(call, 0), maskReader(call, 0)]
    if (count <= 32 && call.result.kind === 'int') {
      return (mask: Blob) =>
        read(mask).reduce((bits, set, lane) => (set ? bits | (1 << bitOfLane(lane, count)) : bits), 0) >>> 0
    }
    return (mask: Blob) =>
      writeBitmask(
        call.result,
        read(mask).reduce((bits, set, lane) => bits | (BigInt(set) << BigInt(bitOfLane(lane, count))), 0n),
      )
  },
}
