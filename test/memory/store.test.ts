import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Allocation } from '../../src/engine/memory/allocation.ts'
import { copyStored, loadBlob, storeBlob } from '../../src/engine/memory/blob.ts'
import { Cells } from '../../src/engine/memory/cells.ts'
import { Provenance } from '../../src/engine/memory/pointer.ts'
import { intLoader, store8, storePointer } from '../../src/engine/memory/scalars.ts'
import { bytes, markUninitialized, setFormat, states } from '../../src/engine/memory/store.ts'
import { forgetStoredProvenance, loadProvenance } from '../../src/engine/memory/stored-provenance.ts'

const SIZE = 48
const tags = [0, 1].map((id) => new Provenance(new Allocation(id, 'local', 0, 0, 1, 0)))
const offset = fc.nat(SIZE - 1)
const action = fc.oneof(
  fc.record({ kind: fc.constant('pointer'), at: offset, tag: fc.nat(1) }),
  fc.record({ kind: fc.constantFrom('byte', 'wipe'), at: offset }),
  fc.record({ kind: fc.constantFrom('copy', 'blob'), at: offset, from: offset, size: fc.nat(24) }),
)

/** The plain twin: each byte knows its value, and which byte of which pointer it is. */
type PlainByte = { value: number; tag?: number; position?: number } | null

test.each([4, 8] as const)(
  'the store keeps what a byte-by-byte model does, with %i-byte pointers',
  (pointerSize) => {
    setFormat({ littleEndian: true, pointerSize })
    const property = fc.property(fc.array(action, { maxLength: 25 }), (actions) => {
      forgetStoredProvenance()
      markUninitialized(0, 2 * SIZE)
      const plain: PlainByte[] = new Array(2 * SIZE).fill(null)
      for (const next of actions) {
        if ('tag' in next) {
          storePointer(next.at, next.tag + 1, tags[next.tag])
          for (let position = 0; position < pointerSize; position++) {
            plain[next.at + position] = { value: position === 0 ? next.tag + 1 : 0, tag: next.tag, position }
          }
        } else if ('from' in next) {
          if (next.kind === 'copy') copyStored(next.at, next.from, next.size)
          else storeBlob(next.at, loadBlob(next.from, next.size))
          plain.copyWithin(next.at, next.from, next.from + next.size)
        } else {
          if (next.kind === 'byte') store8(next.at, 9)
          else markUninitialized(next.at, 1)
          plain[next.at] = next.kind === 'byte' ? { value: 9 } : null
        }
      }
      const tagAt = (at: number) => {
        const tag = plain[at]?.tag
        const isWhole = plain
          .slice(at, at + pointerSize)
          .every((byte, index) => byte?.tag === tag && byte?.position === index)
        return isWhole ? tag : -1
      }
      expect(
        plain.map((_, at) => [states[at] ? bytes[at] : null, tags.indexOf(loadProvenance(at) as Provenance)]),
      ).toEqual(plain.map((byte, at) => [byte?.value ?? null, tagAt(at)]))
    })
    fc.assert(property, { seed: 1, numRuns: 300 })
  },
)

test('bytes of two pointers into one allocation do not make up a pointer', () => {
  setFormat({ littleEndian: true, pointerSize: 8 })
  storePointer(0, 0x1001, tags[0])
  storePointer(8, 0x2002, tags[0])
  for (const [second, expected] of [
    [0, tags[0]],
    [8, null],
  ] as const) {
    copyStored(16, 0, 1)
    copyStored(17, second + 1, 7)
    expect(loadProvenance(16)).toBe(expected)
  }
})

test.each([1, 2, 4, 8, 16])('a load of %i bytes needs each of them to be initialised', (size) => {
  for (let hole = 0; hole <= size; hole++) {
    for (let at = 0; at <= size; at++) store8(at, 0)
    markUninitialized(hole, 1)
    for (const load of [intLoader(size, false), intLoader(size, true)]) {
      if (hole < size) expect(() => load(0)).toThrow(/initialised/)
      else expect(load(0)).toBe(0)
    }
  }
})

test('a large cell is uninitialised again, whichever of its bytes were used', () => {
  const size = 5 * 2 ** 20 + 3
  const nearEdge = fc.tuple(fc.nat(80), fc.integer({ min: -16, max: 2 })).map(([at, by]) => at * 2 ** 16 + by)
  const used = fc.array(fc.tuple(fc.oneof(nearEdge, fc.nat(size - 1)), fc.integer({ min: 1, max: 5 })))
  const property = fc.property(used, (marks) => {
    const cells = new Cells()
    const index = cells.take(size, false)
    for (const [at, state] of [...marks, [size - 1, 1]]) states[index + Math.max(at, 0)] = state
    cells.give(index, size)
    expect(cells.take(size, false)).toBe(index)
    expect(Buffer.alloc(size).equals(states.subarray(index, index + size))).toBe(true)
  })
  fc.assert(property, { seed: 1, numRuns: 30 })
})
