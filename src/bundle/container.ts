/** The file around the records: its header, checksum, index and compressed chunks. */

import crc32 from 'crc-32'
import { inflateSync } from 'fflate/browser'
import { Cursor } from './cursor.ts'
import { BundleError } from './error.ts'
import { type Counts, countedTables, type Numbering, noRecords, numberingOf } from './numbering.ts'
import { currentRelease, releases } from './releases.ts'
import { Values } from './values.ts'

export const formatVersion = Math.max(...currentRelease.formats)
export const oldestFormatVersion = releases[0].formats[0]

/** Far above what real crates need: hello world unpacks to under 2 MB. */
export const maxUnpackedBytes = 2 ** 30
export const maxPackedBytes = 2 ** 29
export const maxRecordsInTable = 2 ** 24
/** DEFLATE cannot do better, so a chunk that claims more is damaged. */
const maxCompressionRatio = 1032

/** In the order of the file. */
export const tableNames = ['program', ...countedTables, 'sources'] as const
export type TableName = (typeof tableNames)[number]

export const spansInRecord = 64

const magic = 'MIRB'
const versionOffset = 4
const checksumOffset = 8
const indexSizeOffset = 12
const headerSize = 16

/** Unpacks raw DEFLATE data that should come to `size` bytes. */
export type Inflate = (packed: Uint8Array, size: number) => Uint8Array

/** One byte of room more than is due shows a chunk that is too long. */
const portableInflate: Inflate = (packed, size) => inflateSync(packed, { out: new Uint8Array(size + 1) })

/** CRC-32, signed or not. */
export type Checksum = (bytes: Uint8Array) => number

interface Chunk {
  /** The id of its first record. */
  readonly first: number
  readonly count: number
  readonly packed: Uint8Array
  readonly size: number
  unpacked: Unpacked | null
}

interface Unpacked {
  readonly bytes: Uint8Array
  /** The start and the end of each record. */
  readonly bounds: Int32Array
}

export class Container {
  readonly version: number
  /** Of records. */
  readonly counts: Readonly<Record<TableName, number>>
  readonly idLimits: Counts
  private readonly name: string
  private readonly inflate: Inflate
  private readonly chunks: Readonly<Record<TableName, readonly Chunk[]>>

  constructor(
    bytes: Uint8Array,
    name: string,
    inflate: Inflate = portableInflate,
    checksum: Checksum = crc32.buf,
  ) {
    this.name = name
    this.inflate = inflate
    checkPackedSize(bytes.length, name)
    const plain = plainView(bytes)
    const { version, indexSize } = this.readHeader(plain, checksum)
    this.version = version
    const indexEnd = headerSize + indexSize
    const index = this.open(
      new Values(plain, headerSize, Math.min(indexEnd, plain.length)),
      numberingOf(noRecords),
      () => 'its index',
    )
    const chunks = this.readIndex(index, plain.subarray(indexEnd))
    this.chunks = chunks
    this.counts = byTable((table) => chunks[table].reduce((sum, chunk) => sum + chunk.count, 0))
    this.idLimits = { ...this.counts, spans: this.counts.spans * spansInRecord }
    for (const table of tableNames) {
      if (this.counts[table] > maxRecordsInTable) throw tooLarge(name, `${maxRecordsInTable} ${table}`)
    }
  }

  /** False for format 1, whose fingerprints and file of keys may be the same for different code. */
  get hasSoundKeys(): boolean {
    return this.version > 1
  }

  /** Decodes a record with `decode`, which must read all of it. */
  read<T>(table: TableName, id: number, numbering: Numbering, decode: (cursor: Cursor) => T): T {
    const cursor = this.cursorAt(table, id, numbering)
    const result = decode(cursor)
    cursor.end()
    return result
  }

  cursorAt(table: TableName, id: number, numbering: Numbering): Cursor {
    return this.open(this.valuesAt(table, id), numbering, () => `record ${id} of its ${table}`)
  }

  /** Whether so many ids of each table have the same records in both. */
  beginsLike(other: Container, counts: Counts): boolean {
    const [ours, theirs] = [this.chunksOf(counts), other.chunksOf(counts)]
    const isSame = ({ first, count, packed }: Chunk, at: number) =>
      first === theirs[at].first && count === theirs[at].count && areEqual(packed, theirs[at].packed)
    return ours.length === theirs.length && ours.every(isSame)
  }

  /** The packed size of the records of so many ids. */
  sizeOf(counts: Counts): number {
    return this.chunksOf(counts).reduce((sum, { packed }) => sum + packed.length, 0)
  }

  private chunksOf(counts: Counts): Chunk[] {
    const records = { ...counts, spans: counts.spans / spansInRecord, sources: counts.files }
    return [...countedTables, 'sources' as const].flatMap((table) =>
      this.chunks[table].filter(({ first }) => first < records[table]),
    )
  }

  /** The number of a record's values. */
  lengthOf(table: TableName, id: number): number {
    return this.valuesAt(table, id).length
  }

  private valuesAt(table: TableName, id: number): Values {
    const chunk = this.chunkOf(table, id)
    const { bytes, bounds } = chunk.unpacked as Unpacked
    const at = 2 * (id - chunk.first)
    return new Values(bytes, bounds[at], bounds[at + 1])
  }

