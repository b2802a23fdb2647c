/** Opening files, and the functions that only an open file supports. Sharing modes are not enforced. */
import type { Int } from '../../../bundle/ids.ts'
import { unsupported } from '../../finding.ts'
import { writeInt } from '../../memory/data.ts'
import { isNull, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { blockingShim, type ShimTable, shim } from '../../runtime/shim.ts'
import { CStruct, constant, flagsOf, nameOf, wordOf } from '../abi.ts'
import { setErrorNumber } from '../errno.ts'
import { copyContents } from '../files/copy.ts'
import { lock, unlock } from '../files/locks.ts'
import { statusIfPresent } from '../files/namespace.ts'
import { OpenFile } from '../files/open-file.ts'
import { toWindowsPath } from '../paths.ts'
import { requireCallerInStd } from '../process.ts'
import { SystemError } from '../system-error.ts'
import { setLastError } from './errors.ts'
import { handles } from './handles.ts'
import { fileOf, IoObject } from './io.ts'
import { readLocation } from './paths.ts'
import { fillWideBuffer } from './wide-strings.ts'

const dispositions = [
  'CREATE_NEW',
  'CREATE_ALWAYS',
  'OPEN_EXISTING',
  'OPEN_ALWAYS',
  'TRUNCATE_EXISTING',
] as const
const createFlags = [
  'FILE_ATTRIBUTE_NORMAL',
  'FILE_ATTRIBUTE_TEMPORARY',
  'FILE_ATTRIBUTE_READONLY',
  'FILE_FLAG_BACKUP_SEMANTICS',
  'FILE_FLAG_OPEN_REPARSE_POINT',
  'FILE_FLAG_DELETE_ON_CLOSE',
] as const

function createFile(machine: Machine, name: Pointer, access: number, code: number, word: number): number {
  const location = readLocation(machine, 'CreateFileW', name)
  const flags = flagsOf(machine, 'CreateFileW', word, createFlags)
  const disposition = nameOf(machine, code, dispositions)
  if (!disposition) throw new SystemError('ERROR_INVALID_PARAMETER')
  const existing = statusIfPresent(location, !flags.has('FILE_FLAG_OPEN_REPARSE_POINT'))
  if (existing && disposition === 'CREATE_NEW') throw new SystemError('ERROR_FILE_EXISTS')
  if (existing?.kind === 'symlink')
    throw unsupported('opening a symbolic link itself is not emulated on Windows')
  const isDirectory = existing?.kind === 'directory'
  if (isDirectory && !flags.has('FILE_FLAG_BACKUP_SEMANTICS')) throw new SystemError('ERROR_ACCESS_DENIED')

  const wants = (...rights: string[]) => (access & wordOf(machine, rights)) !== 0
  const overwrites = wants('GENERIC_WRITE', 'GENERIC_ALL', 'FILE_WRITE_DATA')
  const append = !overwrites && wants('FILE_APPEND_DATA')
  const write = !isDirectory && (overwrites || append)
  const creates = !disposition.endsWith('EXISTING')
  const file = new OpenFile(machine, location, {
    read: !write || wants('GENERIC_READ', 'GENERIC_ALL', 'FILE_READ_DATA'),
    write,
    append,
    truncate: disposition === 'CREATE_ALWAYS' || disposition === 'TRUNCATE_EXISTING',
    create: !creates ? undefined : flags.has('FILE_ATTRIBUTE_READONLY') ? 0o444 : 0o666,
    exclusive: disposition === 'CREATE_NEW',
  })
  if (creates && existing) setLastError(machine, 'ERROR_ALREADY_EXISTS')
  else setErrorNumber(machine, 0)
  const object = new IoObject(file)
  object.deleteOnClose = flags.has('FILE_FLAG_DELETE_ON_CLOSE')
  return handles(machine).add(object)
}

export function writableFile(machine: Machine, call: string, handle: Int): OpenFile {
  const file = fileOf(machine, call, handle)
  if (file.access === 'O_RDONLY') throw new SystemError('ERROR_ACCESS_DENIED')
  return file
}

function checkWholeFile(call: string, offsets: readonly number[], lengths: readonly number[]): void {
  if (offsets.some((half) => half !== 0) || lengths.some((half) => half !== 0xffffffff)) {
    throw unsupported(`\`${call}\` is emulated only for a whole file`)
  }
}

function copyFile(machine: Machine, fromName: Pointer, toName: Pointer): number {
  const from = new OpenFile(machine, readLocation(machine, 'CopyFileExW', fromName), { read: true }).retain()
  let to: OpenFile | undefined
  try {
    const target = readLocation(machine, 'CopyFileExW', toName)
    const existing = statusIfPresent(target, true)
    const isSameFile = existing !== null && `${existing.device}:${existing.inode}` === from.identity
    if (from.isDirectory || isSameFile) throw new SystemError('ERROR_ACCESS_DENIED')
    to = new OpenFile(machine, target, { write: true, create: 0o666, truncate: true }).retain()
    return copyContents(from, to)
  } finally {
    from.release()
    to?.release()
  }
}

const progressParameters = ['i64', 'i64', 'i64', 'i64', 'u32', 'u32', 'handle', 'handle', 'ptr'] as const

const seekOrigins = { FILE_BEGIN: 'start', FILE_CURRENT: 'current', FILE_END: 'end' } as const

export const fileShims: ShimTable = {
  CreateFileW: shim(
    ['ptr', 'u32', 'u32', 'ptr', 'u32', 'u32', 'handle'],
    'handle',
    (machine, name, access, _sharing, _security, disposition, word, template) => {
      if (template !== 0) throw unsupported('`CreateFileW` with a template file is not emulated')
      return createFile(machine, name, access, disposition, word)
    },
  ),
  SetFilePointerEx: shim(
    ['handle', 'i64', 'ptr', 'u32'],
    'i32',
    (machine, handle, distance, result, method) => {
      const origin = nameOf(machine, method, ['FILE_BEGIN', 'FILE_CURRENT', 'FILE_END'])
      if (!origin) throw new SystemError('ERROR_INVALID_PARAMETER')
      const position = fileOf(machine, 'SetFilePointerEx', handle).seek(seekOrigins[origin], distance)
      if (!isNull(result)) writeInt(machine.memory, result, 8, position)
      return 1
    },
  ),
  FlushFileBuffers: shim(['handle'], 'i32', (machine, handle) => {
    writableFile(machine, 'FlushFileBuffers', handle).sync()
    return 1
  }),
  GetFinalPathNameByHandleW: shim(
    ['handle', 'ptr', 'u32', 'u32'],
    'u32',
    (machine, handle, buffer, room, word) => {
      flagsOf(machine, 'GetFinalPathNameByHandleW', word, [])
      const path = toWindowsPath(fileOf(machine, 'GetFinalPathNameByHandleW', handle).realPath())
      return fillWideBuffer(machine, buffer, room, `\\\\?\\${path}`)
    },
  ),
  LockFileEx: blockingShim(
    ['handle', 'u32', 'u32', 'u32', 'u32', 'ptr'],
    'i32',
    function* (machine, handle, word, _reserved, low, high, overlappedAt) {
      const overlapped = new CStruct(machine, 'OVERLAPPED', overlappedAt)
      const offsets = ['Offset', 'OffsetHigh'].map((name) => overlapped.number(`Anonymous.Anonymous.${name}`))
      checkWholeFile('LockFileEx', offsets, [low, high])
      const mode = word & constant(machine, 'LOCKFILE_EXCLUSIVE_LOCK') ? 'exclusive' : 'shared'
      const mayWait = !(word & constant(machine, 'LOCKFILE_FAIL_IMMEDIATELY'))
      if (yield* lock(fileOf(machine, 'LockFileEx', handle), mode, mayWait)) return 1
      throw new SystemError('ERROR_LOCK_VIOLATION')
    },
  ),
  UnlockFile: shim(['handle', 'u32', 'u32', 'u32', 'u32'], 'i32', (machine, handle, ...range) => {
    checkWholeFile('UnlockFile', range.slice(0, 2), range.slice(2))
    const file = fileOf(machine, 'UnlockFile', handle)
    if (file.lock === null) throw new SystemError('ERROR_NOT_LOCKED')
    unlock(file)
    return 1
  }),
  // std's progress routine only notes the size, so one report at the end serves it.
  CopyFileExW: blockingShim(
    ['ptr', 'ptr', 'ptr', 'ptr', 'ptr', 'u32'],
    'i32',
    function* (machine, from, to, progress, data) {
      requireCallerInStd(machine, 'CopyFileExW')
      const size = copyFile(machine, from, to)
      yield* machine.callBack(progress, progressParameters, 'u32', [size, size, size, size, 1, 0, 0, 0, data])
      return 1
    },
  ),
  // std makes one in case a lock completes later, which none does here.
  CreateEventW: shim(['ptr', 'i32', 'i32', 'ptr'], 'handle', (machine) => {
    requireCallerInStd(machine, 'CreateEventW')
    return handles(machine).add({ kind: 'event' })
  }),
}
