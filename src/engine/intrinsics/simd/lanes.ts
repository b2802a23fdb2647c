/** A vector is a `Blob`. These take it apart into lanes, held as variables hold them, and put it together. */
import type { ByteSize, Int } from '../../../bundle/ids.ts'
import { undefinedBehavior } from '../../finding.ts'
import { Blob } from '../../memory/blob.ts'
import type { Pointer, Provenance } from '../../memory/pointer.ts'
import { EACH_BYTE, format } from '../../memory/store.ts'
import type { Fragment, PointerList } from '../../memory/stored-provenance.ts'
import { type Float, f32FromBits, f32ToBits, f64FromBits, f64ToBits } from '../../numeric/float.ts'
import { canonical } from '../../numeric/int.ts'
import { swapBytes32 } from '../../numeric/int-bits.ts'
import { high32, join64, low32 } from '../../numeric/int64.ts'

export interface LaneCodec<Lane> {
  readonly size: ByteSize
  /** The first `count` lanes, which must be initialised. Numbers lose any provenance. */
  unpack(blob: Blob, count: number): Lane[]
  /** Integers wrap to the lane's width. Bytes after the last lane are left uninitialised. */
  pack(lanes: readonly Lane[], size: ByteSize): Blob
}

/** The states of the word at `offset`, when bytes up to `end` are initialised. */
function statesUpTo(end: ByteSize, offset: ByteSize): number {
  return end - offset >= 4 ? EACH_BYTE : end > offset ? EACH_BYTE >>> (32 - 8 * (end - offset)) : 0
}

function checkInitialized({ words }: Blob, end: ByteSize): void {
  for (let offset = 0; offset < end; offset += 4) {
    const needed = statesUpTo(end, offset)
    if ((words[(offset >> 1) + 1] & needed) !== needed) {
      throw undefinedBehavior('uninitialized', 'use of a SIMD vector that is partly uninitialised')
    }
  }
}

function zeroedWords(size: ByteSize, end: ByteSize): number[] {
  const words = new Array<number>(((size + 3) >> 2) << 1)
  for (let offset = 0; offset < size; offset += 4) {
    words[offset >> 1] = 0
    words[(offset >> 1) + 1] = statesUpTo(end, offset)
  }
  return words
}

/** Lanes of up to four bytes. Each lies within one of the blob's words, which are little-endian. */
function narrowInts(size: ByteSize, signed: boolean): LaneCodec<number> {
  const spare = 32 - 8 * size
  return {
    size,
    unpack(blob, count) {
      checkInitialized(blob, count * size)
      const lanes = new Array<number>(count)
      for (let lane = 0, offset = 0; lane < count; lane++, offset += size) {
        const low = blob.words[(offset >> 2) << 1] >> (offset << 3)
        const top = format.littleEndian ? low << spare : swapBytes32(low)
        lanes[lane] = signed ? top >> spare : top >>> spare
      }
      return lanes
    },
    pack(lanes, total) {
      const words = zeroedWords(total, lanes.length * size)
      for (let lane = 0, offset = 0; lane < lanes.length; lane++, offset += size) {
        const top = lanes[lane] << spare
        words[(offset >> 2) << 1] |= (format.littleEndian ? top >>> spare : swapBytes32(top)) << (offset << 3)
      }
      return new Blob(total, words, null)
    },
  }
}

/** Lanes that are each two lanes of another codec. */
function doubled<Half, Lane>(
  half: LaneCodec<Half>,
  join: (low: Half, high: Half) => Lane,
  split: (lane: Lane) => [low: Half, high: Half],
): LaneCodec<Lane> {
  return {
    size: half.size * 2,
    unpack(blob, count) {
      const halves = half.unpack(blob, count * 2)
      const low = format.littleEndian ? 0 : 1
      const lanes: Lane[] = []
      for (let at = 0; at < halves.length; at += 2) lanes.push(join(halves[at + low], halves[at + 1 - low]))
      return lanes
    },
    pack(lanes, size) {
      const halves: Half[] = []
      for (const lane of lanes) {
        const [low, high] = split(lane)
        halves.push(format.littleEndian ? low : high, format.littleEndian ? high : low)
      }
      return half.pack(halves, size)
    },
  }
}

function converted<Bits, Lane>(
  bits: LaneCodec<Bits>,
  from: (bits: Bits) => Lane,
  to: (lane: Lane) => Bits,
): LaneCodec<Lane> {
  return {
    size: bits.size,
    unpack: (blob, count) => bits.unpack(blob, count).map(from),
    pack: (lanes, size) => bits.pack(lanes.map(to), size),
  }
}

const i32 = narrowInts(4, true)
const u32 = narrowInts(4, false)

function ints64(signed: boolean): LaneCodec<Int> {
  return doubled<number, Int>(
    i32,
    (low, high) => join64(low, high, signed),
    (lane) => [low32(lane), high32(lane)],
  )
}

function ints128(signed: boolean): LaneCodec<Int> {
  return doubled<Int, Int>(
    ints64(signed),
    (low, high) => canonical((BigInt(high) << 64n) | BigInt.asUintN(64, BigInt(low))),
    (lane) => [lane, BigInt(lane) >> 64n],
  )
}

const u64 = ints64(false)

export const laneCodecs = {
  i8: narrowInts(1, true),
  u8: narrowInts(1, false),
  i16: narrowInts(2, true),
  u16: narrowInts(2, false),
  i32,
  u32,
  i64: ints64(true),
  u64,
  i128: ints128(true),
  u128: ints128(false),
  f32: converted<number, Float>(u32, f32FromBits, f32ToBits),
  f64: converted<Int, Float>(u64, f64FromBits, f64ToBits),
}

/** The provenance of the pointer at `offset`: that of a whole pointer, or of all its pieces in order. */
function provenanceAt(list: PointerList, offset: ByteSize, size: ByteSize): Provenance | null {
  const first = list.indexOf(offset)
  if (first < 0) return null
  const item = list[first + 1] as Provenance | Fragment
  if (!('position' in item)) return item
  for (let position = 0; position < size; position++) {
    if (list[first + 2 * position] !== offset + position) return null
    const piece = list[first + 2 * position + 1] as Fragment
    if (piece.position !== position || piece.provenance !== item.provenance) return null
  }
  return item.provenance
}

export function pointerLanes(size: ByteSize): LaneCodec<Pointer> {
  const addresses: LaneCodec<Int> = size === 8 ? u64 : u32
  return {
    size,
    unpack: (blob, count) =>
      addresses.unpack(blob, count).map((address, lane) => ({
        address,
        provenance: provenanceAt(blob.pointers ?? [], lane * size, size),
      })),
    pack(lanes, total) {
      const { words } = addresses.pack(
        lanes.map(({ address }) => address),
        total,
      )
      const pointers = lanes.flatMap(({ provenance }, lane) => (provenance ? [lane * size, provenance] : []))
      return new Blob(total, words, pointers.length > 0 ? pointers : null)
    },
  }
}