  /** Unpacked. */
  private chunkOf(table: TableName, id: number): Chunk {
    if (!(Number.isInteger(id) && id >= 0 && id < this.counts[table])) {
      this.damaged(`it has no record ${id} among its ${table}`)
    }
    const chunk = findChunk(this.chunks[table], id)
    chunk.unpacked ??= this.unpack(chunk, table)
    return chunk
  }

  damaged(cause: string): never {
    throw new BundleError(`${this.name} is damaged: ${cause}`)
  }

  private readHeader(bytes: Uint8Array, checksum: Checksum): { version: number; indexSize: number } {
    if (String.fromCharCode(...bytes.subarray(0, magic.length)) !== magic) {
      throw new BundleError(`${this.name} is not a tsmiri bundle: it does not start with "${magic}"`)
    }
    if (bytes.length < headerSize) this.damaged('it ends inside its header')
    const header = new DataView(bytes.buffer, bytes.byteOffset, headerSize)
    const version = header.getUint32(versionOffset, true)
    if (version < oldestFormatVersion || version > formatVersion) {
      const [age, remedy] =
        version > formatVersion ? ['a newer', 'upgrade tsmiri'] : ['an older', 'build it again']
      throw new BundleError(
        `${this.name} has ${age} format (version ${version}; this tsmiri reads versions ${oldestFormatVersion} to ${formatVersion}): ${remedy}`,
      )
    }
    if ((checksum(bytes.subarray(indexSizeOffset)) | 0) !== header.getInt32(checksumOffset, true)) {
      this.damaged('its checksum is wrong, so it was cut short or changed')
    }
    return { version, indexSize: header.getUint32(indexSizeOffset, true) }
  }

  private readIndex(index: Cursor, packed: Uint8Array): Record<TableName, Chunk[]> {
    let offset = 0
    let unpacked = 0
    const chunks = byTable(() => {
      let first = 0
      return index.list((): Chunk => {
        const [count, packedSize, size] = [index.ordinal(), index.index(), index.size()]
        unpacked += size
        if (unpacked > maxUnpackedBytes) throw tooLarge(this.name, `${maxUnpackedBytes} bytes when unpacked`)
        if (count > size || size > packedSize * maxCompressionRatio) index.fail('lists an impossible chunk')
        offset += packedSize
        first += count
        return {
          first: first - count,
          count,
          packed: packed.subarray(offset - packedSize, offset),
          size,
          unpacked: null,
        }
      })
    })
    index.end()
    if (offset !== packed.length) index.fail('does not match the size of the file')
    return chunks
  }

  private unpack(chunk: Chunk, table: TableName): Unpacked {
    const fail = () => this.damaged(`a chunk of its ${table} does not unpack`)
    let bytes: Uint8Array
    try {
      bytes = plainView(this.inflate(chunk.packed, chunk.size))
    } catch {
      return fail()
    }
    const records = new Values(bytes, 0, bytes.length)
    if (bytes.length !== chunk.size || records.length !== chunk.count) fail()
    const bounds = new Int32Array(2 * chunk.count)
    for (let at = 0; at < bounds.length; at += 2) {
      bounds[at] = records.skipBytes()
      bounds[at + 1] = records.position
      if (bounds[at] < 0) fail()
    }
    return { bytes, bounds }
  }

  private open(values: Values, numbering: Numbering, describe: () => string): Cursor {
    if (values.length < 0) this.damaged(`${describe()} is not a MessagePack array`)
    return new Cursor(values, numbering, () => `${this.name} is damaged: ${describe()}`)
  }
}

/** Lets a caller refuse a file before reading it. */
export function checkPackedSize(size: number, name: string): void {
  if (size > maxPackedBytes) throw tooLarge(name, `${maxPackedBytes} bytes`)
}

function tooLarge(name: string, limit: string): BundleError {
  return new BundleError(`${name} is too large: it has more than ${limit}`)
}

/** Parts of a Node `Buffer` are slower to make, and its `slice` does not copy. */
function plainView(bytes: Uint8Array): Uint8Array {
  return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length)
}

function areEqual(first: Uint8Array, second: Uint8Array): boolean {
  if (first.length !== second.length) return false
  const [ours, theirs] = [first, second].map((bytes) => new DataView(bytes.buffer, bytes.byteOffset))
  let at = 0
  for (; at + 4 <= first.length; at += 4) if (ours.getInt32(at) !== theirs.getInt32(at)) return false
  for (; at < first.length; at++) if (first[at] !== second[at]) return false
  return true
}

function byTable<T>(make: (table: TableName) => T): Record<TableName, T> {
  return Object.fromEntries(tableNames.map((table) => [table, make(table)])) as Record<TableName, T>
}

function findChunk(chunks: readonly Chunk[], id: number): Chunk {
  let low = 0
  let high = chunks.length - 1
  while (low < high) {
    const middle = (low + high + 1) >>> 1
    if (chunks[middle].first <= id) low = middle
    else high = middle - 1
  }
  return chunks[low]
}
