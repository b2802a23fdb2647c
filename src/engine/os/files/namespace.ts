/** Which file system a run has, and its current directory. */

import type { FileSystem } from '../../file-system.ts'
import type { Machine } from '../../runtime/machine.ts'
import { wallTime } from '../clocks.ts'
import { hostIfAllowed, refusal } from '../isolation.ts'
import { SystemError } from '../system-error.ts'
import { MemoryFileSystem } from './memory-file-system.ts'

interface Namespace {
  readonly files: FileSystem
  directory: string
}

function namespaceState(machine: Machine): { current: Namespace | null } {
  const files = machine.options.memoryFileSystem
    ? new MemoryFileSystem(() => wallTime(machine))
    : hostIfAllowed(machine)?.files
  return { current: files ? { files, directory: files.startDirectory() } : null }
}

/** Every path goes through here, and so is refused under isolation. `call` names the function refused. */
function namespace(machine: Machine, call: string): Namespace {
  const { current } = machine.state(namespaceState)
  if (!current) throw refusal(machine, call)
  return current
}

export function fileSystem(machine: Machine, call: string): FileSystem {
  return namespace(machine, call).files
}

export function currentDirectory(machine: Machine, call: string): string {
  return namespace(machine, call).directory
}

export interface Location {
  readonly files: FileSystem
  /** Absolute. `..` is left in, since only the file system knows where a link before it leads. */
  readonly path: string
}

export function locate(machine: Machine, call: string, path: string, base?: () => string): Location {
  const { files, directory } = namespace(machine, call)
  if (path === '') throw new SystemError('ENOENT')
  return { files, path: path.startsWith('/') ? path : joinPath(base?.() ?? directory, path) }
}

export function joinPath(directory: string, name: string): string {
  return directory.endsWith('/') ? directory + name : `${directory}/${name}`
}

export function changeDirectory(machine: Machine, call: string, to: string): void {
  const { files, path } = locate(machine, call, to)
  if (files.status(path, true).kind !== 'directory') throw new SystemError('ENOTDIR')
  namespace(machine, call).directory = files.realPath(path)
}

/** No such file need exist: the program was never linked. */
export function executablePath(machine: Machine, call: string): string {
  const [name] = machine.args
  return name.startsWith('/') ? name : joinPath(fileSystem(machine, call).startDirectory(), name)
}
