/** A plain second implementation of the container, written from docs/bundle-format.md, to alter real bundles. */
import { readFileSync } from 'node:fs'
import { deflateRawSync, inflateRawSync } from 'node:zlib'
import { decode, encode } from '@msgpack/msgpack'
import crc32 from 'crc-32'
import { type TableName, tableNames } from '../../src/bundle/container.ts'
import { type Bundle, readBundle } from '../../src/bundle/index.ts'
import { failingBundle } from '../support/project.ts'

export interface Chunk {
  count: number
  size: number
  packed: Uint8Array
}
export type Chunks = Record<TableName, Chunk[]>

export const original: Uint8Array = readFileSync(failingBundle)

export function unpack(bytes: Uint8Array): Chunks {
  let offset = 16 + Buffer.from(bytes).readUInt32LE(12)
  const index = decode(bytes.subarray(16, offset)) as number[]
  const chunk = (): Chunk => {
    const [count, packedSize, size] = index.splice(0, 3)
    offset += packedSize
    return { count, size, packed: bytes.subarray(offset - packedSize, offset) }
  }
  const tables = tableNames.map((name) => [name, Array.from({ length: index.shift() ?? 0 }, chunk)])
  return Object.fromEntries(tables)
}

/** With a correct checksum. */
export function pack(chunks: Chunks): Uint8Array {
  const tables = tableNames.map((name) => chunks[name])
  const describe = ({ count, packed, size }: Chunk) => [count, packed.length, size]
  const index = encode(tables.flatMap((table) => [table.length, ...table.flatMap(describe)]))
  const bytes = Buffer.concat([original.subarray(0, 16), index, ...tables.flat().map(({ packed }) => packed)])
  bytes.writeUInt32LE(index.length, 12)
  bytes.writeInt32LE(crc32.buf(bytes.subarray(12)), 8)
  return bytes
}

export const originalChunks: Readonly<Chunks> = unpack(original)

export function recordCount(table: TableName): number {
  return originalChunks[table].reduce((sum, chunk) => sum + chunk.count, 0)
}

/** The original bundle, with the values of one record changed in place by `change`. */
export function withRecord(table: TableName, id: number, change: (values: unknown[]) => void): Uint8Array {
  let first = 0
  const chunks = originalChunks[table].map((chunk) => {
    const position = id - first
    first += chunk.count
    if (position < 0 || position >= chunk.count) return chunk
    const records = decode(inflateRawSync(chunk.packed)) as Uint8Array[]
    const values = decode(records[position]) as unknown[]
    change(values)
    records[position] = encode(values)
    const plain = encode(records)
    return { count: chunk.count, size: plain.length, packed: deflateRawSync(plain, { level: 1 }) }
  })
  return pack({ ...originalChunks, [table]: chunks })
}

/** The position of a function's body in its table, which is the last value of the function's record. */
export function bodyRecordOf(id: number): number | null {
  let body: unknown
  withRecord('functions', id, (values) => {
    body = values.at(-1)
  })
  return body as number | null
}

export function hasBody(bundle: Bundle, id: number): boolean {
  const { implementation } = bundle.function(id)
  return implementation.kind === 'mir' || (implementation.kind === 'intrinsic' && implementation.hasFallback)
}

/** The formats so far differ only in what a fingerprint is worth. */
export function inFormat(version: number, bytes: Uint8Array): Uint8Array {
  const copy = Buffer.from(bytes)
  copy.writeUInt32LE(version, 4)
  return copy
}

/** Another bundle of the same program: a line of its source reads otherwise. */
export function withOtherSource(): Uint8Array {
  const { file } = readBundle(original, 'original').coverable()[0]
  return withRecord('sources', file, (values) => values.splice(2, 1, '// Another line.'))
}
