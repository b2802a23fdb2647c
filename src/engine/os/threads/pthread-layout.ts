/** The bytes of POSIX's synchronisation types: their static initialisers, and their attribute objects. */

import { fillBytes, readInt, writeInt } from '../../memory/data.ts'
import type { Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import type { ShimTable } from '../../runtime/shim.ts'
import { shim } from '../../runtime/shim.ts'
import { systemType } from '../abi.ts'
import { deinitialize } from './sync/sync-objects.ts'

/** The 32-bit word at `offset`; undefined unless all the other bytes are zero. */
export function onlyWord({ target }: Machine, bytes: Uint8Array, offset: number): number | undefined {
  if (bytes.some((byte, index) => byte !== 0 && (index < offset || index >= offset + 4))) return undefined
  return new DataView(bytes.buffer, bytes.byteOffset).getUint32(offset, target.littleEndian)
}

/** An initialiser is all zeros, but that on macOS it begins with its type's signature. */
export function isInitializer(machine: Machine, bytes: Uint8Array, macosSignature: number): boolean {
  return onlyWord(machine, bytes, 0) === (machine.target.os === 'macos' ? macosSignature : 0)
}

/** An attribute object holds one setting, in its first word. */
export function readAttribute(machine: Machine, attributes: Pointer): number {
  return readInt(machine.memory, attributes, 4, true, 1) as number
}

export function writeAttribute(machine: Machine, attributes: Pointer, value: number): 0 {
  writeInt(machine.memory, attributes, 4, value, 1)
  return 0
}

/** `NAME_init` and `NAME_destroy`, for the type `NAME_t`. */
export function attributeShims(name: string, initial: (machine: Machine) => number): ShimTable {
  return {
    [`${name}_init`]: shim(['ptr'], 'i32', (machine, attributes) => {
      const { size, align } = systemType(machine, `${name}_t`)
      fillBytes(machine.memory, attributes, size, 0, align)
      return writeAttribute(machine, attributes, initial(machine))
    }),
    [`${name}_destroy`]: shim(['ptr'], 'i32', (machine, attributes) => {
      readAttribute(machine, attributes)
      deinitialize(machine, `${name}_t`, attributes)
      return 0
    }),
  }
}
