/** A file's attributes, sizes and times, and the listing of directories. */
import type { Int } from '../../../bundle/ids.ts'
import type { FileHandle, FileStatus, FileSystem } from '../../file-system.ts'
import { unsupported } from '../../finding.ts'
import { writeInt } from '../../memory/data.ts'
import { isNull, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { type ShimTable, shim } from '../../runtime/shim.ts'
import { CStruct, constant, flagsOf, nameOf } from '../abi.ts'
import { joinPath, type Location, statusIfPresent } from '../files/namespace.ts'
import { noteTimesShown } from '../std-callers.ts'
import { SystemError } from '../system-error.ts'
import { writableFile } from './files.ts'
import { handles, type KernelObject } from './handles.ts'
import { fileOf } from './io.ts'
import { readLocation, readPattern } from './paths.ts'
import { fileTimeFields, fromTicks } from './time.ts'
import { writeWide } from './wide-strings.ts'

const WRITE_PERMISSIONS = 0o222

function attributesOf(machine: Machine, { kind, permissions }: FileStatus): number {
  const bit = (name: string, isSet: boolean) => (isSet ? constant(machine, `FILE_ATTRIBUTE_${name}`) : 0)
  const attributes =
    bit('DIRECTORY', kind === 'directory') |
    bit('REPARSE_POINT', kind === 'symlink') |
    bit('READONLY', !(permissions & WRITE_PERMISSIONS))
  return attributes || bit('NORMAL', true)
}

function setAttributes(machine: Machine, files: FileSystem, file: FileHandle | string, word: number): void {
  const names = ['NORMAL', 'TEMPORARY', 'DIRECTORY', 'READONLY'].map((name) => `FILE_ATTRIBUTE_${name}`)
  const isReadOnly = flagsOf(machine, 'SetFileAttributesW', word, names).has('FILE_ATTRIBUTE_READONLY')
  const { permissions } = files.status(file, true)
  files.setPermissions(file, isReadOnly ? permissions & ~WRITE_PERMISSIONS : permissions | 0o200)
}

function commonFields(machine: Machine, status: FileStatus): Record<string, Int> {
  noteTimesShown(machine)
  return {
    dwFileAttributes: attributesOf(machine, status),
    ...fileTimeFields('ftCreationTime.', status.created),
    ...fileTimeFields('ftLastAccessTime.', status.accessed),
    ...fileTimeFields('ftLastWriteTime.', status.modified),
    nFileSizeHigh: Math.floor(status.size / 2 ** 32),
    nFileSizeLow: status.size,
  }
}

/** A listing in progress. */
class Search implements KernelObject {
  readonly kind = 'search'
  private readonly directory: Location<string>
  /** The last comes first. */
  private readonly names: string[]

  constructor(pattern: Location<string>) {
    const split = pattern.path.lastIndexOf('/') + 1
    const [path, name] = [pattern.path.slice(0, split), pattern.path.slice(split)]
    if (name !== '*' && /[*?]/.test(name))
      throw unsupported('`FindFirstFileExW` with a pattern is not emulated')
    this.directory = { files: pattern.files, path }
    if (!statusIfPresent(this.directory, true)) throw new SystemError('ERROR_PATH_NOT_FOUND')
    this.names = name === '*' ? ['.', '..', ...pattern.files.list(path).map((entry) => entry.name)] : [name]
    this.names.reverse()
  }

  writeNext(machine: Machine, result: Pointer): boolean {
    const { files, path } = this.directory
    for (let name = this.names.pop(); name !== undefined; name = this.names.pop()) {
      const status = statusIfPresent({ files, path: joinPath(path, name) }, false)
      if (!status) continue
      const data = new CStruct(machine, 'WIN32_FIND_DATAW', result).zero().set(commonFields(machine, status))
      if (status.kind === 'symlink') data.set({ dwReserved0: constant(machine, 'IO_REPARSE_TAG_SYMLINK') })
      writeWide(machine, data.field('cFileName').at, name)
      return true
    }
    return false
  }
}

function searchOf(machine: Machine, handle: Int): Search {
  const search = handles(machine).get(handle)
  if (search instanceof Search) return search
  throw new SystemError('ERROR_INVALID_HANDLE')
}

function setInformation(machine: Machine, handle: Int, code: number, at: Pointer): number {
  const call = 'SetFileInformationByHandle'
  switch (nameOf(machine, code, ['FileEndOfFileInfo', 'FileAllocationInfo', 'FileBasicInfo'])) {
    case 'FileEndOfFileInfo':
      writableFile(machine, call, handle).resize(
        new CStruct(machine, 'FILE_END_OF_FILE_INFO', at).int('EndOfFile'),
      )
      return 1
    case 'FileAllocationInfo': {
      // Reserving more room than the file takes changes nothing that the program can see.
      const file = writableFile(machine, call, handle)
      const room = new CStruct(machine, 'FILE_ALLOCATION_INFO', at).int('AllocationSize')
      if (room < file.status().size) file.resize(room)
      return 1
    }
    case 'FileBasicInfo': {
      const file = fileOf(machine, call, handle)
      const info = new CStruct(machine, 'FILE_BASIC_INFO', at)
      setTimes(file.files, file.handle, BigInt(info.int('LastAccessTime')), BigInt(info.int('LastWriteTime')))
      const attributes = info.number('FileAttributes')
      if (attributes !== 0) setAttributes(machine, file.files, file.handle, attributes)
      return 1
    }
    case undefined:
      throw unsupported(`\`${call}\` with the information class ${code} is not emulated`)
  }
}

/** A count of ticks that is not positive leaves that time as it is. */
function setTimes(files: FileSystem, file: FileHandle, accessed: bigint, modified: bigint): void {
  if (accessed <= 0n && modified <= 0n) return
  const timeOf = (ticks: bigint) => (ticks > 0n ? fromTicks(ticks) : null)
  files.setTimes(file, true, timeOf(accessed), timeOf(modified))
}

function readTicks(machine: Machine, at: Pointer): bigint {
  if (isNull(at)) return 0n
  const time = new CStruct(machine, 'FILETIME', at)
  return BigInt.asIntN(64, (BigInt(time.int('dwHighDateTime')) << 32n) | BigInt(time.int('dwLowDateTime')))
}

export const metadataShims: ShimTable = {
  GetFileInformationByHandle: shim(['handle', 'ptr'], 'i32', (machine, handle, result) => {
    const status = fileOf(machine, 'GetFileInformationByHandle', handle).status()
    new CStruct(machine, 'BY_HANDLE_FILE_INFORMATION', result).set({
      ...commonFields(machine, status),
      dwVolumeSerialNumber: status.device,
      nNumberOfLinks: status.links,
      nFileIndexHigh: status.inode >> 32n,
      nFileIndexLow: status.inode,
    })
    return 1
  }),
  GetFileSizeEx: shim(['handle', 'ptr'], 'i32', (machine, handle, result) => {
    writeInt(machine.memory, result, 8, fileOf(machine, 'GetFileSizeEx', handle).status().size)
    return 1
  }),
  SetFileInformationByHandle: shim(['handle', 'i32', 'ptr', 'u32'], 'i32', setInformation),
  SetFileAttributesW: shim(['ptr', 'u32'], 'i32', (machine, name, word) => {
    const { files, path } = readLocation(machine, 'SetFileAttributesW', name)
    setAttributes(machine, files, path, word)
    return 1
  }),
  SetFileTime: shim(
    ['handle', 'ptr', 'ptr', 'ptr'],
    'i32',
    (machine, handle, created, accessed, modified) => {
      if (readTicks(machine, created) > 0n)
        throw unsupported("setting a file's time of creation is not emulated")
      const file = fileOf(machine, 'SetFileTime', handle)
      setTimes(file.files, file.handle, readTicks(machine, accessed), readTicks(machine, modified))
      return 1
    },
  ),
  FindFirstFileExW: shim(
    ['ptr', 'i32', 'ptr', 'i32', 'ptr', 'u32'],
    'handle',
    (machine, pattern, _level, result) => {
      const search = new Search(readPattern(machine, 'FindFirstFileExW', pattern))
      if (!search.writeNext(machine, result)) throw new SystemError('ERROR_FILE_NOT_FOUND')
      return handles(machine).add(search)
    },
  ),
  FindNextFileW: shim(['handle', 'ptr'], 'i32', (machine, handle, result) => {
    if (!searchOf(machine, handle).writeNext(machine, result)) throw new SystemError('ERROR_NO_MORE_FILES')
    return 1
  }),
  FindClose: shim(['handle'], 'i32', (machine, handle) => {
    searchOf(machine, handle)
    handles(machine).close(handle)
    return 1
  }),
}
