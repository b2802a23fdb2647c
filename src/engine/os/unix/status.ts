/** A file's metadata: the `stat` family, and setting times. */
import type { Int } from '../../../bundle/ids.ts'
import type { FileHandle, FileKind, FileStatus, FileSystem } from '../../file-system.ts'
import { isNull, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { type ShimTable, shim } from '../../runtime/shim.ts'
import { CStruct, constant, flagsOf, nameOf, wordOf } from '../abi.ts'
import { readText } from '../c-strings.ts'
import { SECOND, splitTime, wallTime } from '../clocks.ts'
import { descriptors } from '../descriptors/table.ts'
import { locate } from '../files/namespace.ts'
import { noteTimesShown } from '../std-callers.ts'
import { SystemError } from '../system-error.ts'
import { fileOf } from './files.ts'
import { readLocation } from './paths.ts'

/** The ends of the names of the `S_IF` and `DT_` constants. */
export const kindNames: Readonly<Record<FileKind, string>> = {
  file: 'REG',
  directory: 'DIR',
  symlink: 'LNK',
  fifo: 'FIFO',
  socket: 'SOCK',
  character: 'CHR',
  block: 'BLK',
}

const PREFERRED_BLOCK_BYTES = 4096
/** The unit of `st_blocks`. */
const SECTOR_BYTES = 512

/** The fields that `stat` and `statx` share, but for their prefix. */
function commonFields(machine: Machine, prefix: string, status: FileStatus): Record<string, Int> {
  const format = constant(machine, status.kind === 'fifo' ? 'S_IFIFO' : `S_IF${kindNames[status.kind]}`)
  return {
    [`${prefix}mode`]: format | status.permissions,
    [`${prefix}ino`]: status.inode,
    [`${prefix}nlink`]: status.links,
    [`${prefix}uid`]: status.user,
    [`${prefix}gid`]: status.group,
    [`${prefix}size`]: status.size,
    [`${prefix}blksize`]: PREFERRED_BLOCK_BYTES,
    [`${prefix}blocks`]: Math.ceil(status.size / SECTOR_BYTES),
  }
}

function writeStat(machine: Machine, type: string, result: Pointer, status: FileStatus): number {
  const stat = new CStruct(machine, type, result).zero()
  stat.set({ ...commonFields(machine, 'st_', status), st_dev: status.device })
  noteTimesShown(machine)
  const times = { a: status.accessed, m: status.modified, c: status.changed, birth: status.created }
  for (const [name, time] of Object.entries(times)) {
    const [seconds, nanoseconds] = splitTime(time)
    stat.setPresent({ [`st_${name}time`]: seconds, [`st_${name}time_nsec`]: nanoseconds })
  }
  return 0
}

function statusAt(machine: Machine, call: string, base: number, name: Pointer, word: number): FileStatus {
  const flags = flagsOf(machine, call, word, ['AT_SYMLINK_NOFOLLOW', 'AT_EMPTY_PATH'])
  const isOwnStatus = flags.has('AT_EMPTY_PATH') && readText(machine, name) === ''
  if (isOwnStatus && base !== constant(machine, 'AT_FDCWD')) return descriptors(machine).get(base).status()
  const { files, path } = isOwnStatus ? locate(machine, call, '.') : readLocation(machine, call, name, base)
  return files.status(path, !flags.has('AT_SYMLINK_NOFOLLOW'))
}

/** The family that fills in `struct stat`, or with the suffix 64, `struct stat64`. */
export function statShims(suffix: '' | '64'): ShimTable {
  const type = `stat${suffix}`
  const byPath = (call: string, followLink: boolean) =>
    shim(['ptr', 'ptr'], 'i32', (machine, name, result) => {
      const { files, path } = readLocation(machine, call, name)
      return writeStat(machine, type, result, files.status(path, followLink))
    })
  return {
    [type]: byPath('stat', true),
    [`l${type}`]: byPath('lstat', false),
    [`f${type}`]: shim(['i32', 'ptr'], 'i32', (machine, fd, result) =>
      writeStat(machine, type, result, descriptors(machine).get(fd).status()),
    ),
    [`fstatat${suffix}`]: shim(['i32', 'ptr', 'ptr', 'i32'], 'i32', (machine, base, name, result, word) =>
      writeStat(machine, type, result, statusAt(machine, 'fstatat', base, name, word)),
    ),
  }
}

export const statx = shim(
  ['i32', 'ptr', 'i32', 'u32', 'ptr'],
  'i32',
  (machine, base, name, word, _, result) => {
    // std tells a missing `statx` from a failing one by this answer.
    if (isNull(name) || isNull(result)) throw new SystemError('EFAULT')
    const status = statusAt(machine, 'statx', base, name, word)
    const { device } = status
    const stat = new CStruct(machine, 'statx', result).zero().set({
      ...commonFields(machine, 'stx_', status),
      stx_mask: wordOf(machine, ['STATX_BASIC_STATS', 'STATX_BTIME']),
      // The inverse of glibc's `makedev`.
      stx_dev_major: ((device >> 8n) & 0xfffn) | ((device >> 32n) & 0xfffff000n),
      stx_dev_minor: (device & 0xffn) | ((device >> 12n) & 0xffffff00n),
    })
    noteTimesShown(machine)
    const times = { a: status.accessed, m: status.modified, c: status.changed, b: status.created }
    for (const [letter, time] of Object.entries(times)) {
      const [seconds, nanoseconds] = splitTime(time)
      stat.set({ [`stx_${letter}time.tv_sec`]: seconds, [`stx_${letter}time.tv_nsec`]: nanoseconds })
    }
    return 0
  },
)

function setTimes(
  machine: Machine,
  files: FileSystem,
  file: FileHandle | string,
  followLink: boolean,
  array: Pointer,
): number {
  const { accessed, modified } = files.status(file, followLink)
  const [newAccessed, newModified] = [accessed, modified].map((old, index) => {
    if (isNull(array)) return wallTime(machine)
    const time = CStruct.element(machine, 'timespec', array, index)
    const nanoseconds = time.int('tv_nsec')
    const special = nameOf(machine, nanoseconds, ['UTIME_NOW', 'UTIME_OMIT'])
    if (special) return special === 'UTIME_NOW' ? wallTime(machine) : old
    if (nanoseconds < 0 || nanoseconds >= SECOND) throw new SystemError('EINVAL')
    return BigInt(time.int('tv_sec')) * SECOND + BigInt(nanoseconds)
  })
  files.setTimes(file, followLink, newAccessed, newModified)
  return 0
}

export const statusShims: ShimTable = {
  ...statShims(''),
  futimens: shim(['i32', 'ptr'], 'i32', (machine, fd, times) => {
    const { files, handle } = fileOf(machine, fd)
    return setTimes(machine, files, handle, true, times)
  }),
  utimensat: shim(['i32', 'ptr', 'ptr', 'i32'], 'i32', (machine, base, name, times, word) => {
    const follows = flagsOf(machine, 'utimensat', word, ['AT_SYMLINK_NOFOLLOW']).size === 0
    const { files, path } = readLocation(machine, 'utimensat', name, base)
    return setTimes(machine, files, path, follows, times)
  }),
}
