/** Reads and writes of a value that is one integer or pointer, where a single call does it all. */
import {
  readI32,
  readSlicePointer,
  readThinPointer,
  readU8,
  readU32,
  readU64,
  write8,
  write32,
  write64,
  writeSlicePointer,
  writeThinPointer,
} from '../checks/scalar-access.ts'
import { emitReceive } from '../code/results.ts'
import type { Code } from '../code/scope.ts'
import type { Shape } from '../values/shapes.ts'
import type { SlotFunction } from '../values/slots.ts'
import type { FrameWriter } from './frame.ts'
import type { MemoryPlace } from './places.ts'
import { emitValueCheck } from './value-checks.ts'

/** By size in bytes. */
type BySize = Readonly<Record<number, SlotFunction | undefined>>
const unsignedReaders: BySize = { 1: readU8, 4: readU32, 8: readU64 }
const signedReaders: BySize = { 4: readI32 }
const writers: BySize = { 1: write8, 4: write32, 8: write64 }

/** The integer or pointer that is the whole of a value, through any wrappers. */
function soleLeaf(shape: Shape): Shape | undefined {
  if (shape.kind === 'pointer') return shape.slotCount < 4 ? shape : undefined
  if (shape.kind === 'scalar') return shape.type.kind === 'float' ? undefined : shape
  if (shape.kind !== 'record' || shape.type.uninhabited) return undefined
  const part = shape.parts.find(({ shape: { type } }) => type.size === shape.type.size)
  return part && soleLeaf(part.shape)
}

function leafOf(out: FrameWriter, place: MemoryPlace): Shape | undefined {
  return out.isExact || out.program.mode.alignment !== 'address' ? undefined : soleLeaf(place.shape)
}

/** False if the value is of another kind, and nothing has been emitted. */
export function emitScalarRead(out: FrameWriter, place: MemoryPlace, targets: readonly Code[]): boolean {
  const leaf = leafOf(out, place)
  if (leaf === undefined) return false
  const { type, slotCount } = leaf
  const readers = type.kind === 'int' && type.signed ? signedReaders : unsignedReaders
  const reader = slotCount === 1 ? readers[type.size] : slotCount === 2 ? readThinPointer : readSlicePointer
  if (reader === undefined) return false
  emitReceive(out, targets, out.scope.call(reader, place.address, place.tag, place.offset, place.align))
  emitValueCheck(out.program, out, place.shape, targets)
  return true
}

export function emitScalarWrite(out: FrameWriter, place: MemoryPlace, values: readonly Code[]): boolean {
  const leaf = leafOf(out, place)
  if (leaf === undefined) return false
  const { type, slotCount } = leaf
  const writer = slotCount === 1 ? writers[type.size] : slotCount === 2 ? writeThinPointer : writeSlicePointer
  if (writer === undefined) return false
  out.emit(out.scope.call(writer, place.address, place.tag, place.offset, place.align, ...values))
  return true
}
