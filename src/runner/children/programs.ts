/** Finds a program as `posix_spawnp` does. Node would search by other rules, and hand what is no program to a shell. */
import fs from 'node:fs'
import { isSystemError, SystemError } from '../../engine/os/system-error.ts'
import { attempt } from './failures.ts'

/** In hexadecimal: a script, ELF, Mach-O alone or in an archive, and a Windows program under WSL. */
const PROGRAM_START = /^(2321|7f454c46|cffaedfe|cafebabe|4d5a)/

function checkRunnable(path: string): void {
  if (!attempt(() => fs.statSync(path)).isFile()) throw new SystemError('EACCES')
  attempt(() => fs.accessSync(path, fs.constants.X_OK))
  const start = Buffer.alloc(4)
  try {
    const file = fs.openSync(path, 'r')
    fs.readSync(file, start)
    fs.closeSync(file)
  } catch {
    // A program need not be readable.
    return
  }
  if (!PROGRAM_START.test(start.toString('hex'))) throw new SystemError('ENOEXEC')
}

/** The result may be relative to `directory`, since a script is shown the path that it was started by. */
export function findProgram(name: string, folders: readonly string[], directory: string): string {
  const check = (path: string) => checkRunnable(path.startsWith('/') ? path : `${directory}/${path}`)
  if (!attempt(() => fs.statSync(directory)).isDirectory()) throw new SystemError('ENOTDIR')
  if (name.includes('/')) {
    check(name)
    return name
  }
  let failure = new SystemError('ENOENT')
  for (const folder of name === '' ? [] : folders) {
    const path = `${folder || '.'}/${name}`
    try {
      check(path)
      return path
    } catch (error) {
      if (isSystemError(error, 'EACCES')) failure = new SystemError('EACCES')
      else if (!isSystemError(error, 'ENOENT') && !isSystemError(error, 'ENOTDIR')) throw error
    }
  }
  throw failure
}
