/** A `Bundle` that decodes each record when it is first asked for. */
import type { Bundle } from './bundle.ts'
import { type Checksum, Container, type Inflate, spansInRecord, type TableName } from './container.ts'
import type { Cursor } from './cursor.ts'
import { decodeBody } from './decode-body.ts'
import {
  decodeFile,
  decodeFunction,
  decodeGlobal,
  decodeSignature,
  decodeSource,
  decodeSpans,
} from './decode-item.ts'
import { readCoverable, readManifest } from './decode-manifest.ts'
import { decodeType } from './decode-type.ts'

import type { FunctionId } from './ids.ts'

export interface ReadOptions {
  /** A faster way to unpack than the portable one, such as Node's `zlib.inflateRawSync`. */
  readonly inflate?: Inflate
  /** A faster CRC-32, such as Node's `zlib.crc32`. */
  readonly checksum?: Checksum
}

/** Checks the header, the checksum and the manifest. `name` stands for the bundle in each `BundleError`. */
export function readBundle(bytes: Uint8Array, name: string, options: ReadOptions = {}): Bundle {
  const container = new Container(bytes, name, options.inflate, options.checksum)
  const manifest = readManifest(container)

  function cached<T>(table: TableName, decode: (cursor: Cursor, id: number) => T): (id: number) => T {
    const decoded = new Array<T | undefined>(container.counts[table])
    const load = (id: number) => {
      const value = container.read(table, id, (cursor) => decode(cursor, id))
      decoded[id] = value
      return value
    }
    return (id) => decoded[id] ?? load(id)
  }

  const functionRecord = cached('functions', decodeFunction)
  const signatureOf = (id: FunctionId) => functionRecord(id).info.signature
  const spanPage = cached('spans', decodeSpans)
  const source = cached('sources', decodeSource)
  return {
    manifest,
    type: cached('types', decodeType),
    function: (id) => functionRecord(id).info,
    body(id) {
      const body = functionRecord(id).body ?? container.damaged(`function ${id} has no body`)
      return container.read('bodies', body, (cursor) => decodeBody(cursor, signatureOf))
    },
    signature: cached('signatures', decodeSignature),
    global: cached('globals', (cursor) => decodeGlobal(cursor, manifest.target.pointerSize)),
    span: (id) =>
      spanPage(Math.floor(id / spansInRecord))[id % spansInRecord] ??
      container.damaged(`it has no span ${id}`),
    file: cached('files', decodeFile),
    sourceLine: (file, line) => source(file).get(line),
    coverable: () => readCoverable(container),
  }
}
