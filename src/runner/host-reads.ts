/** The questions that a run put to the host, and how to put them again without changing anything or waiting. */
import { createHash, type Hash } from 'node:crypto'
import type { FileStatus, OpenOptions } from '../engine/file-system.ts'
import { SystemError } from '../engine/os/system-error.ts'
import { NodeSystem } from './node-system.ts'
import { NodeWorkspace, type WorkspaceQuestion } from './node-workspace.ts'
import type { Job } from './protocol.ts'

export type Question =
  | { about: 'variable'; name: string }
  | { about: 'variables' | 'start-directory' | 'home-directory' | 'owner' }
  | { about: 'terminal'; stream: 'stdin' | 'stdout' | 'stderr' }
  | { about: 'status'; path: string; followLink: boolean; withTimes: boolean }
  | { about: 'access'; path: string; wanted: number }
  | { about: 'listing' | 'link' | 'real-path' | 'emptiness'; path: string }
  | { about: 'opening'; path: string; options: OpenOptions }
  | { about: 'bytes'; path: string; start: number; length: number }
  | WorkspaceQuestion

/** Only a digest of the answer is kept, since a variable or a file may hold a secret. */
export type HostRead = [question: Question, digest: string]

export type Surroundings = Pick<Job, 'environment' | 'cwd' | 'workspaceRoot'>

const CHUNK_BYTES = 1 << 20
/** Past these, to check a record could cost more than to run its test. */
export const MOST_READS = 50_000
export const MOST_BYTES = 256 * 2 ** 20

export function newContentHash(): Hash {
  return createHash('sha256')
}

/** A failure is an answer too. */
export function digestAnswer(answer: unknown): string {
  const text = JSON.stringify([answer], (_, value: unknown) =>
    typeof value === 'bigint' ? `${value}` : value,
  )
  return newContentHash().update(text).digest('hex').slice(0, 32)
}

/** The room that a file takes counts as a time does: the system changes it when it pleases. */
export function statusAnswer(status: FileStatus, withTimes: boolean): Partial<FileStatus> {
  const { accessed, modified, changed, created, sectors, ...rest } = status
  return withTimes ? status : rest
}

/** All of them for null, in their order. A program for Windows finds a name in any case. */
export function variablesAnswer(environment: Surroundings['environment'], name: string | null): unknown {
  const wanted = name?.toUpperCase()
  return Object.entries(environment).filter(([each]) => wanted === undefined || each.toUpperCase() === wanted)
}

/** To open anything else could wait for a writer, or start a device. */
export function isStorage({ kind }: FileStatus): boolean {
  return kind === 'file' || kind === 'directory'
}

/** In their order, so that a file is known to be the same one before it is read. */
export function areUnchanged(reads: readonly HostRead[], surroundings: Surroundings): boolean {
  const { environment, cwd } = surroundings
  const workspace = workspaceOf(surroundings)
  const system = new NodeSystem({ directory: cwd, isAttached: false })
  return reads.every(([question, digest]) => {
    try {
      const answer =
        question.about === 'workspace'
          ? askWorkspace(question, workspace)
          : ask(question, system, environment)
      return digestAnswer(answer) === digest
    } catch (error) {
      return error instanceof SystemError && digestAnswer(error) === digest
    }
  })
}

export function workspaceOf({ workspaceRoot, cwd }: Surroundings): NodeWorkspace {
  return new NodeWorkspace(workspaceRoot ?? cwd, cwd)
}

function askWorkspace({ what, path }: WorkspaceQuestion, workspace: NodeWorkspace): unknown {
  return what === 'content'
    ? newContentHash().update(workspace.content(path)).digest('hex')
    : workspace[what](path)
}

/** What a run has copied from the workspace. Undefined if that is too much to check. */
export function workspaceReads(workspace: NodeWorkspace): HostRead[] | undefined {
  const questions = workspace.questions()
  if (questions.length > MOST_READS || workspace.bytesRead > MOST_BYTES) return undefined
  return questions.map((question) => {
    try {
      return [question, digestAnswer(askWorkspace(question, workspace))]
    } catch (error) {
      return [question, digestAnswer(error)]
    }
  })
}

function ask(
  question: Exclude<Question, WorkspaceQuestion>,
  system: NodeSystem,
  environment: Surroundings['environment'],
): unknown {
  const { files } = system
  switch (question.about) {
    case 'variable':
      return variablesAnswer(environment, question.name)
    case 'variables':
      return variablesAnswer(environment, null)
    case 'start-directory':
      return files.startDirectory()
    case 'owner':
      return files.owner()
    case 'home-directory':
      return system.homeDirectory()
    case 'terminal':
      return system.isTerminal(question.stream)
    case 'status':
      return statusAnswer(files.status(question.path, question.followLink), question.withTimes)
    case 'access':
      return files.checkAccess(question.path, question.wanted)
    case 'listing':
      return files.list(question.path)
    case 'link':
      return files.readLink(question.path)
    case 'real-path':
      return files.realPath(question.path)
    case 'opening':
      return withFile(system, question.path, question.options, () => undefined)
    case 'emptiness':
      return withFile(system, question.path, {}, (file) => files.read(file, 1, 0).length === 0)
    case 'bytes':
      return withFile(system, question.path, {}, (file) => {
        const hash = newContentHash()
        for (let at = question.start, end = at + question.length; at < end; at += CHUNK_BYTES)
          hash.update(files.read(file, Math.min(CHUNK_BYTES, end - at), at))
        return hash.digest('hex')
      })
  }
}

function withFile({ files }: NodeSystem, path: string, options: OpenOptions, use: (file: number) => unknown) {
  const refuse = () => new Error(`${path} is no longer a file or a directory`)
  if (!isStorage(files.status(path, true))) throw refuse()
  const file = files.openUnnoticed(path, options)
  try {
    // It may have been replaced since.
    if (!isStorage(files.status(file, true))) throw refuse()
    return use(file)
  } finally {
    files.close(file)
  }
}
