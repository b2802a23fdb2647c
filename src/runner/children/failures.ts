import { errorTexts, type PosixError, SystemError } from '../../engine/os/system-error.ts'

export function toSystemError(code: string | undefined): SystemError {
  return new SystemError(code !== undefined && code in errorTexts ? (code as PosixError) : 'EIO')
}

/** Gives the failure of a system call to the program. */
export function attempt<Result>(act: () => Result): Result {
  try {
    return act()
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException
    throw syscall === undefined ? error : toSystemError(code)
  }
}
