/** The functions that take or give a path. */

import { unsupported } from '../../finding.ts'
import { isNull, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { type ShimTable, shim } from '../../runtime/shim.ts'
import { flagsOf } from '../abi.ts'
import {
  changeDirectory,
  currentDirectory,
  executablePath,
  fileSystem,
  type Location,
  statusIfPresent,
} from '../files/namespace.ts'
import { fromWindowsPath, toWindowsPath } from '../paths.ts'
import { isSystemError, SystemError } from '../system-error.ts'
import { variable } from './environment.ts'
import { setLastError } from './errors.ts'
import { fullPath } from './full-path.ts'
import { fillWideBuffer, readWide, writeWide } from './wide-strings.ts'

function resolve(machine: Machine, call: string, path: string): string {
  if (path === '') throw new SystemError('ERROR_PATH_NOT_FOUND')
  return fullPath(path, () => toWindowsPath(currentDirectory(machine, call)))
}

/** Windows resolves a path as text, so it is always absolute. The folder that it names a file in need not exist. */
export function readPattern(machine: Machine, call: string, at: Pointer): Location<string> {
  const path = fromWindowsPath(resolve(machine, call, readWide(machine, at)))
  if (path.startsWith('//')) throw unsupported(`\`${call}\` on a device or a network share is not emulated`)
  return { files: fileSystem(machine, call), path }
}

/** Unlike POSIX, Windows tells a missing folder on the way from a missing file. */
export function readLocation(machine: Machine, call: string, at: Pointer): Location<string> {
  const location = readPattern(machine, call, at)
  try {
    location.files.checkAccess(location.path.replace(/[^/]+\/*$/, ''), 0)
  } catch (error) {
    const isMissing = isSystemError(error, 'ENOENT') || isSystemError(error, 'ENOTDIR')
    throw isMissing ? new SystemError('ERROR_PATH_NOT_FOUND') : error
  }
  return location
}

const getTempPath = shim(['u32', 'ptr'], 'u32', (machine, room, buffer) => {
  const named = variable(machine, 'TMP') || variable(machine, 'TEMP') || variable(machine, 'USERPROFILE')
  const directory = resolve(machine, 'GetTempPathW', `${named || toWindowsPath('/tmp')}\\`)
  return fillWideBuffer(machine, buffer, room, directory)
})

export const pathShims: ShimTable = {
  GetFullPathNameW: shim(['ptr', 'u32', 'ptr', 'ptr'], 'u32', (machine, path, room, buffer, filePart) => {
    if (!isNull(filePart)) throw unsupported('`GetFullPathNameW` with `lpFilePart` is not emulated')
    return fillWideBuffer(
      machine,
      buffer,
      room,
      resolve(machine, 'GetFullPathNameW', readWide(machine, path)),
    )
  }),
  GetCurrentDirectoryW: shim(['u32', 'ptr'], 'u32', (machine, room, buffer) =>
    fillWideBuffer(machine, buffer, room, toWindowsPath(currentDirectory(machine, 'GetCurrentDirectoryW'))),
  ),
  SetCurrentDirectoryW: shim(['ptr'], 'i32', (machine, path) => {
    changeDirectory(machine, 'SetCurrentDirectoryW', readLocation(machine, 'SetCurrentDirectoryW', path).path)
    return 1
  }),
  GetTempPathW: getTempPath,
  GetTempPath2W: getTempPath,
  GetModuleFileNameW: shim(['handle', 'ptr', 'u32'], 'u32', (machine, module, buffer, room) => {
    if (module !== 0) throw unsupported('`GetModuleFileNameW` is emulated only for the program itself')
    const path = toWindowsPath(executablePath(machine, 'GetModuleFileNameW'))
    // Unlike its kin, this one cuts the text short.
    if (room > 0) writeWide(machine, buffer, path.slice(0, room - 1))
    if (path.length >= room) setLastError(machine, 'ERROR_INSUFFICIENT_BUFFER')
    return Math.min(path.length, room)
  }),
  CreateDirectoryW: shim(['ptr', 'ptr'], 'i32', (machine, name) => {
    const { files, path } = readLocation(machine, 'CreateDirectoryW', name)
    files.makeDirectory(path, 0o777)
    return 1
  }),
  RemoveDirectoryW: shim(['ptr'], 'i32', (machine, name) => {
    const { files, path } = readLocation(machine, 'RemoveDirectoryW', name)
    files.removeDirectory(path)
    return 1
  }),
  DeleteFileW: shim(['ptr'], 'i32', (machine, name) => {
    const { files, path } = readLocation(machine, 'DeleteFileW', name)
    files.remove(path)
    return 1
  }),
  MoveFileExW: shim(['ptr', 'ptr', 'u32'], 'i32', (machine, from, to, word) => {
    const mayReplace = flagsOf(machine, 'MoveFileExW', word, ['MOVEFILE_REPLACE_EXISTING']).size > 0
    const { files, path } = readLocation(machine, 'MoveFileExW', from)
    const target = readLocation(machine, 'MoveFileExW', to)
    if (!mayReplace && statusIfPresent(target, false)) throw new SystemError('ERROR_ALREADY_EXISTS')
    files.rename(path, target.path)
    return 1
  }),
  CreateHardLinkW: shim(['ptr', 'ptr', 'ptr'], 'i32', (machine, name, existing) => {
    const { files, path } = readLocation(machine, 'CreateHardLinkW', name)
    files.link(readLocation(machine, 'CreateHardLinkW', existing).path, path)
    return 1
  }),
}
