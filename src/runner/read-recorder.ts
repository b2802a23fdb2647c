/**
 * Notes what a run with isolation off reads from the host.
 *
 * Invariant: while each noted question has the same answer, the run is one that could happen again, and it would
 * change nothing. Any call of the host that is not known to keep that true spoils the record.
 */
import type { Hash } from 'node:crypto'
import type { FileHandle, FilePath, FileStatus, FileSystem, OpenOptions } from '../engine/file-system.ts'
import type { HostSystem } from '../engine/host.ts'
import { intercepted } from '../engine/os/replay.ts'
import { SystemError } from '../engine/os/system-error.ts'
import {
  digestAnswer,
  type HostRead,
  isStorage,
  MOST_BYTES,
  MOST_READS,
  newContentHash,
  type Question,
  type Surroundings,
  statusAnswer,
  variablesAnswer,
} from './host-reads.ts'

type Methods = Omit<HostSystem, 'files' | 'processes'> & FileSystem
/** `answer` is what the call returned, or the `SystemError` that it threw. */
type Notes = {
  [Name in keyof Methods]?: (
    answer: ReturnType<Methods[Name]> | SystemError,
    ...args: Parameters<Methods[Name]>
  ) => void
}

interface OpenFile {
  readonly path: string
  readonly size: number
  /** The bytes that have been read in one sweep, and not yet noted. */
  sweep: { readonly start: number; end: number; readonly hash: Hash } | null
}

export class ReadRecorder {
  /** To be given to the run in place of the real one. */
  readonly system: HostSystem
  readonly #files: FileSystem
  readonly #environment: Surroundings['environment']
  /** By their text. A question that has had two answers is here twice, and so can never hold. */
  readonly #reads = new Map<string, HostRead>()
  /** The same for statuses with their times, which count only if the program is shown any. */
  readonly #timedReads = new Map<string, HostRead>()
  readonly #open = new Map<FileHandle, OpenFile>()
  #bytes = 0
  #usesTimes = false
  #isSpoiled = false

