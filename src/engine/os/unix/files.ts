/** Opening files, and the functions that only an open file supports. */
import type { Int } from '../../../bundle/ids.ts'
import { writeBytes } from '../../memory/data.ts'
import { offsetBy } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { blockingShim, type ShimTable, shim, type VariadicArguments } from '../../runtime/shim.ts'
import type { Routine } from '../../threads/routine.ts'
import { constant, flagsOf, nameOf, optionalConstant, wordOf } from '../abi.ts'
import { readText, stringLength } from '../c-strings.ts'
import { descriptors } from '../descriptors/table.ts'
import { type ProgramBuffer, readInto, writeFrom } from '../descriptors/transfer.ts'
import { returningError } from '../errno.ts'
import { lock, unlock } from '../files/locks.ts'
import { fileSystem, type Location, locate } from '../files/namespace.ts'
import { filePosition, OpenFile } from '../files/open-file.ts'
import { randomBytes } from '../process.ts'
import { isSystemError, type PosixError, SystemError } from '../system-error.ts'
import { encodeText } from '../text.ts'
import { readBuffers } from './descriptors.ts'
import { readLocation } from './paths.ts'

const openFlags = [
  'O_WRONLY',
  'O_RDWR',
  'O_APPEND',
  'O_CREAT',
  'O_EXCL',
  'O_TRUNC',
  'O_CLOEXEC',
  'O_NONBLOCK',
  'O_NOCTTY',
  'O_NOFOLLOW',
  'O_DIRECTORY',
  'O_LARGEFILE',
] as const

function open(machine: Machine, findFile: () => Location, word: number, rest: VariadicArguments): number {
  // `mode_t` is promoted to a signed `int` where it is narrower than one.
  const create = word & constant(machine, 'O_CREAT') ? Number(rest.next('int')) & 0o7777 : undefined
  const location = findFile()
  // Many file systems have no unnamed files, so callers are ready for this.
  const unnamed = optionalConstant(machine, 'O_TMPFILE')
  if (unnamed && (word & unnamed) === unnamed) throw new SystemError('EOPNOTSUPP')
  const flags = flagsOf(machine, 'open', word, openFlags)
  if (flags.has('O_WRONLY') && flags.has('O_RDWR')) throw new SystemError('EINVAL')
  const file = new OpenFile(machine, location, {
    read: !flags.has('O_WRONLY'),
    write: flags.has('O_WRONLY') || flags.has('O_RDWR'),
    append: flags.has('O_APPEND'),
    truncate: flags.has('O_TRUNC'),
    create,
    exclusive: flags.has('O_EXCL'),
    noFollow: flags.has('O_NOFOLLOW'),
    directory: flags.has('O_DIRECTORY'),
  })
  file.nonblocking = flags.has('O_NONBLOCK')
  return descriptors(machine).add(file, flags.has('O_CLOEXEC'))
}

export function fileOf(machine: Machine, fd: number, otherwise: PosixError = 'EINVAL'): OpenFile {
  return descriptors(machine).getAs(fd, OpenFile, otherwise)
}

function readAt(machine: Machine, fd: number, buffers: ProgramBuffer[], offset: Int): Routine<number> {
  const [file, position] = [fileOf(machine, fd, 'ESPIPE'), filePosition(offset)]
  return readInto(file, buffers, (size) => file.read(size, position))
}

function writeAt(machine: Machine, fd: number, buffers: ProgramBuffer[], offset: Int): Routine<number> {
  const [file, position] = [fileOf(machine, fd, 'ESPIPE'), filePosition(offset)]
  return writeFrom(file, buffers, (size, source) => file.write(size, source, position))
}

const TEMPLATE_END = 'XXXXXX'
const NAME_CHARACTERS = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789'
const NAMING_ATTEMPTS = 1000

const mkstemp = shim(['ptr'], 'i32', (machine, template) => {
  fileSystem(machine, 'mkstemp')
  if (!readText(machine, template).endsWith(TEMPLATE_END)) throw new SystemError('EINVAL')
  const end = offsetBy(template, stringLength(machine, template) - TEMPLATE_END.length)
  for (let attempt = 1; ; attempt++) {
    const picks = [...randomBytes(machine, TEMPLATE_END.length)]
    const name = picks.map((pick) => NAME_CHARACTERS[pick % NAME_CHARACTERS.length]).join('')
    writeBytes(machine.memory, end, encodeText(name))
    try {
      const location = locate(machine, 'mkstemp', readText(machine, template))
      const options = { read: true, write: true, create: 0o600, exclusive: true }
      return descriptors(machine).add(new OpenFile(machine, location, options))
    } catch (error) {
      if (!isSystemError(error, 'EEXIST') || attempt === NAMING_ATTEMPTS) throw error
    }
  }
})

