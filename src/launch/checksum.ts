import zlib from 'node:zlib'
import crc32 from 'crc-32'

/** CRC-32, unsigned. Node has its own, which is much faster, from 20.15. */
export const checksum: (bytes: Uint8Array) => number = zlib.crc32 ?? ((bytes) => crc32.buf(bytes) >>> 0)
