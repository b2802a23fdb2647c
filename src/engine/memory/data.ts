/** Checked reads and writes of plain data, for system functions. Scalars must be naturally aligned. */
import type { ByteSize, Int } from '../../bundle/ids.ts'
import { undefinedBehavior } from '../finding.ts'
import { copyStored } from './blob.ts'
import type { Memory } from './memory.ts'
import { offsetBy, type Pointer, startOf } from './pointer.ts'
import { checkInitialized, intLoader, intStorer, loadAddress, storePointer } from './scalars.ts'
import { bytes, format, INITIALIZED, setStates } from './store.ts'
import { loadProvenance } from './stored-provenance.ts'

/** A 64-bit integer needs only 4 bytes of alignment on some 32-bit targets. */
function alignFor(size: ByteSize): ByteSize {
  return Math.min(size, format.pointerSize)
}

export function readInt(
  memory: Memory,
  at: Pointer,
  size: ByteSize,
  signed: boolean,
  align = alignFor(size),
): Int {
  return intLoader(size, signed)(memory.read(at.address, at.provenance, size, align))
}

export function writeInt(
  memory: Memory,
  at: Pointer,
  size: ByteSize,
  value: Int,
  align = alignFor(size),
): void {
  intStorer(size)(memory.write(at.address, at.provenance, size, align), value)
}

export function readPointer(memory: Memory, at: Pointer): Pointer {
  const index = memory.read(at.address, at.provenance, format.pointerSize, format.pointerSize)
  return { address: loadAddress(index), provenance: loadProvenance(index) }
}

export function writePointer(memory: Memory, at: Pointer, value: Pointer): void {
  const index = memory.write(at.address, at.provenance, format.pointerSize, format.pointerSize)
  storePointer(index, value.address, value.provenance)
}

/** A copy of bytes that must all be initialised. */
export function readBytes(memory: Memory, at: Pointer, size: Int): Uint8Array {
  const index = memory.read(at.address, at.provenance, size)
  checkInitialized(index, size as number)
  return bytes.slice(index, index + (size as number))
}

export function writeBytes(memory: Memory, at: Pointer, data: Uint8Array): void {
  const index = memory.write(at.address, at.provenance, data.length)
  bytes.set(data, index)
  setStates(index, data.length, INITIALIZED)
}

export function fillBytes(memory: Memory, at: Pointer, size: Int, byte: number, align = 1): void {
  const index = memory.write(at.address, at.provenance, size, align)
  bytes.fill(byte, index, index + (size as number))
  setStates(index, size as number, INITIALIZED)
}

/** Keeps provenance and uninitialised bytes. Unless `mayOverlap`, an overlap is undefined behaviour. */
export function copyBytes(memory: Memory, to: Pointer, from: Pointer, size: Int, mayOverlap: boolean): void {
  const source = memory.read(from.address, from.provenance, size)
  const target = memory.write(to.address, to.provenance, size)
  if (!mayOverlap) checkDisjoint(target, source, size as number)
  copyStored(target, source, size as number)
}

export function checkDisjoint(to: number, from: number, size: ByteSize): void {
  if (Math.abs(to - from) < size) {
    throw undefinedBehavior('intrinsic', 'the source and destination of a non-overlapping copy overlap')
  }
}

/** The units before the terminating zero. Each is read alone, so nothing past the zero is touched. */
export function readTerminated(memory: Memory, at: Pointer, unitSize: ByteSize): number[] {
  const units: number[] = []
  for (;;) {
    const unit = readInt(memory, offsetBy(at, units.length * unitSize), unitSize, false) as number
    if (unit === 0) return units
    units.push(unit)
  }
}

export function readCString(memory: Memory, at: Pointer): Uint8Array {
  return Uint8Array.from(readTerminated(memory, at, 1))
}

/** Memory that the system owns, holding `data`. */
export function allocateBytes(memory: Memory, data: Uint8Array, align = 1, mutable = true): Pointer {
  const allocation = memory.allocate(data.length, align, 'runtime', mutable)
  const index = allocation.base + allocation.storeDelta
  bytes.set(data, index)
  setStates(index, data.length, INITIALIZED)
  return startOf(allocation)
}
