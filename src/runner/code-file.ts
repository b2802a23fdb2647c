/**
 * Optimised functions on disk: a hash table of fixed size, then the records that it points to. Workers share it
 * with no lock. Two that write at the very same moment may spoil each other's records, which is then a miss, as
 * every failure is: the file only saves time.
 *
 * V8's compiled code is not kept: for functions this small, saving it costs more than it ever gives back.
 */
import { closeSync, constants, fstatSync, mkdirSync, openSync, readSync, rmSync, writeSync } from 'node:fs'
import { dirname } from 'node:path'
import { checksum } from '../cargo/codecs.ts'
import { markUsed } from '../cargo/files.ts'
import type { CodeStore } from '../engine/index.ts'
import { trimCodeFolder } from '../launch/code-folder.ts'

/** A file that has grown past this is begun again. */
const mostBytes = 192 * 2 ** 20

/** A slot, in 32-bit words: the hash of a name, and the position, size and checksum of its record. */
const slot = { hash: 0, position: 1, size: 2, checksum: 3, words: 4 }
const slotsInBucket = 8
const bucketBytes = 4 * slot.words * slotsInBucket
const bucketCount = 2 ** 15
/** Most file systems store only the parts of it that have been written. */
export const tableBytes = bucketCount * bucketBytes

const hashOf = (name: string): number => checksum(Buffer.from(name))

export class CodeFile implements CodeStore {
  readonly #path: string
  readonly #bucket = new Uint32Array(bucketBytes / 4)
  /** A record is its name and its notes, each on a line, and then its source. */
  #unsaved: { hash: number; record: Buffer }[] = []
  /** Null if there is no file, and undefined between runs. */
  #descriptor: number | null | undefined
  #isWritable = true

  constructor(path: string) {
    this.#path = path
    markUsed(path)
  }

  find(name: string): ReturnType<CodeStore['find']> {
    try {
      const text = this.#read(hashOf(name))
      if (!text?.startsWith(`${name}\n`)) return undefined
      const notesEnd = text.indexOf('\n', name.length + 1)
      return { notes: text.slice(name.length + 1, notesEnd), source: text.slice(notesEnd + 1) }
    } catch {
      return undefined
    }
  }

  add(name: string, source: string, notes: string): void {
    if (this.#isWritable)
      this.#unsaved.push({ hash: hashOf(name), record: Buffer.from(`${name}\n${notes}\n${source}`) })
  }

  /** Ends a run: writes what was added, and lets go of the file. */
  save(): void {
    if (typeof this.#descriptor === 'number') closeSync(this.#descriptor)
    this.#descriptor = undefined
    if (this.#unsaved.length === 0) return
    try {
      mkdirSync(dirname(this.#path), { recursive: true })
      const descriptor = openSync(this.#path, constants.O_RDWR | constants.O_CREAT)
      try {
        this.#write(descriptor)
      } finally {
        closeSync(descriptor)
      }
    } catch {
      this.#isWritable = false
    }
    this.#unsaved = []
  }

  #read(hash: number): string | undefined {
    if (this.#descriptor === undefined) {
      this.#descriptor = null
      this.#descriptor = openSync(this.#path, 'r')
    }
    if (this.#descriptor === null) return undefined
    const bucket = this.#bucket
    const at = this.#slotFor(this.#descriptor, hash)
    const size = bucket[at + slot.size]
    if (bucket[at + slot.hash] !== hash || size > mostBytes) return undefined
    const record = Buffer.allocUnsafe(size)
    const isWhole = readSync(this.#descriptor, record, 0, size, bucket[at + slot.position]) === size
    return isWhole && checksum(record) === bucket[at + slot.checksum] ? record.toString() : undefined
  }

  /** Reads the hash's bucket, and gives its own slot there, or else an empty one, or else the oldest. */
  #slotFor(descriptor: number, hash: number): number {
    const bucket = this.#bucket
    const bytesRead = readSync(descriptor, bucket, 0, bucketBytes, (hash % bucketCount) * bucketBytes)
    if (bytesRead < bucketBytes) bucket.fill(0)
    let oldest = 0
    for (let at = 0; at < bucket.length; at += slot.words) {
      if (bucket[at + slot.hash] === hash || bucket[at + slot.size] === 0) return at
      if (bucket[at + slot.position] < bucket[oldest + slot.position]) oldest = at
    }
    return oldest
  }

  #write(descriptor: number): void {
    const records = Buffer.concat(this.#unsaved.map(({ record }) => record))
    const { size } = fstatSync(descriptor)
    if (size > mostBytes) {
      rmSync(this.#path, { force: true })
      return
    }
    let position = Math.max(size, tableBytes)
    writeSync(descriptor, records, 0, records.length, position)
    const entry = new Uint32Array(slot.words)
    for (const { hash, record } of this.#unsaved) {
      entry.set([hash, position, record.length, checksum(record)])
      const at = (hash % bucketCount) * bucketBytes + 4 * this.#slotFor(descriptor, hash)
      writeSync(descriptor, entry, 0, entry.byteLength, at)
      position += record.length
    }
    trimCodeFolder(dirname(this.#path))
  }
}
