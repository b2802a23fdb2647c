/** Win32's error codes. */

import { NULL } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import type { ShimTable } from '../../runtime/shim.ts'
import { constant } from '../abi.ts'
import { allRecovering, setErrorNumber } from '../errno.ts'
import { errorTexts, type PosixError, type SystemError, type WindowsError } from '../system-error.ts'
import { INVALID_HANDLE } from './handles.ts'

/** File systems fail in POSIX's terms. */
const fromPosix: Partial<Record<PosixError, WindowsError>> = {
  ENOENT: 'ERROR_FILE_NOT_FOUND',
  ENOTDIR: 'ERROR_DIRECTORY',
  EISDIR: 'ERROR_ACCESS_DENIED',
  EACCES: 'ERROR_ACCESS_DENIED',
  EPERM: 'ERROR_ACCESS_DENIED',
  EBADF: 'ERROR_ACCESS_DENIED',
  EEXIST: 'ERROR_ALREADY_EXISTS',
  EINVAL: 'ERROR_INVALID_PARAMETER',
  ENOMEM: 'ERROR_NOT_ENOUGH_MEMORY',
  EMFILE: 'ERROR_TOO_MANY_OPEN_FILES',
  EXDEV: 'ERROR_NOT_SAME_DEVICE',
  EROFS: 'ERROR_WRITE_PROTECT',
  EPIPE: 'ERROR_BROKEN_PIPE',
  ENOSPC: 'ERROR_DISK_FULL',
  ESPIPE: 'ERROR_SEEK_ON_DEVICE',
  ENOTEMPTY: 'ERROR_DIR_NOT_EMPTY',
  EBUSY: 'ERROR_BUSY',
  ENAMETOOLONG: 'ERROR_FILENAME_EXCED_RANGE',
  EFBIG: 'ERROR_FILE_TOO_LARGE',
  EMLINK: 'ERROR_TOO_MANY_LINKS',
  ELOOP: 'ERROR_CANT_RESOLVE_FILENAME',
}

export function errorNumber(machine: Machine, code: SystemError['code']): number {
  return constant(machine, code in errorTexts ? (fromPosix[code as PosixError] ?? 'ERROR_IO_DEVICE') : code)
}

export function setLastError(machine: Machine, code: SystemError['code']): void {
  setErrorNumber(machine, errorNumber(machine, code))
}

/** Win32's usual convention: a failure sets the last error, and returns zero or an invalid handle. */
export function withLastError(table: ShimTable): ShimTable {
  return allRecovering(table, (machine, error, result) => {
    setLastError(machine, error.code)
    return result === 'ptr' ? NULL : result === 'handle' ? INVALID_HANDLE : 0
  })
}
