/** The functions that take a path and change the tree of files, or ask about it. */

import { writeBytes } from '../../memory/data.ts'
import { isNull, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { type ShimTable, shim } from '../../runtime/shim.ts'
import { constant, flagsOf } from '../abi.ts'
import { mallocCopy } from '../c/heap.ts'
import { readText, terminated, writeText } from '../c-strings.ts'
import { descriptors } from '../descriptors/table.ts'
import {
  changeDirectory,
  currentDirectory,
  executablePath,
  type Location,
  locate,
} from '../files/namespace.ts'
import { OpenFile } from '../files/open-file.ts'
import { SystemError } from '../system-error.ts'
import { encodeText } from '../text.ts'

/** A relative path starts from the directory that `base` has open, or else from the current one. */
export function readLocation(machine: Machine, call: string, path: Pointer, base?: number): Location {
  const text = readText(machine, path)
  if (base === undefined || base === constant(machine, 'AT_FDCWD')) return locate(machine, call, text)
  return locate(machine, call, text, () => descriptors(machine).getAs(base, OpenFile, 'ENOTDIR').path)
}

/** For a function that returns 0 on success. */
function at(location: Location, act: (files: Location['files'], path: string) => void): number {
  act(location.files, location.path)
  return 0
}

function makeDirectory(location: Location, mode: number): number {
  return at(location, (files, path) => files.makeDirectory(path, mode & 0o7777))
}

/** The host's `/proc/self` describes the engine's process, not the program. */
function readLink(machine: Machine, { files, path }: Location): string {
  if (path === '/proc/self/exe') return executablePath(machine, 'readlink')
  const fd = /^\/proc\/self\/fd\/(\d+)$/.exec(path)?.[1]
  if (fd === undefined) return files.readLink(path)
  const file = descriptors(machine).find(Number(fd))
  if (file instanceof OpenFile) return file.realPath()
  throw new SystemError('ENOENT')
}

export const pathShims: ShimTable = {
  getcwd: shim(['ptr', 'usize'], 'ptr', (machine, buffer, room) => {
    const directory = currentDirectory(machine, 'getcwd')
    if (isNull(buffer) && room === 0) return mallocCopy(machine, terminated(directory))
    if (!writeText(machine, buffer, room, directory)) throw new SystemError(room === 0 ? 'EINVAL' : 'ERANGE')
    return buffer
  }),
  chdir: shim(['ptr'], 'i32', (machine, path) => {
    changeDirectory(machine, 'chdir', readText(machine, path))
    return 0
  }),
  mkdir: shim(['ptr', 'int'], 'i32', (machine, path, mode) =>
    makeDirectory(readLocation(machine, 'mkdir', path), Number(mode)),
  ),
  mkdirat: shim(['i32', 'ptr', 'int'], 'i32', (machine, base, path, mode) =>
    makeDirectory(readLocation(machine, 'mkdirat', path, base), Number(mode)),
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
      files.link(follows ? files.realPath(path) : path, readLocation(machine, 'linkat', to, toBase).path),
    )
  }),
  symlink: shim(['ptr', 'ptr'], 'i32', (machine, target, name) =>
    at(readLocation(machine, 'symlink', name), (files, path) =>
      files.symlink(readText(machine, target), path),
    ),
  ),
  readlink: shim(['ptr', 'ptr', 'usize'], 'isize', (machine, name, buffer, room) => {
    const target = readLink(machine, readLocation(machine, 'readlink', name))
    const bytes = encodeText(target).subarray(0, Number(room))
    writeBytes(machine.memory, buffer, bytes)
    return bytes.length
  }),
  realpath: shim(['ptr', 'ptr'], 'ptr', (machine, name, buffer) => {
    const { files, path } = readLocation(machine, 'realpath', name)
    const real = files.realPath(path)
    if (isNull(buffer)) return mallocCopy(machine, terminated(real))
    if (!writeText(machine, buffer, constant(machine, 'PATH_MAX'), real))
      throw new SystemError('ENAMETOOLONG')
    return buffer
  }),
  access: shim(['ptr', 'i32'], 'i32', (machine, name, mode) => {
    const flags = flagsOf(machine, 'access', mode, ['R_OK', 'W_OK', 'X_OK'])
    const wanted = (flags.has('R_OK') ? 4 : 0) | (flags.has('W_OK') ? 2 : 0) | (flags.has('X_OK') ? 1 : 0)
    return at(readLocation(machine, 'access', name), (files, path) => files.checkAccess(path, wanted))
  }),
  chmod: shim(['ptr', 'int'], 'i32', (machine, name, mode) =>
    at(readLocation(machine, 'chmod', name), (files, path) =>
      files.setPermissions(path, Number(mode) & 0o7777),
    ),
  ),
}
