/**
 * The commonest reads and writes, each as one call: the check of the access, then the load or store. They are
 * written out one by one, since V8 would share one body among closures and specialise it to none.
 */
import type { ByteSize, Int } from '../../bundle/ids.ts'
import type { Address, Provenance } from '../memory/pointer.ts'
import {
  loadAddress,
  loadHighHalf,
  loadI32,
  loadLowHalf,
  loadU8,
  loadU32,
  loadU64,
  store8,
  store32,
  store64,
  storePointer,
} from '../memory/scalars.ts'
import { format, type StoreIndex } from '../memory/store.ts'
import { loadProvenance } from '../memory/stored-provenance.ts'
import { registers } from '../values/registers.ts'
import { returnSlots } from '../values/slots.ts'
import { read, write } from './access.ts'

type Tag = Provenance | null

export function readU8(base: Address, tag: Tag, offset: number, align: ByteSize): number {
  return loadU8(read(base, tag, offset, 1, align))
}

export function readU32(base: Address, tag: Tag, offset: number, align: ByteSize): number {
  return loadU32(read(base, tag, offset, 4, align))
}

export function readI32(base: Address, tag: Tag, offset: number, align: ByteSize): number {
  return loadI32(read(base, tag, offset, 4, align))
}

export function readU64(base: Address, tag: Tag, offset: number, align: ByteSize): Int {
  return loadU64(read(base, tag, offset, 8, align))
}

/** A 64-bit integer as its two limbs. */
export function loadHalves(index: StoreIndex): number {
  const low = loadLowHalf(index)
  registers.r1 = loadHighHalf(index)
  return low
}

export function storeHalves(index: StoreIndex, low: number, high: number): void {
  store32(index, format.littleEndian ? low : high)
  store32(index + 4, format.littleEndian ? high : low)
}

export function loadThinPointer(index: StoreIndex): Address {
  const address = loadAddress(index)
  registers.r1 = loadProvenance(index)
  return address
}

export function loadSlicePointer(index: StoreIndex): Address {
  const address = loadThinPointer(index)
  registers.r2 = loadAddress(index + format.pointerSize)
  return address
}

export function loadDynamicPointer(index: StoreIndex): Address {
  const [address, second] = [loadAddress(index), index + format.pointerSize]
  return returnSlots([address, loadProvenance(index), loadAddress(second), loadProvenance(second)]) as Address
}

/** `vtable` is missing where the metadata is a length. */
export function storeWidePointer(
  index: StoreIndex,
  address: Address,
  tag: Tag,
  metadata: Int,
  vtable: Tag = null,
): void {
  storePointer(index, address, tag)
  storePointer(index + format.pointerSize, metadata, vtable)
}

export function readThinPointer(base: Address, tag: Tag, offset: number, align: ByteSize): Address {
  return loadThinPointer(read(base, tag, offset, format.pointerSize, align))
}

export function readSlicePointer(base: Address, tag: Tag, offset: number, align: ByteSize): Address {
  return loadSlicePointer(read(base, tag, offset, 2 * format.pointerSize, align))
}

export function write8(base: Address, tag: Tag, offset: number, align: ByteSize, value: Int): void {
  store8(write(base, tag, offset, 1, align), value)
}

export function write32(base: Address, tag: Tag, offset: number, align: ByteSize, value: Int): void {
  store32(write(base, tag, offset, 4, align), value)
}

export function write64(base: Address, tag: Tag, offset: number, align: ByteSize, value: Int): void {
  store64(write(base, tag, offset, 8, align), value)
}

export function writeThinPointer(
  base: Address,
  tag: Tag,
  offset: number,
  align: ByteSize,
  address: Address,
  provenance: Tag,
): void {
  storePointer(write(base, tag, offset, format.pointerSize, align), address, provenance)
}

export function writeSlicePointer(
  base: Address,
  tag: Tag,
  offset: number,
  align: ByteSize,
  address: Address,
  provenance: Tag,
  length: Int,
): void {
  storeWidePointer(write(base, tag, offset, 2 * format.pointerSize, align), address, provenance, length, null)
}
