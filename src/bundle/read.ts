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
  decodeSpan,
} from './decode-item.ts'
import { hasSoundKeys, readCoverable, readManifest } from './decode-manifest.ts'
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

  const table = <T>(name: TableName, decode: (cursor: Cursor, id: number) => T) =>
    cached(container.counts[name], (id) => container.read(name, id, decode))
  const functionRecord = table('functions', decodeFunction)
  const signatureOf = (id: FunctionId) => functionRecord(id).info.signature
  const bodyOf = (id: FunctionId) =>
    functionRecord(id).body ?? container.damaged(`function ${id} has no body`)
  const source = table('sources', decodeSource)
  return {
    manifest,
    hasSoundKeys: hasSoundKeys(container),
    type: table('types', decodeType),
    function: (id) => functionRecord(id).info,
    body: (id) => container.read('bodies', bodyOf(id), (cursor) => decodeBody(cursor, signatureOf)),
    bodySize: (id) => container.lengthOf('bodies', bodyOf(id)),
    signature: table('signatures', decodeSignature),
    global: table('globals', (cursor) => decodeGlobal(cursor, manifest.target.pointerSize)),
    span: cached(container.idLimits.spans, (id) =>
      decodeSpan(container.cursorAt('spans', Math.floor(id / spansInRecord)), id % spansInRecord),
    ),
    file: table('files', decodeFile),
    sourceLine: (file, line) => source(file).get(line),
    coverable: () => readCoverable(container),
  }
}

/** With room for `count` ids, the cache is a plain array, which the engine reads on hot paths. */
function cached<T>(count: number, load: (id: number) => T): (id: number) => T {
  const loaded = new Array<T | undefined>(count)
  return (id) => (loaded[id] ??= load(id))
}
