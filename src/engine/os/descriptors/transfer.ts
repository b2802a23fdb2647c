/** Moving bytes between the program's buffers and a description. */
import type { Int } from '../../../bundle/ids.ts'
import { readBytes, writeBytes } from '../../memory/data.ts'
import { offsetBy, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import type { Routine } from '../../threads/routine.ts'
import { checkBuffer } from '../abi.ts'
import { SystemError } from '../system-error.ts'
import { joinBytes } from '../text.ts'
import { type ByteSource, type Description, transferSize } from './description.ts'

export interface ProgramBuffer {
  readonly at: Pointer
  readonly size: Int
}

export function totalSize(
  machine: Machine,
  buffers: readonly ProgramBuffer[],
  use: 'read' | 'write',
): number {
  return buffers.reduce((total, { at, size }) => total + checkBuffer(machine, at, size, use), 0)
}

/** Visits the parts of the buffers that hold their bytes from `start` up to `end`. */
function eachPart(
  buffers: readonly ProgramBuffer[],
  start: number,
  end: number,
  visit: (at: Pointer, from: number, to: number) => void,
): void {
  let offset = 0
  for (const { at, size } of buffers) {
    const [from, to] = [Math.max(start, offset), Math.min(end, offset + Number(size))]
    if (to > from) visit(offsetBy(at, from - offset), from, to)
    offset += Number(size)
  }
}

/** Fills the buffers in order. The rest of them stays as it was. */
export function scatter({ memory }: Machine, buffers: readonly ProgramBuffer[], bytes: Uint8Array): void {
  eachPart(buffers, 0, bytes.length, (at, from, to) => writeBytes(memory, at, bytes.subarray(from, to)))
}

export function gather({ memory }: Machine, buffers: readonly ProgramBuffer[]): ByteSource {
  return (size, start = 0) => {
    const parts: Uint8Array[] = []
    eachPart(buffers, start, start + size, (at, from, to) => parts.push(readBytes(memory, at, to - from)))
    return joinBytes(parts)
  }
}

/** Gives the number of bytes read. */
export function* readInto(
  description: Description,
  buffers: readonly ProgramBuffer[],
  read = (size: number) => description.read(size),
): Routine<number> {
  const { machine } = description
  const size = totalSize(machine, buffers, 'write')
  if (size === 0 && !description.takesEmptyTransfers) return transferNothing(description, 'read')
  const bytes = yield* description.during(() => read(transferSize(description, size)))
  scatter(machine, buffers, bytes)
  return bytes.length
}

export function* writeFrom(
  description: Description,
  buffers: readonly ProgramBuffer[],
  write = (size: number, source: ByteSource) => description.write(size, source),
): Routine<number> {
  const { machine } = description
  const size = totalSize(machine, buffers, 'read')
  if (size === 0 && !description.takesEmptyTransfers) return transferNothing(description, 'write')
  return yield* description.during(() => write(transferSize(description, size), gather(machine, buffers)))
}

/** A transfer of no bytes still needs a description that is open in its direction. */
export function transferNothing({ access }: Description, use: 'read' | 'write'): 0 {
  if (access === (use === 'read' ? 'O_WRONLY' : 'O_RDONLY')) throw new SystemError('EBADF')
  return 0
}

/**
 * Repeats `part` until it has moved `size` bytes in all, or moves none. An error after the first byte, such as
 * `EAGAIN`, makes the transfer short and is not reported.
 */
export function* inParts(size: number, part: (done: number) => Routine<number>): Routine<number> {
  let done = 0
  try {
    for (;;) {
      const count = yield* part(done)
      done += count
      if (count === 0 || done >= size) return done
    }
  } catch (error) {
    if (done > 0 && error instanceof SystemError) return done
    throw error
  }
}
