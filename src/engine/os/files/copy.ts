import type { OpenFile } from './open-file.ts'

const CHUNK_BYTES = 2 ** 20

/** Copies a whole file and its permissions, and gives the number of bytes. Neither position moves. */
export function copyContents(from: OpenFile, to: OpenFile): number {
  const { files } = from
  let copied = 0
  for (;;) {
    const chunk = files.read(from.handle, CHUNK_BYTES, copied)
    if (chunk.length === 0) break
    copied += files.write(to.handle, chunk, to.isSeekable ? copied : null)
  }
  if (to.isSeekable) files.setPermissions(to.handle, from.status().permissions)
  return copied
}
