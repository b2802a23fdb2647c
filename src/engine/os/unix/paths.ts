/** The functions that take a path and change the tree of files, or ask about it. */

import type { Int } from '../../../bundle/ids.ts'
import { editPath, type FileHandle, type FilePath, type FileSystem, pathText } from '../../file-system.ts'
import { unsupported } from '../../finding.ts'
import { writeBytes } from '../../memory/data.ts'
import { isNull, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { type ShimTable, shim } from '../../runtime/shim.ts'
import { constant, flagsOf } from '../abi.ts'
import { heapShims, mallocCopy } from '../c/heap.ts'
import { readText, terminated, writeText } from '../c-strings.ts'
import { descriptors } from '../descriptors/table.ts'
import {
  changeDirectory,
  currentDirectory,
  executablePath,
  fileSystem,
  joinPath,
  type Location,
  locate,
} from '../files/namespace.ts'
import { OpenFile } from '../files/open-file.ts'
import { isSystemError, SystemError } from '../system-error.ts'
import { encodeText } from '../text.ts'

/** On the host, these are the descriptors of the engine's process, and not the program's. */
const OWN_DESCRIPTORS = /^\/(?:proc\/self|dev)\/fd(?:\/(\d+)(?:\/+(.*))?|\/*)$/s

function directoryHandle(machine: Machine, fd: number): FileHandle {
  return descriptors(machine).getAs(fd, OpenFile, 'ENOTDIR').handle
}

/** These the program does share with the engine's process. */
function isStandardStream(machine: Machine, fd: number): boolean {
  const description = descriptors(machine).find(fd)
  return fd <= 2 && !(description instanceof OpenFile) && description?.status().kind === 'character'
}

function namedDescriptor(machine: Machine, call: string, fd: string | undefined): OpenFile {
  if (fd === undefined)
    throw unsupported(`\`${call}\` on the list of the process's descriptors is not emulated`)
  const description = descriptors(machine).find(Number(fd))
  if (!description) throw new SystemError('ENOENT')
  if (description instanceof OpenFile) return description
  throw unsupported(`\`${call}\` on the path of ${description.name} is not emulated`)
}

function locateOwnDescriptor(machine: Machine, call: string, fd?: string, rest?: string): Location {
  const files = fileSystem(machine, call)
  const file = namedDescriptor(machine, call, fd)
  if (rest !== undefined) return { files, path: { directory: file.handle, path: rest || '.' } }
  // Any other call would be about the link, which is not there.
  const followsLink = ['open', 'openat', 'opendir', 'stat', 'statx', 'access', 'chmod', 'chdir'].includes(
    call,
  )
  try {
    if (followsLink) return { files, path: file.realPath() }
  } catch (error) {
    if (!isSystemError(error, 'ENOENT')) throw error
  }
  throw unsupported(`this use of \`${call}\` on the path of a descriptor is not emulated`)
}

/** A relative path starts from the directory that `base` has open, or else from the current one. */
export function readLocation(machine: Machine, call: string, path: Pointer, base?: number): Location {
  const text = readText(machine, path)
  const own = OWN_DESCRIPTORS.exec(text)
  if (own && !isStandardStream(machine, Number(own[1])))
    return locateOwnDescriptor(machine, call, own[1], own[2])
  const isFromCurrent = base === undefined || base === constant(machine, 'AT_FDCWD')
  const location = locate(
    machine,
    call,
    text,
    isFromCurrent ? undefined : () => directoryHandle(machine, base),
  )
  if (terminated(text).length > constant(machine, 'PATH_MAX')) throw new SystemError('ENAMETOOLONG')
  return location
}

/** For a function that returns 0 on success. */
function at(location: Location, act: (files: Location['files'], path: Location['path']) => void): number {
  act(location.files, location.path)
  return 0
}

function makeDirectory(location: Location, mode: Int): number {
  return at(location, (files, path) => files.makeDirectory(path, Number(mode) & 0o7777))
}

function linkTarget(machine: Machine, call: string, name: Pointer, base?: number): string {
  const files = fileSystem(machine, call)
  const text = readText(machine, name)
  if (text === '/proc/self/exe') return executablePath(machine, call)
  const [, fd, rest] = OWN_DESCRIPTORS.exec(text) ?? []
  if (fd === undefined || rest !== undefined)
    return files.readLink(readLocation(machine, call, name, base).path)
  // Callers such as `File`'s `Debug` are ready for a system that does not tell.
  const file = descriptors(machine).find(Number(fd))
  if (file instanceof OpenFile) return file.realPath()
  throw new SystemError('ENOENT')
}

function readLink(
  machine: Machine,
  call: string,
  name: Pointer,
  buffer: Pointer,
  room: Int,
  base?: number,
): number {
  if (room === 0 && machine.target.os === 'linux') throw new SystemError('EINVAL')
  const bytes = encodeText(linkTarget(machine, call, name, base)).subarray(0, Number(room))
  writeBytes(machine.memory, buffer, bytes)
  return bytes.length
}

function makeSymlink(machine: Machine, call: string, target: Pointer, name: Pointer, base?: number): number {
  const files = fileSystem(machine, call)
  const text = readText(machine, target)
  if (terminated(text).length > constant(machine, 'PATH_MAX')) throw new SystemError('ENAMETOOLONG')
  files.symlink(text, readLocation(machine, call, name, base).path)
  return 0
}

/** Where a chain of symbolic links ends. Unlike a real path, it does not need the directories to have names. */
function pastLinks(files: FileSystem, path: FilePath): FilePath {
  files.status(path, true)
  if (files.status(path, false).kind !== 'symlink') return path
  const target = files.readLink(path)
  return pastLinks(
    files,
    target.startsWith('/') ? target : editPath(path, (text) => text.replace(/[^/]*$/, () => target)),
  )
}

/** Whether the call is about a symbolic link itself. */
function meansLink({ files, path }: Location, flags: ReadonlySet<string>): boolean {
  return flags.has('AT_SYMLINK_NOFOLLOW') && files.status(path, false).kind === 'symlink'
}

function checkAccess(machine: Machine, call: string, location: Location, mode: number): number {
  const flags = flagsOf(machine, call, mode, ['R_OK', 'W_OK', 'X_OK'])
  const wanted = (flags.has('R_OK') ? 4 : 0) | (flags.has('W_OK') ? 2 : 0) | (flags.has('X_OK') ? 1 : 0)
  return at(location, (files, path) => files.checkAccess(path, wanted))
}

function changeMode(location: Location, mode: Int): number {
  return at(location, (files, path) => files.setPermissions(path, Number(mode) & 0o7777))
}

function getcwd(machine: Machine, buffer: Pointer, room: Int): Pointer {
  fileSystem(machine, 'getcwd')
  if (room === 0 && !isNull(buffer)) throw new SystemError('EINVAL')
  const directory = terminated(currentDirectory(machine, 'getcwd'))
  // Given no buffer, macOS takes no notice of the size.
  if (isNull(buffer) && (room === 0 || machine.target.os === 'macos')) return mallocCopy(machine, directory)
  if (directory.length > room) throw new SystemError('ERANGE')
  const result = isNull(buffer) ? (heapShims.malloc.run(machine, room as never) as Pointer) : buffer
  if (isNull(result)) throw new SystemError('ENOMEM')
  writeBytes(machine.memory, result, directory)
  return result
}

export const pathShims: ShimTable = {
  getcwd: shim(['ptr', 'usize'], 'ptr', getcwd),
  chdir: shim(['ptr'], 'i32', (machine, name) => {
    changeDirectory(machine, 'chdir', readLocation(machine, 'chdir', name).path)
    return 0
  }),
  fchdir: shim(['i32'], 'i32', (machine, fd) => {
    changeDirectory(machine, 'fchdir', { directory: directoryHandle(machine, fd), path: '.' })
    return 0
  }),
  mkdir: shim(['ptr', 'int'], 'i32', (machine, path, mode) =>
    makeDirectory(readLocation(machine, 'mkdir', path), mode),
  ),
  mkdirat: shim(['i32', 'ptr', 'int'], 'i32', (machine, base, path, mode) =>
    makeDirectory(readLocation(machine, 'mkdirat', path, base), mode),
  ),
  rmdir: shim(['ptr'], 'i32', (machine, name) =>
    at(readLocation(machine, 'rmdir', name), (files, path) => files.removeDirectory(path)),
  ),
  unlink: shim(['ptr'], 'i32', (machine, name) =>
    at(readLocation(machine, 'unlink', name), (files, path) => files.remove(path)),
  ),
  unlinkat: shim(['i32', 'ptr', 'i32'], 'i32', (machine, base, name, word) => {
    const isDirectory = flagsOf(machine, 'unlinkat', word, ['AT_REMOVEDIR']).has('AT_REMOVEDIR')
    return at(readLocation(machine, 'unlinkat', name, base), (files, path) =>
      isDirectory ? files.removeDirectory(path) : files.remove(path),
    )
  }),
  rename: shim(['ptr', 'ptr'], 'i32', (machine, from, to) =>
    at(readLocation(machine, 'rename', from), (files, path) =>
      files.rename(path, readLocation(machine, 'rename', to).path),
    ),
  ),
  renameat: shim(['i32', 'ptr', 'i32', 'ptr'], 'i32', (machine, fromBase, from, toBase, to) =>
    at(readLocation(machine, 'renameat', from, fromBase), (files, path) =>
      files.rename(path, readLocation(machine, 'renameat', to, toBase).path),
    ),
  ),
  link: shim(['ptr', 'ptr'], 'i32', (machine, from, to) =>
    at(readLocation(machine, 'link', from), (files, path) =>
      files.link(path, readLocation(machine, 'link', to).path),
    ),
  ),
  linkat: shim(['i32', 'ptr', 'i32', 'ptr', 'i32'], 'i32', (machine, fromBase, from, toBase, to, word) => {
    const follows = flagsOf(machine, 'linkat', word, ['AT_SYMLINK_FOLLOW']).has('AT_SYMLINK_FOLLOW')
    return at(readLocation(machine, 'linkat', from, fromBase), (files, path) =>
      files.link(follows ? pastLinks(files, path) : path, readLocation(machine, 'linkat', to, toBase).path),
    )
  }),
  symlink: shim(['ptr', 'ptr'], 'i32', (machine, target, name) =>
    makeSymlink(machine, 'symlink', target, name),
  ),
  symlinkat: shim(['ptr', 'i32', 'ptr'], 'i32', (machine, target, base, name) =>
    makeSymlink(machine, 'symlinkat', target, name, base),
  ),
  readlink: shim(['ptr', 'ptr', 'usize'], 'isize', (machine, name, buffer, room) =>
    readLink(machine, 'readlink', name, buffer, room),
  ),
  readlinkat: shim(['i32', 'ptr', 'ptr', 'usize'], 'isize', (machine, base, name, buffer, room) =>
    readLink(machine, 'readlinkat', name, buffer, room, base),
  ),
  realpath: shim(['ptr', 'ptr'], 'ptr', (machine, name, buffer) => {
    const { files, path } = readLocation(machine, 'realpath', name)
    // The C library starts from the current directory's name, which may be gone.
    const isRelative = !readText(machine, name).startsWith('/')
    const real = files.realPath(
      isRelative ? joinPath(currentDirectory(machine, 'realpath'), pathText(path)) : path,
    )
    if (isNull(buffer)) return mallocCopy(machine, terminated(real))
    if (!writeText(machine, buffer, constant(machine, 'PATH_MAX'), real))
      throw new SystemError('ENAMETOOLONG')
    return buffer
  }),
  access: shim(['ptr', 'i32'], 'i32', (machine, name, mode) =>
    checkAccess(machine, 'access', readLocation(machine, 'access', name), mode),
  ),
  // The program's real and effective users are the same.
  faccessat: shim(['i32', 'ptr', 'i32', 'i32'], 'i32', (machine, base, name, mode, word) => {
    const flags = flagsOf(machine, 'faccessat', word, ['AT_EACCESS', 'AT_SYMLINK_NOFOLLOW'])
    const location = readLocation(machine, 'faccessat', name, base)
    return meansLink(location, flags) ? 0 : checkAccess(machine, 'faccessat', location, mode)
  }),
  chmod: shim(['ptr', 'int'], 'i32', (machine, name, mode) =>
    changeMode(readLocation(machine, 'chmod', name), mode),
  ),
  fchmodat: shim(['i32', 'ptr', 'int', 'i32'], 'i32', (machine, base, name, mode, word) => {
    const flags = flagsOf(machine, 'fchmodat', word, ['AT_SYMLINK_NOFOLLOW'])
    const location = readLocation(machine, 'fchmodat', name, base)
    if (!meansLink(location, flags)) return changeMode(location, mode)
    if (machine.target.os === 'linux') throw new SystemError('EOPNOTSUPP')
    throw unsupported('changing the permissions of a symbolic link is not emulated')
  }),
}
