/** A file's metadata: the `stat` family, and setting its times and owner. */
import type { Int } from '../../../bundle/ids.ts'
import type { FileHandle, FileKind, FilePath, FileStatus, FileSystem } from '../../file-system.ts'
import { isNull, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { type Shim, type ShimTable, shim } from '../../runtime/shim.ts'
import { CStruct, constant, flagsOf, nameOf, wordOf } from '../abi.ts'
import { readText } from '../c-strings.ts'
import { realTime, SECOND, splitTime } from '../clocks.ts'
import type { Description } from '../descriptors/description.ts'
import { descriptors } from '../descriptors/table.ts'
import { locate, processOwner } from '../files/namespace.ts'
import { OpenFile } from '../files/open-file.ts'
import { noteTimesShown } from '../std-callers.ts'
import { SystemError } from '../system-error.ts'
import { fileOnlyOf } from './files.ts'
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
    [`${prefix}blocks`]: status.sectors ?? Math.ceil(status.size / SECTOR_BYTES),
  }
}

function writeStat(machine: Machine, type: string, result: Pointer, status: FileStatus): number {
  const stat = new CStruct(machine, type, result).zero()
  stat.set({
    ...commonFields(machine, 'st_', status),
    st_dev: status.device,
    st_rdev: status.representedDevice ?? 0,
  })
  noteTimesShown(machine)
  const times = { a: status.accessed, m: status.modified, c: status.changed, birth: status.created }
  for (const [name, time] of Object.entries(times)) {
    const [seconds, nanoseconds] = splitTime(time)
    stat.setPresent({ [`st_${name}time`]: seconds, [`st_${name}time_nsec`]: nanoseconds })
  }
  return 0
}

const inodesOfStreams = () => new Map<Description, bigint>()

/** A pipe or a socket is the program's own. Each has an inode, by which programs tell it from another. */
function descriptorStatus(machine: Machine, fd: number): FileStatus {
  const description = descriptors(machine).get(fd)
  const status = description.status()
  if (description instanceof OpenFile) return status
  const inodes = machine.state(inodesOfStreams)
  const inode = inodes.get(description) ?? BigInt(inodes.size + 1)
  inodes.set(description, inode)
  return { ...status, ...processOwner(machine), inode }
}

/** All but the first two matter only to file systems that are mounted on demand or over a network. */
const statusFlags = [
  'AT_SYMLINK_NOFOLLOW',
  'AT_EMPTY_PATH',
  'AT_NO_AUTOMOUNT',
  'AT_STATX_FORCE_SYNC',
  'AT_STATX_DONT_SYNC',
] as const

function statusAt(machine: Machine, call: string, base: number, name: Pointer, word: number): FileStatus {
  const flags = flagsOf(machine, call, word, statusFlags)
  const isOwnStatus = flags.has('AT_EMPTY_PATH') && readText(machine, name) === ''
  if (isOwnStatus && base !== constant(machine, 'AT_FDCWD')) return descriptorStatus(machine, base)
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
      writeStat(machine, type, result, descriptorStatus(machine, fd)),
    ),
    [`fstatat${suffix}`]: shim(['i32', 'ptr', 'ptr', 'i32'], 'i32', (machine, base, name, result, word) =>
      writeStat(machine, type, result, statusAt(machine, 'fstatat', base, name, word)),
    ),
  }
}

/** The inverse of glibc's `makedev`. */
function deviceFields(prefix: string, device: bigint): Record<string, Int> {
  return {
    [`${prefix}major`]: ((device >> 8n) & 0xfffn) | ((device >> 32n) & 0xfffff000n),
    [`${prefix}minor`]: (device & 0xffn) | ((device >> 12n) & 0xffffff00n),
  }
}

