/** Node's own checksum and decompression, which are much faster than those that the reader of bundles brings. */
import zlib from 'node:zlib'
import crc32 from 'crc-32'
import type { Inflate } from '../bundle/container.ts'

/** CRC-32, unsigned. Node has its own from 20.15. */
export const checksum: (bytes: Uint8Array) => number = zlib.crc32 ?? ((bytes) => crc32.buf(bytes) >>> 0)

export const inflate: Inflate = (packed, size) =>
  zlib.inflateRawSync(packed, { maxOutputLength: size, chunkSize: Math.max(size + 1, 64) })
