/** Which file system a run has, and its current directory. */

import {
  editPath,
  type FileHandle,
  type FilePath,
  type FileStatus,
  type FileSystem,
  type Owner,
} from '../../file-system.ts'
import { unsupported } from '../../finding.ts'
import type { Machine } from '../../runtime/machine.ts'
import { wallTime } from '../clocks.ts'
import { hostIfAllowed, refusal } from '../isolation.ts'
import { USER_ID } from '../process.ts'
import { isSystemError, SystemError } from '../system-error.ts'
import { MemoryFileSystem } from './memory-file-system.ts'

interface Namespace {
  readonly files: FileSystem
  /** Held open, so that it stays the same one when it is renamed. Null if the run started in none. */
  directory: FileHandle | null
}

/** Empty until the program first uses a file. */
const namespaceState = (): { current?: Namespace } => ({})

function newFileSystem(machine: Machine): FileSystem | undefined {
  const { memoryFileSystem } = machine.options
  if (!memoryFileSystem) return hostIfAllowed(machine)?.files
  const now = () => wallTime(machine)
  if (memoryFileSystem === true) return new MemoryFileSystem(now)
  const { workspace } = machine.host
  if (!workspace) throw unsupported('this host has no workspace to copy into memory')
  return new MemoryFileSystem(now, { workspace, copiedAt: machine.threads.clock.wallOffset })
}

/** The `.` makes it need the permission to search the directory. */
export function holdDirectory(files: FileSystem, path: FilePath): FileHandle {
  return files.open(
    editPath(path, (text) => (text === '' ? '.' : joinPath(text, '.'))),
    { holdOnly: true, directory: true },
  )
}

function holdStart(files: FileSystem): FileHandle | null {
  try {
    return holdDirectory(files, files.startDirectory())
  } catch (error) {
    if (error instanceof SystemError) return null
    throw error
  }
}

/** Every path goes through here, and so is refused under isolation. `call` names the function refused. */
function namespace(machine: Machine, call: string): Namespace {
  const state = machine.state(namespaceState)
  if (!state.current) {
    const files = newFileSystem(machine)
    if (!files) throw refusal(machine, call)
    state.current = { files, directory: holdStart(files) }
  }
  return state.current
}

/** The handle that the run itself has open, if any. */
export function heldDirectory(machine: Machine): { files: FileSystem; handle: FileHandle }[] {
  const { current } = machine.state(namespaceState)
  return current && current.directory !== null ? [{ files: current.files, handle: current.directory }] : []
}

export function fileSystem(machine: Machine, call: string): FileSystem {
  return namespace(machine, call).files
}

/** Who the program is told that it is: the host's user where it works on the host's files. */
export function processOwner(machine: Machine): Owner {
  const files = machine.options.memoryFileSystem ? undefined : hostIfAllowed(machine)?.files
  return files?.owner() ?? { user: USER_ID, group: USER_ID }
}

function currentHandle({ directory }: Namespace): FileHandle {
  if (directory === null) throw new SystemError('ENOENT')
  return directory
}

export function currentDirectory(machine: Machine, call: string): string {
  const current = namespace(machine, call)
  return current.files.realPath(currentHandle(current))
}

export interface Location<Path extends FilePath = FilePath> {
  readonly files: FileSystem
  /** `..` is left in, since only the file system knows where a link before it leads. */
  readonly path: Path
}

export function locate(machine: Machine, call: string, path: string, base?: () => FileHandle): Location {
  const current = namespace(machine, call)
  const { files } = current
  if (path === '') throw new SystemError('ENOENT')
  return {
    files,
    path: path.startsWith('/') ? path : { directory: base?.() ?? currentHandle(current), path },
  }
}

export function joinPath(directory: string, name: string): string {
  return directory.endsWith('/') ? directory + name : `${directory}/${name}`
}

export function changeDirectory(machine: Machine, call: string, to: FilePath): void {
  const current = namespace(machine, call)
  const left = current.directory
  current.directory = holdDirectory(current.files, to)
  if (left !== null) current.files.close(left)
}

/** No such file need exist: the program was never linked. */
export function executablePath(machine: Machine, call: string): string {
  const [name] = machine.args
  return name.startsWith('/') ? name : joinPath(fileSystem(machine, call).startDirectory(), name)
}

/** Null if there is no such file. */
export function statusIfPresent({ files, path }: Location, followLink: boolean): FileStatus | null {
  try {
    return files.status(path, followLink)
  } catch (error) {
    if (isSystemError(error, 'ENOENT')) return null
    throw error
  }
}