export const statx = shim(
  ['i32', 'ptr', 'i32', 'u32', 'ptr'],
  'i32',
  (machine, base, name, word, _, result) => {
    // std tells a missing `statx` from a failing one by this answer.
    if (isNull(name) || isNull(result)) throw new SystemError('EFAULT')
    const status = statusAt(machine, 'statx', base, name, word)
    // What lies on no device has little else to tell of.
    const known =
      status.device === 0n ? ['STATX_TYPE', 'STATX_MODE', 'STATX_SIZE'] : ['STATX_BASIC_STATS', 'STATX_BTIME']
    const stat = new CStruct(machine, 'statx', result).zero().set({
      ...commonFields(machine, 'stx_', status),
      stx_mask: wordOf(machine, known),
      ...deviceFields('stx_dev_', status.device),
      ...deviceFields('stx_rdev_', status.representedDevice ?? 0n),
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

/** The times of access and of change. Null leaves one as it is. */
type Times = (bigint | null | 'now' | 'invalid')[]

function readTimes(machine: Machine, type: 'timespec' | 'timeval', array: Pointer): Times {
  if (isNull(array)) return ['now', 'now']
  return [0, 1].map((index) => {
    const time = CStruct.element(machine, type, array, index)
    const nanoseconds = type === 'timeval' ? BigInt(time.int('tv_usec')) * 1000n : BigInt(time.int('tv_nsec'))
    const special = type === 'timespec' && nameOf(machine, nanoseconds, ['UTIME_NOW', 'UTIME_OMIT'])
    if (special) return special === 'UTIME_NOW' ? 'now' : null
    if (nanoseconds < 0 || nanoseconds >= SECOND) return 'invalid'
    return BigInt(time.int('tv_sec')) * SECOND + nanoseconds
  })
}

interface NamedFile {
  readonly files: FileSystem
  readonly path: FileHandle | FilePath
}

/** utimensat(2): where both times are left out, the file is not even looked for. */
function setTimes(
  machine: Machine,
  findFile: () => NamedFile,
  followLink: boolean,
  [accessed, modified]: Times,
): number {
  if (accessed === null && modified === null) return 0
  const { files, path } = findFile()
  if (accessed === 'invalid' || modified === 'invalid') {
    // A fault of the path comes first.
    files.status(path, followLink)
    throw new SystemError('EINVAL')
  }
  const now = accessed === 'now' || modified === 'now' ? realTime(machine, 'the real-time clock') : null
  files.setTimes(path, followLink, accessed === 'now' ? now : accessed, modified === 'now' ? now : modified)
  return 0
}

function timesByDescriptor(call: string, type: 'timespec' | 'timeval'): Shim {
  return shim(['i32', 'ptr'], 'i32', (machine, fd, array) => {
    if (fd < 0) throw new SystemError('EBADF')
    const findFile = () => {
      const { files, handle } = fileOnlyOf(machine, call, fd)
      return { files, path: handle }
    }
    return setTimes(machine, findFile, true, readTimes(machine, type, array))
  })
}

function timesByPath(call: string, followLink: boolean): Shim {
  return shim(['ptr', 'ptr'], 'i32', (machine, name, array) =>
    setTimes(
      machine,
      () => readLocation(machine, call, name),
      followLink,
      readTimes(machine, 'timeval', array),
    ),
  )
}

const UNCHANGED_ID = 0xffffffff

function setOwner({ files, path }: NamedFile, followLink: boolean, user: number, group: number): number {
  files.setOwner(path, followLink, {
    ...(user !== UNCHANGED_ID && { user }),
    ...(group !== UNCHANGED_ID && { group }),
  })
  return 0
}

function ownerByPath(call: string, followLink: boolean): Shim {
  return shim(['ptr', 'u32', 'u32'], 'i32', (machine, name, user, group) =>
    setOwner(readLocation(machine, call, name), followLink, user, group),
  )
}

export const statusShims: ShimTable = {
  ...statShims(''),
  chown: ownerByPath('chown', true),
  lchown: ownerByPath('lchown', false),
  fchown: shim(['i32', 'u32', 'u32'], 'i32', (machine, fd, user, group) => {
    const { files, handle } = fileOnlyOf(machine, 'fchown', fd)
    return setOwner({ files, path: handle }, true, user, group)
  }),
  fchownat: shim(['i32', 'ptr', 'u32', 'u32', 'i32'], 'i32', (machine, base, name, user, group, word) => {
    const follows = flagsOf(machine, 'fchownat', word, ['AT_SYMLINK_NOFOLLOW']).size === 0
    return setOwner(readLocation(machine, 'fchownat', name, base), follows, user, group)
  }),
  futimens: timesByDescriptor('futimens', 'timespec'),
  futimes: timesByDescriptor('futimes', 'timeval'),
  utimes: timesByPath('utimes', true),
  lutimes: timesByPath('lutimes', false),
  utimensat: shim(['i32', 'ptr', 'ptr', 'i32'], 'i32', (machine, base, name, array, word) => {
    // Only the system call takes a null path.
    if (isNull(name)) throw new SystemError('EINVAL')
    const follows = flagsOf(machine, 'utimensat', word, ['AT_SYMLINK_NOFOLLOW']).size === 0
    const findFile = () => readLocation(machine, 'utimensat', name, base)
    return setTimes(machine, findFile, follows, readTimes(machine, 'timespec', array))
  }),
}
