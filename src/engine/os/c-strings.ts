/** Zero-terminated strings in the program's memory. */
import type { Int } from '../../bundle/ids.ts'
import { allocateBytes, readBytes, writeBytes } from '../memory/data.ts'
import { prepare } from '../memory/deferred-clearing.ts'
import type { Pointer } from '../memory/pointer.ts'
import { checkInitialized } from '../memory/scalars.ts'
import { bytes, states } from '../memory/store.ts'
import type { Machine } from '../runtime/machine.ts'
import { decodeText, encodeText } from './text.ts'

/**
 * The offset of the first byte that `isEnd` accepts, or `limit`. The bytes up to and including it count as
 * read, and no others: C's searches behave as if they stopped there.
 */
export function scan(
  { memory }: Machine,
  at: Pointer,
  isEnd: (byte: number, offset: number) => boolean,
  limit: Int = Number.POSITIVE_INFINITY,
): number {
  if (limit === 0) return 0
  const allocation = memory.locate(at.address, at.provenance, 1, 'read')
  const room = allocation.base + allocation.size - (at.address as number)
  let offset = 0
  for (; offset < room && offset < limit; offset++) {
    const index = prepare(allocation, (at.address as number) + offset, 1)
    if (!states[index] || isEnd(bytes[index], offset)) break
  }
  const touched = offset < limit ? offset + 1 : offset
  checkInitialized(memory.read(at.address, at.provenance, touched), touched)
  return offset
}

export function stringLength(machine: Machine, at: Pointer, limit?: Int): number {
  return scan(machine, at, (byte) => byte === 0, limit)
}

export function readText(machine: Machine, at: Pointer): string {
  return decodeText(readBytes(machine.memory, at, stringLength(machine, at)))
}

export function terminated(text: string): Uint8Array {
  return encodeText(`${text}\0`)
}

/** Writes nothing, and gives false, if the text and its terminator do not fit. */
export function writeText(machine: Machine, at: Pointer, room: Int, text: string): boolean {
  const data = terminated(text)
  if (data.length > room) return false
  writeBytes(machine.memory, at, data)
  return true
}

/** A string that the system owns. */
export function allocateText(machine: Machine, text: string): Pointer {
  return allocateBytes(machine.memory, terminated(text))
}
