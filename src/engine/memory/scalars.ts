/** Scalars in the store. A load needs initialised bytes, and an integer never keeps provenance. */
import type { ByteSize, Int } from '../../bundle/ids.ts'
import { countOf, type Finding, undefinedBehavior } from '../finding.ts'
import { type Float, f32FromBits, f64FromBits } from '../numeric/float.ts'
import { canonical } from '../numeric/int.ts'
import type { Address, Provenance } from './pointer.ts'
import {
  bytes,
  byteView,
  EACH_BYTE,
  firstUninitialized,
  format,
  INITIALIZED,
  type StoreIndex,
  states,
  stateView,
} from './store.ts'
import { storeProvenance } from './stored-provenance.ts'

const WORD = 2 ** 32
/** A 64-bit value whose high word is below this, in magnitude, is a safe integer. */
const SAFE_HIGH = 2 ** 21

const SHOWN_BYTES = 32

/** Bytes as hexadecimal, with `__` for those that are uninitialised. */
export function dumpBytes(index: StoreIndex, size: ByteSize): string {
  const shown = Array.from({ length: Math.min(size, SHOWN_BYTES) }, (_, offset) =>
    states[index + offset] ? bytes[index + offset].toString(16).padStart(2, '0') : '__',
  )
  return `${shown.join(' ')}${size > SHOWN_BYTES ? ' …' : ''}`
}

export function uninitializedRead(index: StoreIndex, size: ByteSize): Finding {
  const first = firstUninitialized(index, size)
  const which =
    first > 0 ? `are initialised only up to byte ${first}` : `${size === 1 ? 'is' : 'are'} uninitialised`
  return undefinedBehavior('uninitialized', `read of ${countOf(size, 'byte')} that ${which}`, {
    details: [`the bytes are ${dumpBytes(index, size)}`],
    storeIndex: index,
  })
}

export function checkInitialized(index: StoreIndex, size: ByteSize): void {
  if (firstUninitialized(index, size) >= 0) throw uninitializedRead(index, size)
}

function need2(index: StoreIndex): void {
  if ((stateView.getUint16(index, true) & 0x0101) !== 0x0101) throw uninitializedRead(index, 2)
}

function need4(index: StoreIndex): void {
  if ((stateView.getInt32(index, true) & EACH_BYTE) !== EACH_BYTE) throw uninitializedRead(index, 4)
}

function need8(index: StoreIndex): void {
  const both = stateView.getInt32(index, true) & stateView.getInt32(index + 4, true)
  if ((both & EACH_BYTE) !== EACH_BYTE) throw uninitializedRead(index, 8)
}

export function loadU8(index: StoreIndex): number {
  if (states[index] === 0) throw uninitializedRead(index, 1)
  return bytes[index]
}

export function loadI8(index: StoreIndex): number {
  return (loadU8(index) << 24) >> 24
}

export function loadU16(index: StoreIndex): number {
  need2(index)
  return byteView.getUint16(index, format.littleEndian)
}

export function loadI16(index: StoreIndex): number {
  return (loadU16(index) << 16) >> 16
}

export function loadI32(index: StoreIndex): number {
  need4(index)
  return byteView.getInt32(index, format.littleEndian)
}

export function loadU32(index: StoreIndex): number {
  return loadI32(index) >>> 0
}

export function loadU64(index: StoreIndex): Int {
  need8(index)
  if (format.littleEndian) {
    const low = byteView.getInt32(index, true)
    if (low >= 0 && byteView.getInt32(index + 4, true) === 0) return low
  }
  return loadLarge(index, false)
}

export function loadI64(index: StoreIndex): Int {
  need8(index)
  if (format.littleEndian) {
    const low = byteView.getInt32(index, true)
    if (byteView.getInt32(index + 4, true) === low >> 31) return low
  }
  return loadLarge(index, true)
}

/** Bits 0 to 31 of a 64-bit integer, all of which must be initialised. */
export function loadLowHalf(index: StoreIndex): number {
  need8(index)
  return byteView.getInt32(format.littleEndian ? index : index + 4, format.littleEndian)
}

/** Follows `loadLowHalf`. */
export function loadHighHalf(index: StoreIndex): number {
  return byteView.getInt32(format.littleEndian ? index + 4 : index, format.littleEndian)
}

