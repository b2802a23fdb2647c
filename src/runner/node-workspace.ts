/** The workspace on disk, for a file system in memory to copy from. It changes nothing, and follows no link. */
import { isAbsolute, relative, resolve, sep } from 'node:path'
import type { FileStatus } from '../engine/file-system.ts'
import { SystemError } from '../engine/os/system-error.ts'
import { joinBytes } from '../engine/os/text.ts'
import type { Workspace, WorkspaceEntry, WorkspacePlace } from '../engine/workspace.ts'
import { NodeFileSystem, toEnginePath } from './node-system-files.ts'

export type WorkspaceQuestion = { about: 'workspace'; what: keyof Workspace; path: readonly string[] }

const CHUNK_BYTES = 1 << 20

export class NodeWorkspace implements Workspace {
  bytesRead = 0
  readonly #files: NodeFileSystem
  readonly #root: string
  readonly #directory: string
  /** By the question's text. A failure is an answer too. */
  readonly #answers = new Map<string, unknown>()
  readonly #asked = new Map<string, WorkspaceQuestion>()

  /** The program starts in `directory`, or at the root if that lies outside. */
  constructor(root: string, directory: string) {
    this.#root = resolve(root)
    this.#directory = resolve(directory)
    this.#files = new NodeFileSystem(this.#directory)
  }

  place(): WorkspacePlace {
    return this.#ask('place', [], () => {
      const knownAs = toEnginePath(this.#root)
      const inside = relative(this.#root, this.#directory)
      const start = inside.split(sep).filter((name) => name !== '')
      const isOutside = start[0] === '..' || isAbsolute(inside)
      return { root: this.#files.realPath(knownAs), knownAs, start: isOutside ? [] : start }
    })
  }

  entry(path: readonly string[]): WorkspaceEntry | null {
    return this.#ask('entry', path, (): WorkspaceEntry | null => {
      // Only a name as it is listed will do: a host may take others for the same file, or for a path.
      if (!this.#namesIn(path.slice(0, -1)).has(path[path.length - 1])) return null
      const found = this.#onHost(path)
      const { kind, size, permissions } = this.#files.status(found, false)
      if (kind === 'file') return { kind, size, isExecutable: (permissions & 0o100) !== 0 }
      if (kind === 'symlink') return { kind, target: this.#files.readLink(found) }
      return kind === 'directory' ? { kind } : null
    })
  }

  names(directory: readonly string[]): string[] {
    return this.#ask('names', directory, () => [...this.#namesIn(directory)].sort())
  }

  content(file: readonly string[]): Uint8Array {
    return this.#ask('content', file, () => {
      const files = this.#files
      const handle = files.openUnnoticed(this.#onHost(file), { noFollow: true })
      try {
        return this.#readWhole(handle, files.status(handle, true))
      } finally {
        files.close(handle)
      }
    })
  }

  /** What has been asked so far, in order. Asking again gives the same answers. */
  questions(): WorkspaceQuestion[] {
    return [...this.#asked.values()]
  }

  #readWhole(handle: number, { kind, size }: FileStatus): Uint8Array {
    if (kind !== 'file') throw new SystemError('ESTALE')
    this.bytesRead += size
    const chunks: Uint8Array[] = []
    for (let at = 0; at < size; at += CHUNK_BYTES)
      chunks.push(this.#files.read(handle, Math.min(CHUNK_BYTES, size - at), at))
    return joinBytes(chunks)
  }

  /** A result does not depend on this unless the program listed the directory, so it is no question. */
  #namesIn(directory: readonly string[]): Set<string> {
    return this.#once(
      JSON.stringify(directory),
      () => new Set(this.#files.names(this.#directoryOnHost(directory))),
    )
  }

  #onHost(path: readonly string[]): string {
    return `${this.#directoryOnHost(path.slice(0, -1))}/${path[path.length - 1]}`
  }

  /** A link may have taken the place of a directory since the engine was told of it. */
  #directoryOnHost(directory: readonly string[]): string {
    let path = this.place().root
    for (const name of directory) {
      path += `/${name}`
      if (this.#files.status(path, false).kind !== 'directory') throw new SystemError('ESTALE')
    }
    return path
  }

  #ask<Answer>(what: keyof Workspace, path: readonly string[], find: () => Answer): Answer {
    const question: WorkspaceQuestion = { about: 'workspace', what, path }
    const key = JSON.stringify(question)
    this.#asked.set(key, question)
    return this.#once(key, find)
  }

  #once<Answer>(key: string, find: () => Answer): Answer {
    if (!this.#answers.has(key)) {
      try {
        this.#answers.set(key, find())
      } catch (error) {
        if (!(error instanceof SystemError)) throw error
        this.#answers.set(key, error)
      }
    }
    const answer = this.#answers.get(key)
    if (answer instanceof SystemError) throw answer
    return answer as Answer
  }
}