const seekOrigins = { SEEK_SET: 'start', SEEK_CUR: 'current', SEEK_END: 'end' } as const

const sync = shim(['i32'], 'i32', (machine, fd) => {
  fileOf(machine, fd).sync()
  return 0
})

export const fileShims: ShimTable = {
  open: shim(['ptr', 'i32', '...'], 'i32', (machine, path, word, rest) =>
    open(machine, () => readLocation(machine, 'open', path), word, rest),
  ),
  openat: shim(['i32', 'ptr', 'i32', '...'], 'i32', (machine, base, path, word, rest) =>
    open(machine, () => readLocation(machine, 'openat', path, base), word, rest),
  ),
  mkstemp,
  pread: blockingShim(['i32', 'ptr', 'usize', 'int'], 'isize', (machine, fd, at, size, offset) =>
    readAt(machine, fd, [{ at, size }], offset),
  ),
  pwrite: blockingShim(['i32', 'ptr', 'usize', 'int'], 'isize', (machine, fd, at, size, offset) =>
    writeAt(machine, fd, [{ at, size }], offset),
  ),
  preadv: blockingShim(['i32', 'ptr', 'i32', 'int'], 'isize', (machine, fd, array, count, offset) =>
    readAt(machine, fd, readBuffers(machine, array, count), offset),
  ),
  pwritev: blockingShim(['i32', 'ptr', 'i32', 'int'], 'isize', (machine, fd, array, count, offset) =>
    writeAt(machine, fd, readBuffers(machine, array, count), offset),
  ),
  lseek: shim(['i32', 'int', 'i32'], 'int', (machine, fd, offset, whence) => {
    const file = fileOf(machine, fd, 'ESPIPE')
    const origin = nameOf(machine, whence, ['SEEK_SET', 'SEEK_CUR', 'SEEK_END'])
    if (!origin) throw new SystemError('EINVAL')
    return file.seek(seekOrigins[origin], offset)
  }),
  ftruncate: shim(['i32', 'int'], 'i32', (machine, fd, size) => {
    fileOf(machine, fd).resize(size)
    return 0
  }),
  fchmod: shim(['i32', 'int'], 'i32', (machine, fd, mode) => {
    const { files, handle } = fileOf(machine, fd)
    files.setPermissions(handle, Number(mode) & 0o7777)
    return 0
  }),
  fsync: sync,
  fdatasync: sync,
  flock: blockingShim(['i32', 'i32'], 'i32', function* (machine, fd, word) {
    const file = fileOf(machine, fd)
    const noWait = constant(machine, 'LOCK_NB')
    const operation = nameOf(machine, word & ~noWait, ['LOCK_SH', 'LOCK_EX', 'LOCK_UN'])
    if (!operation) throw new SystemError('EINVAL')
    if (operation === 'LOCK_UN') unlock(file)
    else if (!(yield* lock(file, operation === 'LOCK_SH' ? 'shared' : 'exclusive', !(word & noWait)))) {
      throw new SystemError('EAGAIN')
    }
    return 0
  }),
}

const syncRangeFlags = ['SYNC_FILE_RANGE_WAIT_BEFORE', 'SYNC_FILE_RANGE_WRITE', 'SYNC_FILE_RANGE_WAIT_AFTER']

export const linuxFileShims: ShimTable = {
  posix_fadvise: returningError(
    shim(['i32', 'int', 'int', 'i32'], 'i32', (machine, fd) => {
      fileOf(machine, fd, 'ESPIPE')
      return 0
    }),
  ),
  posix_fallocate: returningError(
    shim(['i32', 'int', 'int'], 'i32', (machine, fd, offset, length) => {
      if (offset < 0 || length <= 0) throw new SystemError('EINVAL')
      const file = fileOf(machine, fd, 'ESPIPE')
      if (file.access === 'O_RDONLY') throw new SystemError('EBADF')
      const end = filePosition(BigInt(offset) + BigInt(length))
      if (file.status().size < end) file.resize(end)
      return 0
    }),
  ),
  sync_file_range: shim(['i32', 'i64', 'i64', 'u32'], 'i32', (machine, fd, offset, length, word) => {
    if (offset < 0 || length < 0 || word & ~wordOf(machine, syncRangeFlags)) throw new SystemError('EINVAL')
    fileOf(machine, fd, 'ESPIPE').sync()
    return 0
  }),
}
