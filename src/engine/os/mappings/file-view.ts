/**
 * A mapping of a file. Each page is read when it is used, and the changes to a shared one are written back.
 *
 * Invariant: nothing can tell the pages from the file. Before a call that could read or change a file, changes are
 * written back, and after it each page is read again on its next use. Two views of a page meet in the same way.
 */
import type { ByteSize } from '../../../bundle/ids.ts'
import { unsupported } from '../../finding.ts'
import type { Allocation } from '../../memory/allocation.ts'
import { copyStored } from '../../memory/blob.ts'
import { cleared } from '../../memory/deferred-clearing.ts'
import { bytes, INITIALIZED, type StoreIndex, setStates, states } from '../../memory/store.ts'
import type { Machine } from '../../runtime/machine.ts'
import type { Shim } from '../../runtime/shim.ts'
import type { Routine } from '../../threads/routine.ts'
import type { OpenFile } from '../files/open-file.ts'
import { pageSize } from '../process.ts'
import { SystemError } from '../system-error.ts'

/** A page's position in the file. */
type Position = number

export interface FilePart {
  readonly file: OpenFile
  readonly start: Position
  readonly isShared: boolean
}

const liveViews = () => new Set<FileView>()

/** A file has no uninitialised bytes, and what the store holds for one depends on the tier. */
function byteAt(index: StoreIndex): number {
  return states[index] === 0 ? 0 : bytes[index]
}

export class FileView {
  readonly part: FilePart
  private readonly allocation: Allocation
  private readonly views: Set<FileView>
  private readonly pageSize: ByteSize
  /** The pages that are up to date, each with how many of its bytes the file has. */
  private readonly fresh = new Map<Position, ByteSize>()
  /** Of a shared view: the pages that may have been changed, each with what the file holds. */
  private readonly written = new Map<Position, Uint8Array>()
  /** Of a private view: the pages that have been written to, and so no longer follow the file. */
  private readonly copied = new Set<Position>()

  constructor(machine: Machine, allocation: Allocation, part: FilePart) {
    this.part = part
    this.allocation = allocation
    this.pageSize = pageSize(machine)
    this.views = machine.state(liveViews).add(this)
    part.file.retain()
  }

  /** Makes the pages ready for an access. False if one lies wholly past the end of the file. */
  admit(address: number, size: ByteSize, use: 'read' | 'write'): boolean {
    const start = this.positionOf(address)
    for (let page = start - (start % this.pageSize); page < start + size; page += this.pageSize) {
      if (this.copied.has(page)) continue
      if (this.views.size > 1) for (const other of this.siblings()) other.writeBack(page)
      const length = this.fresh.get(page) ?? this.load(page)
      if (length === 0) return false
      if (use === 'read') continue
      if (!this.part.isShared) this.copied.add(page)
      else if (!this.written.has(page)) this.written.set(page, this.contents(page, length))
    }
    return true
  }

  positionOf(address: number): Position {
    return this.part.start + address - this.allocation.base
  }

  /** Drops the private copies of these pages. */
  discard(address: number, size: ByteSize): void {
    const start = this.positionOf(address)
    for (let page = start; page < start + size; page += this.pageSize) {
      if (this.copied.delete(page)) this.fresh.delete(page)
    }
  }

  /** Takes the private copies of the view that this one replaces, as far as `size` bytes from its own start. */
  inherit(old: FileView, size: ByteSize): void {
    for (const page of old.copied) {
      if (page < this.part.start || page >= this.part.start + size) continue
      copyStored(this.indexOf(page), old.indexOf(page), this.pageSize)
      this.copied.add(page)
    }
  }

  /** Only between the program's accesses: one that has been admitted may not have stored its bytes yet. */
  settle(): void {
    for (const page of this.written.keys()) this.writeBack(page)
    this.written.clear()
    this.fresh.clear()
  }

  close(): void {
    this.settle()
    this.views.delete(this)
    this.part.file.release()
  }

  private siblings(): FileView[] {
    const { identity } = this.part.file
    return [...this.views].filter((view) => view !== this && view.part.file.identity === identity)
  }

  private indexOf(page: Position): StoreIndex {
    return cleared(this.allocation, this.allocation.base + page - this.part.start, this.pageSize)
  }

  private contents(page: Position, length: ByteSize): Uint8Array {
    const index = this.indexOf(page)
    return new Uint8Array(length).map((_, offset) => byteAt(index + offset))
  }

  private load(page: Position): ByteSize {
    this.writeBack(page)
    const { files, handle } = this.part.file
    const data = failingAsPaging(() => files.read(handle, this.pageSize, page))
    const index = this.indexOf(page)
    for (let offset = 0; offset < this.pageSize; offset++) {
      const byte = offset < data.length ? data[offset] : 0
      // A byte that is as it was keeps its provenance, so pointers can be kept in a shared mapping.
      if (byteAt(index + offset) === byte && (this.part.isShared || states[index + offset] !== 0)) continue
      bytes[index + offset] = byte
      setStates(index + offset, 1, INITIALIZED)
    }
    if (this.written.has(page)) this.written.set(page, data)
    this.fresh.set(page, data.length)
    return data.length
  }

  private writeBack(page: Position): void {
    const before = this.written.get(page)
    if (before === undefined) return
    const index = this.indexOf(page)
    let [from, to] = [0, before.length]
    while (from < to && before[from] === byteAt(index + from)) from++
    while (from < to && before[to - 1] === byteAt(index + to - 1)) to--
    if (from === to) return
    const after = this.contents(page, before.length)
    const { files, handle } = this.part.file
    while (from < to) from += failingAsPaging(() => files.write(handle, after.slice(from, to), page + from))
    this.written.set(page, after)
    for (const other of this.siblings()) other.fresh.delete(page)
  }
}

/** An access has no way to return an error. */
function failingAsPaging<Result>(transfer: () => Result): Result {
  try {
    return transfer()
  } catch (error) {
    if (!(error instanceof SystemError)) throw error
    throw unsupported(`a mapped file failed with \`${error.code}\`, and the signal for that is not emulated`)
  }
}

export function settleMappedFiles(machine: Machine): void {
  for (const view of machine.state(liveViews)) view.settle()
}

/** The same function, for one through which a file may be read or changed. */
export function withMappedFilesSettled(shim: Shim): Shim {
  function* runBlocking(machine: Machine, ...args: never[]): Routine<unknown> {
    settleMappedFiles(machine)
    const result = yield* shim.run(machine, ...args) as Routine<unknown>
    settleMappedFiles(machine)
    return result
  }
  function run(machine: Machine, ...args: never[]): unknown {
    settleMappedFiles(machine)
    const result = shim.run(machine, ...args)
    settleMappedFiles(machine)
    return result
  }
  return { ...shim, run: shim.blocking ? runBlocking : run }
}
