/**
 * Translated functions on disk. A file is a list of records that workers only append to, so they need no lock,
 * and each gains from what the others have translated. It only saves time: every failure is a miss.
 * V8's compiled code is not kept: for functions this small, saving it costs more than it ever gives back.
 */
import { appendFileSync, closeSync, fstatSync, mkdirSync, openSync, readSync, rmSync } from 'node:fs'
import { dirname } from 'node:path'

import { markUsed } from '../cargo/files.ts'
import type { CodeStore } from '../engine/index.ts'
import { checksum } from '../launch/checksum.ts'
import { trimCodeFolder } from '../launch/code-folder.ts'

/** Each worker holds the file in memory, so it stops growing here. */
const mostBytes = 128 * 2 ** 20

/**
 * A record's header, in 32-bit words. `sizeInverted` tells a damaged size from a record that is still being
 * written. The checksum is of all that follows it. Then come the key, the notes and the source.
 */
const header = { size: 0, sizeInverted: 4, checksum: 8, keyEnd: 12, notesEnd: 16, end: 20 }

function encodeRecord(key: string, notes: string, source: string): Buffer {
  const keyEnd = header.end + Buffer.byteLength(key)
  const notesEnd = keyEnd + Buffer.byteLength(notes)
  const record = Buffer.allocUnsafe(notesEnd + Buffer.byteLength(source))
  record.write(key + notes + source, header.end)

  record.writeInt32LE(record.length, header.size)
  record.writeInt32LE(~record.length, header.sizeInverted)
  record.writeInt32LE(keyEnd, header.keyEnd)
  record.writeInt32LE(notesEnd, header.notesEnd)

  record.writeUInt32LE(checksum(record.subarray(header.keyEnd)), header.checksum)
  return record
}

export class CodeFile implements CodeStore {
  readonly #path: string
  readonly #records = new Map<string, { bytes: Buffer; start: number }>()
  #unsaved: Buffer[] = []
  /** How far the file has been read, and which file that was. */
  #position = 0
  #inode = 0
  #isWritable = true

  constructor(path: string) {
    this.#path = path
    markUsed(path)
    this.refresh()
  }

  find(key: string): ReturnType<CodeStore['find']> {
    const found = this.#records.get(key)
    if (found === undefined) return undefined
    const { bytes, start } = found
    const record = bytes.subarray(start, start + bytes.readInt32LE(start + header.size))
    if (checksum(record.subarray(header.keyEnd)) !== record.readUInt32LE(header.checksum)) {
      this.#discard()
      return undefined
    }
    const notesEnd = record.readInt32LE(header.notesEnd)

    const notes = record.toString('utf8', record.readInt32LE(header.keyEnd), notesEnd)
    return { source: record.toString('utf8', notesEnd), notes }
  }

  add(key: string, source: string, notes: string): void {
    if (this.#isWritable && this.#position < mostBytes && !this.#records.has(key))
      this.#unsaved.push(encodeRecord(key, notes, source))
  }

  /** Reads what has been appended since the last time. */
  refresh(): void {
    try {
      const descriptor = openSync(this.#path, 'r')
      try {
        const { ino, size } = fstatSync(descriptor)
        if (ino !== this.#inode || size < this.#position) this.#position = 0
        this.#inode = ino
        if (size === this.#position) return
        const bytes = Buffer.allocUnsafe(size - this.#position)
        this.#index(bytes.subarray(0, readSync(descriptor, bytes, 0, bytes.length, this.#position)))
      } finally {
        closeSync(descriptor)
      }
    } catch {
      // Nothing has been kept yet.
    }
  }

  /** Appends the new records in one write, which the system does not mix with another's. */
  save(): void {
    if (this.#unsaved.length === 0) return
    const bytes = Buffer.concat(this.#unsaved)
    this.#unsaved = []
    try {
      const isNew = this.#position === 0
      if (isNew) mkdirSync(dirname(this.#path), { recursive: true })
      appendFileSync(this.#path, bytes)
      if (isNew) trimCodeFolder(dirname(this.#path))
    } catch {
      this.#isWritable = false
    }
  }

  #index(bytes: Buffer): void {
    for (let start = 0; start + header.end <= bytes.length; ) {
      const size = bytes.readInt32LE(start + header.size)
      if (size < header.end || size !== ~bytes.readInt32LE(start + header.sizeInverted)) {
        this.#discard()
        return
      }
      if (start + size > bytes.length) return
      const key = bytes.toString('utf8', start + header.end, start + bytes.readInt32LE(start + header.keyEnd))
      this.#records.set(key, { bytes, start })
      start += size
      this.#position += size
    }
  }

  /** A damaged file is begun again. */
  #discard(): void {
    this.#records.clear()
    this.#position = 0
    try {
      rmSync(this.#path, { force: true })
    } catch {
      this.#isWritable = false
    }
  }
}