function loadLarge(index: StoreIndex, signed: boolean): Int {
  const little = format.littleEndian
  const high = byteView.getInt32(little ? index + 4 : index, little)
  if (high < SAFE_HIGH && high > (signed ? -SAFE_HIGH : -1)) {
    return high * WORD + byteView.getUint32(little ? index : index + 4, little)
  }
  return signed ? canonical(byteView.getBigInt64(index, little)) : byteView.getBigUint64(index, little)
}

function load128(index: StoreIndex, signed: boolean): Int {
  checkInitialized(index, 16)
  const little = format.littleEndian
  const highAt = little ? index + 8 : index
  const high = signed ? byteView.getBigInt64(highAt, little) : byteView.getBigUint64(highAt, little)
  return canonical((high << 64n) | byteView.getBigUint64(little ? index : index + 8, little))
}

export function loadU128(index: StoreIndex): Int {
  return load128(index, false)
}

export function loadI128(index: StoreIndex): Int {
  return load128(index, true)
}

export function loadF32(index: StoreIndex): Float {
  need4(index)
  const value = byteView.getFloat32(index, format.littleEndian)
  return Number.isNaN(value) ? f32FromBits(loadU32(index)) : value
}

export function loadF64(index: StoreIndex): Float {
  need8(index)
  const value = byteView.getFloat64(index, format.littleEndian)
  return Number.isNaN(value) ? f64FromBits(loadU64(index)) : value
}

export function store8(index: StoreIndex, value: Int): void {
  bytes[index] = value as number
  states[index] = INITIALIZED
}

export function store16(index: StoreIndex, value: Int): void {
  byteView.setUint16(index, value as number, format.littleEndian)
  stateView.setUint16(index, 0x0101, true)
}

export function store32(index: StoreIndex, value: Int): void {
  byteView.setInt32(index, value as number, format.littleEndian)
  stateView.setInt32(index, EACH_BYTE, true)
}

export function store64(index: StoreIndex, value: Int): void {
  if (typeof value === 'number' && (value | 0) === value && format.littleEndian) {
    byteView.setInt32(index, value, true)
    byteView.setInt32(index + 4, value >> 31, true)
  } else {
    storeLarge(index, value)
  }
  stateView.setInt32(index, EACH_BYTE, true)
  stateView.setInt32(index + 4, EACH_BYTE, true)
}

function storeLarge(index: StoreIndex, value: Int): void {
  const little = format.littleEndian
  if (typeof value === 'bigint') {
    byteView.setBigUint64(index, value, little)
  } else {
    byteView.setInt32(little ? index : index + 4, value, little)
    byteView.setInt32(little ? index + 4 : index, Math.floor(value / WORD), little)
  }
}

export function store128(index: StoreIndex, value: Int): void {
  const wide = BigInt(value)
  store64(format.littleEndian ? index : index + 8, wide)
  store64(format.littleEndian ? index + 8 : index, wide >> 64n)
}

export function storeF32(index: StoreIndex, value: Float): void {
  store32(index, typeof value === 'number' ? 0 : value.bits)
  if (typeof value === 'number') byteView.setFloat32(index, value, format.littleEndian)
}

export function storeF64(index: StoreIndex, value: Float): void {
  store64(index, typeof value === 'number' ? 0 : value.bits)
  if (typeof value === 'number') byteView.setFloat64(index, value, format.littleEndian)
}

/** A pointer's address, or a `usize`. */
export function loadAddress(index: StoreIndex): Address {
  return format.pointerSize === 8 ? loadU64(index) : loadU32(index)
}

export function storePointer(index: StoreIndex, address: Address, provenance: Provenance | null): void {
  if (format.pointerSize === 8) store64(index, address)
  else store32(index, address)
  if (provenance !== null) storeProvenance(index, provenance)
}

type Loader = (index: StoreIndex) => Int
type Storer = (index: StoreIndex, value: Int) => void

const unsignedLoaders: Record<number, Loader> = {
  1: loadU8,
  2: loadU16,
  4: loadU32,
  8: loadU64,
  16: loadU128,
}
const signedLoaders: Record<number, Loader> = {
  1: loadI8,
  2: loadI16,
  4: loadI32,
  8: loadI64,
  16: loadI128,
}
const storers: Record<number, Storer> = { 1: store8, 2: store16, 4: store32, 8: store64, 16: store128 }

export function intLoader(size: ByteSize, signed: boolean): Loader {
  return (signed ? signedLoaders : unsignedLoaders)[size]
}

/** The value may be given signed or unsigned. */
export function intStorer(size: ByteSize): Storer {
  return storers[size]
}
