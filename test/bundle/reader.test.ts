import { deflateRawSync, inflateRawSync } from 'node:zlib'
import { describe, expect, test, vi } from 'vitest'
import {
  maxPackedBytes,
  maxRecordsInTable,
  maxUnpackedBytes,
  oldestFormatVersion,
  spansInRecord,
} from '../../src/bundle/container.ts'
import { BundleError, formatVersion, readBundle } from '../../src/bundle/index.ts'
import {
  bodyRecordOf,
  type Chunk,
  hasBody,
  original,
  originalChunks,
  pack,
  recordCount,
  withRecord,
} from './support.ts'

const read = (bytes: Uint8Array) => readBundle(bytes, 'sample.mirb')
const ids = (count: number) => Array.from({ length: count }, (_, id) => id)

function withFirstTypeChunk(change: Partial<Chunk>): Uint8Array {
  const [first, ...rest] = originalChunks.types
  return pack({ ...originalChunks, types: [{ ...first, ...change }, ...rest] })
}

describe('a sound bundle', () => {
  const bundle = read(original)

  test('is laid out as the documentation says', () => {
    expect(Buffer.compare(pack(originalChunks), original)).toBe(0)
  })

  test('decodes in full, and its calls and bodies agree with their signatures', () => {
    for (const id of ids(recordCount('types'))) bundle.type(id)
    for (const id of ids(recordCount('globals'))) bundle.global(id)
    for (const id of ids(recordCount('spans') * spansInRecord)) bundle.span(id)
    const mismatched = ids(recordCount('functions')).filter((id) => {
      if (!hasBody(bundle, id)) return false
      const { locals, parameters, blocks } = bundle.body(id)
      const signature = bundle.signature(bundle.function(id).signature)
      const callsFit = blocks.every(
        ({ terminator: end }) =>
          end.kind !== 'call' || end.args.length === bundle.signature(end.signature).parameters.length,
      )
      return !callsFit || signature.parameters.some((type, at) => locals[parameters[at]].type !== type)
    })
    expect(mismatched.map((id) => bundle.function(id).name)).toEqual([])
  })

  test('quotes the line of each test, and names no absolute path', () => {
    const tests = bundle.manifest.tests ?? []
    expect(tests.length).toBeGreaterThan(0)
    for (const { name, span } of tests) {
      const { file, line, column, endColumn } = bundle.span(span)
      const characters = [...(bundle.sourceLine(file, line) ?? '')]
      expect(characters.slice(column - 1, endColumn - 1).join('')).toBe(name.split('::').at(-1))
    }
    const paths = ids(recordCount('files')).map((id) => bundle.file(id).path)
    expect(paths.filter((path) => !/^(library|src)\//.test(path))).toEqual([])
  })

  test('unpacks only the chunks that are used, each once', () => {
    const inflate = vi.fn((packed: Uint8Array) => inflateRawSync(packed))
    const lazy = readBundle(original, 'sample.mirb', { inflate })
    expect(inflate).toHaveBeenCalledTimes(1)
    expect([lazy.type(0), lazy.type(1)]).toEqual([bundle.type(0), bundle.type(1)])
    expect(inflate).toHaveBeenCalledTimes(2)
  })

  test("gives a body's size whatever the numbers of the records that it names", () => {
    const id = ids(recordCount('functions')).find((each) => hasBody(bundle, each)) ?? -1
    const withFirstType = (type: number) =>
      read(withRecord('bodies', bodyRecordOf(id) ?? -1, (values) => values.splice(1, 1, type))).bodySize(id)
    expect(withFirstType(1000)).toBe(withFirstType(1))
  })

  test.each([-1, 0.5, Number.NaN, 2 ** 31])('has no record %d', (id) => {
    for (const table of [
      bundle.type,
      bundle.function,
      bundle.body,
      bundle.global,
      bundle.span,
      bundle.file,
    ]) {
      expect(() => table(id)).toThrow(BundleError)
    }
  })
})

describe('a refusal names the bundle and the cause', () => {
  const withByte = (offset: number, value: number) =>
    Uint8Array.from(original).fill(value, offset, offset + 1)

  test.each<[string, () => Uint8Array, string]>([
    ['an empty file', () => new Uint8Array(), 'is not a tsmiri bundle'],
    ['another kind of file', () => Buffer.from('fn main() {}'), 'is not a tsmiri bundle'],
    ['half a header', () => original.subarray(0, 9), 'is damaged: it ends inside its header'],
    ['a newer format', () => withByte(4, formatVersion + 1), 'has a newer format'],
    ['an older format', () => withByte(4, oldestFormatVersion - 1), 'has an older format'],
    ['a file cut short', () => original.subarray(0, -1), 'is damaged: its checksum is wrong'],
    ['one changed bit', () => withByte(5000, original[5000] ^ 1), 'is damaged: its checksum is wrong'],
    ['a huge file', () => new Uint8Array(maxPackedBytes + 1), 'is too large'],
    ['too much data', () => withFirstTypeChunk({ size: maxUnpackedBytes }), 'is too large'],
    [
      'too many records',
      () => withFirstTypeChunk({ count: maxRecordsInTable, size: 2 ** 24, packed: new Uint8Array(2 ** 15) }),
      `is too large: it has more than ${2 ** 24} types`,
    ],
    [
      'more records than bytes',
      () => withFirstTypeChunk({ count: 2 ** 20 }),
      'is damaged: its index lists an impossible chunk',
    ],
  ])('of %s', (_, bytes, cause) => {
    expect(() => read(bytes())).toThrow(BundleError)
    expect(() => read(bytes())).toThrow(`sample.mirb ${cause}`)
  })

  test.each<[string, Uint8Array]>([
    ['is not compressed data', new Uint8Array(1000).fill(0xff)],
    ['unpacks to more than it declares', deflateRawSync(new Uint8Array(10_000_000))],
  ])('of a chunk that %s', (_, packed) => {
    const bundle = read(withFirstTypeChunk({ packed }))
    expect(() => bundle.type(0)).toThrow('sample.mirb is damaged: a chunk of its types does not unpack')
  })

  test('of text where a number is due', () => {
    const bundle = read(withRecord('types', 3, (values) => values.splice(2, 1, '8); process.exit(')))
    expect(() => bundle.type(3)).toThrow(
      'record 3 of its types has something other than an integer at position 2',
    )
  })
})

test('an integer is a number if it is safe and a bigint if not, and has no other spelling', () => {
  const constant = (value: unknown) =>
    read(withRecord('program', 2, (values) => values.splice(0, values.length, 0, 1, 'X', value))).manifest
      .systemConstants
  for (const bits of [0, 5, 7, 8, 15, 16, 31, 32, 53]) {
    for (const value of [2 ** bits - 1, 1 - 2 ** bits]) expect(constant(value).get('X')).toBe(value)
  }
  expect(constant('9007199254740992').get('X')).toBe(2n ** 53n)
  expect(constant(`${-(2n ** 127n)}`).get('X')).toBe(-(2n ** 127n))
  for (const wrong of ['9007199254740991', 2 ** 53, 1.5, `${2n ** 128n}`, '0x20000000000000']) {
    expect(() => constant(wrong), String(wrong)).toThrow(BundleError)
  }
})
