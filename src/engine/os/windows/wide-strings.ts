/** Zero-terminated UTF-16 strings, which may hold lone surrogates, as JavaScript's do. */

import { readTerminated, writeBytes } from '../../memory/data.ts'
import type { Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'

export function readWide({ memory }: Machine, at: Pointer): string {
  return readTerminated(memory, at, 2)
    .map((unit) => String.fromCharCode(unit))
    .join('')
}

/** With the terminator. Windows is little-endian everywhere. */
export function encodeWide(text: string): Uint8Array {
  const view = new DataView(new ArrayBuffer((text.length + 1) * 2))
  for (let index = 0; index < text.length; index++) view.setUint16(index * 2, text.charCodeAt(index), true)
  return new Uint8Array(view.buffer)
}

export function writeWide({ memory }: Machine, at: Pointer, text: string): void {
  memory.checkAligned(at.address, at.provenance, 2, 'write')
  writeBytes(memory, at, encodeWide(text))
}

/**
 * Win32's rule for a buffer of `room` units. If the text fits, the result is its length without the
 * terminator. If not, nothing is written, and the result is the room needed, with the terminator.
 */
export function fillWideBuffer(machine: Machine, at: Pointer, room: number, text: string): number {
  if (text.length >= room) return text.length + 1
  writeWide(machine, at, text)
  return text.length
}
