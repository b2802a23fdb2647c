/** fallocate(2). No room is set aside: only what a program can read back is emulated. */
import type { Int } from '../../../bundle/ids.ts'
import { unsupported } from '../../finding.ts'
import { SystemError } from '../system-error.ts'
import { filePosition, type OpenFile } from './open-file.ts'

const CHUNK_BYTES = 2 ** 20

export function allocate(
  file: OpenFile,
  offset: Int,
  length: Int,
  { keepsSize = false, zeroes = false } = {},
): void {
  if (file.access === 'O_RDONLY') throw new SystemError('EBADF')
  const { kind, size } = file.status()
  if (kind !== 'file') throw new SystemError(kind === 'fifo' ? 'ESPIPE' : 'ENODEV')
  const end = filePosition(BigInt(offset) + BigInt(length))
  if (zeroes) writeZeros(file, Number(offset), Math.min(end, size))
  if (size < end && !keepsSize) file.resize(end)
}

function writeZeros({ files, handle, append }: OpenFile, start: number, end: number): void {
  if (append && start < end)
    throw unsupported('zeroing part of a file that is open for appending is not emulated')
  for (let at = start; at < end; )
    at += files.write(handle, new Uint8Array(Math.min(CHUNK_BYTES, end - at)), at)
}
