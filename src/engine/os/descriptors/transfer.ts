/** Moving bytes between the program's buffers and a description. */
import type { Int } from '../../../bundle/ids.ts'
import { readBytes, writeBytes } from '../../memory/data.ts'
import type { Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import type { Routine } from '../../threads/routine.ts'
import { checkBuffer } from '../abi.ts'
import { joinBytes } from '../text.ts'
import { type ByteSource, type Description, transferSize } from './description.ts'

export interface ProgramBuffer {
  readonly at: Pointer
  readonly size: Int
}

function totalSize(machine: Machine, buffers: readonly ProgramBuffer[], use: 'read' | 'write'): number {
  return buffers.reduce((total, { at, size }) => total + checkBuffer(machine, at, size, use), 0)
}

/** Visits the parts of the buffers that hold their first `size` bytes. */
function eachPart(
  buffers: readonly ProgramBuffer[],
  size: number,
  visit: (at: Pointer, from: number, to: number) => void,
): void {
  let from = 0
  for (const buffer of buffers) {
    const to = Math.min(size, from + Number(buffer.size))
    if (to > from) visit(buffer.at, from, to)
    from = to
  }
}

/** Fills the buffers in order, and gives the number of bytes. The rest of them stays as it was. */
export function* readInto(
  description: Description,
  buffers: readonly ProgramBuffer[],
  read = (size: number) => description.read(size),
): Routine<number> {
  const { machine } = description
  const size = totalSize(machine, buffers, 'write')
  if (size === 0) return 0
  const bytes = yield* read(transferSize(description, size))
  eachPart(buffers, bytes.length, (at, from, to) => writeBytes(machine.memory, at, bytes.subarray(from, to)))
  return bytes.length
}

export function* writeFrom(
  description: Description,
  buffers: readonly ProgramBuffer[],
  write = (size: number, source: ByteSource) => description.write(size, source),
): Routine<number> {
  const { machine } = description
  const size = totalSize(machine, buffers, 'read')
  if (size === 0) return 0
  return yield* write(transferSize(description, size), (taken) => {
    const parts: Uint8Array[] = []
    eachPart(buffers, taken, (at, from, to) => parts.push(readBytes(machine.memory, at, to - from)))
    return joinBytes(parts)
  })
}