  readonly #notes: Notes = {
    // They show only through a later reading of the clock.
    startTimes: () => {},
    // Any keys are as possible now as they were then. A program that asks for randomness itself wants it fresh.
    randomBytes: (_answer, _count, use) => this.#require(use === 'hash-keys'),
    homeDirectory: (answer) => this.#add({ about: 'home-directory' }, answer),
    isTerminal: (answer, stream) => this.#add({ about: 'terminal', stream }, answer),
    startDirectory: (answer) => this.#add({ about: 'start-directory' }, answer),
    owner: (answer) => this.#add({ about: 'owner' }, answer),
    checkAccess: (answer, path, wanted) =>
      this.#add({ about: 'access', path: this.#pathOf(path), wanted }, answer),
    list: (answer, path) => this.#add({ about: 'listing', path: this.#pathOf(path) }, answer),
    readLink: (answer, path) => this.#add({ about: 'link', path: this.#pathOf(path) }, answer),
    realPath: (answer, path) => this.#add({ about: 'real-path', path: this.#pathOf(path) }, answer),
    status: (answer, file, followLink) =>
      this.#noteStatus(answer, this.#pathOf(file), followLink || typeof file === 'number'),
    open: (answer, path, options) => this.#noteOpening(answer, this.#pathOf(path), options),
    read: (answer, file, most, position) => this.#noteBytes(answer, this.#fileOf(file), most, position),
    close: (answer, file) => {
      this.#require(answer === undefined)
      this.#endSweep(this.#fileOf(file))
      this.#open.delete(file)
    },
  }

  constructor(system: HostSystem, environment: Surroundings['environment']) {
    this.#files = system.files
    this.#environment = environment
    this.system = intercepted(system, (method, args, ask) => {
      try {
        const answer = ask()
        this.#note(method, answer, args)
        return answer
      } catch (error) {
        this.#require(error instanceof SystemError)
        this.#note(method, error, args)
        throw error
      }
    })
  }

  /** Null stands for all of them. */
  variableRead(name: string | null): void {
    const question: Question = name === null ? { about: 'variables' } : { about: 'variable', name }
    if (!this.#isSpoiled) this.#add(question, variablesAnswer(this.#environment, name))
  }

  fileTimesRead(): void {
    this.#usesTimes = true
  }

  /** Undefined if the record is spoiled. */
  finish(): HostRead[] | undefined {
    for (const file of this.#open.values()) this.#endSweep(file)
    if (this.#isSpoiled) return undefined
    return [...(this.#usesTimes ? this.#timedReads.values() : []), ...this.#reads.values()]
  }

  #note(method: string, answer: unknown, args: readonly unknown[]): void {
    if (this.#isSpoiled) return
    const note = this.#notes[method as keyof Notes] as ((...values: unknown[]) => void) | undefined
    try {
      if (note) note(answer, ...args)
      else this.#isSpoiled = true
    } catch {
      // The program must not notice that it is being recorded.
      this.#isSpoiled = true
    }
  }

  #require(holds: boolean): void {
    this.#isSpoiled ||= !holds
  }

  #add(question: Question, answer: unknown, reads = this.#reads): void {
    const read: HostRead = [question, digestAnswer(answer)]
    reads.set(JSON.stringify(read), read)
    this.#require(reads.size <= MOST_READS)
  }

  #fileOf(handle: FileHandle): OpenFile {
    const file = this.#open.get(handle)
    if (file === undefined) throw new Error('the run did not open this file')
    return file
  }

  /** A run that is recorded renames nothing, so the path that opened a file goes on leading to it. */
  #pathOf(file: FileHandle | FilePath): string {
    if (typeof file === 'string') return file
    return typeof file === 'number'
      ? this.#fileOf(file).path
      : `${this.#fileOf(file.directory).path}/${file.path}`
  }

  #noteStatus(answer: FileStatus | SystemError, path: string, followLink: boolean): void {
    for (const withTimes of [false, true]) {
      const shown = answer instanceof SystemError ? answer : statusAnswer(answer, withTimes)
      this.#add(
        { about: 'status', path, followLink, withTimes },
        shown,
        withTimes ? this.#timedReads : this.#reads,
      )
    }
  }

  #noteOpening(answer: FileHandle | SystemError, path: string, options: OpenOptions): void {
    const { read, noFollow, directory, nonblocking, holdOnly, create, ...changes } = options
    // An attempt that failed cannot be made again to see whether it still does.
    this.#require(create === undefined && !Object.values(changes).some(Boolean))
    const question: Question = { about: 'opening', path, options: { noFollow, directory, holdOnly } }
    if (answer instanceof SystemError) {
      this.#add(question, answer)
      return
    }
    const status = this.#files.status(answer, true)
    this.#require(isStorage(status))
    // Every run holds its current directory, and learns nothing of it by that.
    if (!holdOnly) this.#noteStatus(status, path, true)
    this.#add(question, undefined)
    this.#open.set(answer, { path, size: status.size, sweep: null })
  }

  #noteBytes(bytes: Uint8Array | SystemError, file: OpenFile, most: number, start: number | null): void {
    if (bytes instanceof SystemError || start === null) {
      this.#isSpoiled = true
      return
    }
    // So the size says where the file ends. One that the system makes up as it is read, as in `/proc`, fails this.
    this.#require(bytes.length === Math.max(0, Math.min(most, file.size - start)))
    this.#bytes += bytes.length
    this.#require(this.#bytes <= MOST_BYTES)
    if (file.sweep?.end !== start) this.#endSweep(file)
    file.sweep ??= { start, end: start, hash: newContentHash() }
    file.sweep.hash.update(bytes)
    file.sweep.end += bytes.length
    // One of those may be empty for now. Its size will not say when it no longer is.
    if (file.size === 0) this.#add({ about: 'emptiness', path: file.path }, true)
  }

  #endSweep(file: OpenFile): void {
    if (file.sweep === null) return
    const { start, end, hash } = file.sweep
    this.#add({ about: 'bytes', path: file.path, start, length: end - start }, hash.digest('hex'))
    file.sweep = null
  }
}
