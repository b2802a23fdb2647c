/** The keys that the exporter wrote for a bundle. docs/caches.md has the layout. */
import { readFileSync } from 'node:fs'
import { checksum } from '../cargo/codecs.ts'
import { markUsed } from '../cargo/files.ts'
import type { KeyedTable, Keys } from '../engine/index.ts'

const checksumSize = 4
const headerSize = 16

/** Null if there is no such file, as for a bundle that was built elsewhere, or if it is damaged. */
export function readKeyFile(path: string): Keys | null {
  try {
    const file = readFileSync(path)
    if (file.readUInt32LE(0) !== checksum(file.subarray(checksumSize))) return null
    markUsed(path)
    // A copy, since a small file's bytes need not be aligned.
    return new KeyFile(new Uint8Array(file).buffer)
  } catch {
    return null
  }
}

class KeyFile implements Keys {
  /** Where each table's records begin among all of them. */
  readonly #firsts: Record<KeyedTable, number>
  /** Two for each record. The first is unique in the bundle. */
  readonly #halves: Float64Array
  /** The records, by their first half. */
  readonly #order: Uint32Array
  readonly #globalStarts: Uint32Array
  readonly #globals: Uint32Array

  constructor(buffer: ArrayBuffer) {
    const [types, signatures, functions] = new Uint32Array(buffer, checksumSize, 3)
    const count = types + signatures + functions
    this.#firsts = { types: 0, signatures: types, functions: types + signatures }
    this.#halves = new Float64Array(buffer, headerSize, 2 * count)
    const words = new Uint32Array(buffer, headerSize + this.#halves.byteLength)
    this.#order = words.subarray(0, count)
    this.#globalStarts = words.subarray(count, count + functions + 1)
    this.#globals = words.subarray(count + functions + 1)
  }

  name(table: KeyedTable, id: number): string {
    const at = 2 * (this.#firsts[table] + id)
    return `${this.#halves[at]} ${this.#halves[at + 1]}`
  }

  key(table: KeyedTable, id: number): number {
    return this.#halves[2 * (this.#firsts[table] + id)]
  }

  find(table: KeyedTable, key: number): number | undefined {
    const order = this.#order
    const halves = this.#halves
    let low = 0
    let high = order.length - 1
    while (low < high) {
      const middle = (low + high) >>> 1
      if (halves[2 * order[middle]] < key) low = middle + 1
      else high = middle
    }
    return halves[2 * order[low]] === key ? order[low] - this.#firsts[table] : undefined
  }

  globalKey(owner: number, id: number): number | undefined {
    const start = this.#globalStarts[owner]
    const position = this.#globals.subarray(start, this.#globalStarts[owner + 1]).indexOf(id)
    return position < 0 ? undefined : position
  }

  findGlobal(owner: number, key: number): number | undefined {
    const at = this.#globalStarts[owner] + key
    return at < this.#globalStarts[owner + 1] ? this.#globals[at] : undefined
  }
}
