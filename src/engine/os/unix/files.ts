/** Opening files, and the functions that only an open file supports. */
import type { Int } from '../../../bundle/ids.ts'
import { unsupported } from '../../finding.ts'
import { writeBytes } from '../../memory/data.ts'
import { offsetBy, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { blockingShim, type Shim, type ShimTable, shim, type VariadicArguments } from '../../runtime/shim.ts'
import type { Routine } from '../../threads/routine.ts'
import { constant, flagsOf, nameOf, optionalConstant, wordOf } from '../abi.ts'
import { readText, stringLength } from '../c-strings.ts'
import { descriptors } from '../descriptors/table.ts'
import { type ProgramBuffer, readInto, writeFrom } from '../descriptors/transfer.ts'
import { returningError } from '../errno.ts'
import { allocate } from '../files/allocating.ts'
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
  'O_SYNC',
  'O_DSYNC',
  'O_PATH',
] as const

/** open(2): with `O_PATH`, all others are ignored. */
const flagsForHolding = ['O_PATH', 'O_CLOEXEC', 'O_DIRECTORY', 'O_NOFOLLOW']

function open(machine: Machine, findFile: () => Location, given: number, rest: VariadicArguments): number {
  const word = given & wordOf(machine, ['O_PATH']) ? given & wordOf(machine, flagsForHolding) : given
  // `mode_t` is promoted to a signed `int` where it is narrower than one.
  const create = word & constant(machine, 'O_CREAT') ? Number(rest.next('int')) & 0o7777 : undefined
  return openAt(machine, findFile(), word, create)
}

function openAt(machine: Machine, location: Location, word: number, create: number | undefined): number {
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
    nonblocking: flags.has('O_NONBLOCK'),
    holdOnly: flags.has('O_PATH'),
  })
  file.syncsWrites = flags.has('O_SYNC') || flags.has('O_DSYNC')
  file.nonblocking = flags.has('O_NONBLOCK')
  return descriptors(machine).add(file, flags.has('O_CLOEXEC'))
}

export function fileOf(machine: Machine, fd: number, otherwise: PosixError = 'EINVAL'): OpenFile {
  const file = descriptors(machine).getAs(fd, OpenFile, otherwise)
  if (file.isHeldOnly) throw new SystemError('EBADF')
  return file
}

/** For a call that a real system also allows on a pipe, a socket or a standard stream. */
export function fileOnlyOf(machine: Machine, call: string, fd: number): OpenFile {
  const description = descriptors(machine).get(fd)
  if (description instanceof OpenFile) return fileOf(machine, fd)
  throw unsupported(`\`${call}\` on ${description.name} is not emulated`)
}

function readAt(machine: Machine, fd: number, buffers: ProgramBuffer[], offset: Int): Routine<number> {
  const [position, file] = [filePosition(offset), fileOf(machine, fd, 'ESPIPE')]
  return readInto(file, buffers, (size) => file.read(size, position))
}

function writeAt(machine: Machine, fd: number, buffers: ProgramBuffer[], offset: Int): Routine<number> {
  const [position, file] = [filePosition(offset), fileOf(machine, fd, 'ESPIPE')]
  return writeFrom(file, buffers, (size, source) => file.write(size, source, position))
}

const TEMPLATE_END = 'XXXXXX'
const NAME_CHARACTERS = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789'
const NAMING_ATTEMPTS = 1000

/** Fills in the template's end until `create` finds no file of that name. */
function underFreeName<Result>(
  machine: Machine,
  call: string,
  template: Pointer,
  create: (location: Location) => Result,
): Result {
  fileSystem(machine, call)
  if (!readText(machine, template).endsWith(TEMPLATE_END)) throw new SystemError('EINVAL')
  const end = offsetBy(template, stringLength(machine, template) - TEMPLATE_END.length)
  for (let attempt = 1; ; attempt++) {
    const picks = [...randomBytes(machine, TEMPLATE_END.length)]
    const name = picks.map((pick) => NAME_CHARACTERS[pick % NAME_CHARACTERS.length]).join('')
    writeBytes(machine.memory, end, encodeText(name))
    try {
      return create(locate(machine, call, readText(machine, template)))
    } catch (error) {
      if (!isSystemError(error, 'EEXIST') || attempt === NAMING_ATTEMPTS) throw error
    }
  }
}

function makeTemporaryFile(machine: Machine, call: string, template: Pointer, extraFlags: number): number {
  const word =
    (extraFlags & ~constant(machine, 'O_WRONLY')) | wordOf(machine, ['O_RDWR', 'O_CREAT', 'O_EXCL'])
  return underFreeName(machine, call, template, (location) => openAt(machine, location, word, 0o600))
}

const seekOrigins = { SEEK_SET: 'start', SEEK_CUR: 'current', SEEK_END: 'end' } as const

/** `SEEK_DATA` and `SEEK_HOLE`, in one order or the other on each system. */
const SEEKS_FOR_HOLES = [3, 4]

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
  creat: shim(['ptr', 'int'], 'i32', (machine, path, mode) => {
    const word = wordOf(machine, ['O_WRONLY', 'O_CREAT', 'O_TRUNC'])
    return openAt(machine, readLocation(machine, 'creat', path), word, Number(mode) & 0o7777)
  }),
  mkstemp: shim(['ptr'], 'i32', (machine, template) => makeTemporaryFile(machine, 'mkstemp', template, 0)),
  mkostemp: shim(['ptr', 'i32'], 'i32', (machine, template, word) =>
    makeTemporaryFile(machine, 'mkostemp', template, word),
  ),
  mkdtemp: shim(['ptr'], 'ptr', (machine, template) => {
    underFreeName(machine, 'mkdtemp', template, ({ files, path }) => files.makeDirectory(path, 0o700))
    return template
  }),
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
    if (!origin && SEEKS_FOR_HOLES.includes(whence))
      throw unsupported("`lseek` to a file's data or holes is not emulated")
    if (!origin) throw new SystemError('EINVAL')
    return file.seek(seekOrigins[origin], offset)
  }),
  ftruncate: shim(['i32', 'int'], 'i32', (machine, fd, size) => {
    if (size < 0) throw new SystemError('EINVAL')
    fileOf(machine, fd).resize(size)
    return 0
  }),
  truncate: shim(['ptr', 'int'], 'i32', (machine, name, size) => {
    const length = filePosition(size)
    const { files, path } = readLocation(machine, 'truncate', name)
    const handle = files.open(path, { write: true, nonblocking: true })
    try {
      files.resize(handle, length)
    } finally {
      files.close(handle)
    }
    return 0
  }),
  fchmod: shim(['i32', 'int'], 'i32', (machine, fd, mode) => {
    const { files, handle } = fileOnlyOf(machine, 'fchmod', fd)
    files.setPermissions(handle, Number(mode) & 0o7777)
    return 0
  }),
  fsync: sync,
  fdatasync: sync,
  flock: blockingShim(['i32', 'i32'], 'i32', function* (machine, fd, word) {
    const file = fileOnlyOf(machine, 'flock', fd)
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

const allocationFlags = ['FALLOC_FL_KEEP_SIZE', 'FALLOC_FL_PUNCH_HOLE', 'FALLOC_FL_ZERO_RANGE']

/** The offset -1 stands for the descriptor's own position. */
function vectoredWithFlags(
  call: string,
  atOffset: typeof readAt,
  atPosition: typeof readInto | typeof writeFrom,
): Shim {
  return blockingShim(
    ['i32', 'ptr', 'i32', 'int', 'i32'],
    'isize',
    (machine, fd, array, count, offset, word) => {
      flagsOf(machine, call, word, [])
      const buffers = readBuffers(machine, array, count)
      return offset === -1
        ? atPosition(descriptors(machine).get(fd), buffers)
        : atOffset(machine, fd, buffers, offset)
    },
  )
}

const adviceNames = ['NORMAL', 'RANDOM', 'SEQUENTIAL', 'WILLNEED', 'DONTNEED', 'NOREUSE'].map(
  (name) => `POSIX_FADV_${name}`,
)

export const linuxFileShims: ShimTable = {
  posix_fadvise: returningError(
    shim(['i32', 'int', 'int', 'i32'], 'i32', (machine, fd, _offset, length, advice) => {
      fileOf(machine, fd, 'ESPIPE')
      // An older bundle does not say which kinds of advice there are.
      const isKnown =
        nameOf(machine, advice, adviceNames) || optionalConstant(machine, adviceNames[0]) === undefined
      if (length < 0 || !isKnown) throw new SystemError('EINVAL')
      return 0
    }),
  ),
  posix_fallocate: returningError(
    shim(['i32', 'int', 'int'], 'i32', (machine, fd, offset, length) => {
      if (offset < 0 || length <= 0) throw new SystemError('EINVAL')
      allocate(fileOf(machine, fd, 'ESPIPE'), offset, length)
      return 0
    }),
  ),
  fallocate: shim(['i32', 'i32', 'int', 'int'], 'i32', (machine, fd, word, offset, length) => {
    const file = fileOf(machine, fd, 'ESPIPE')
    if (offset < 0 || length <= 0) throw new SystemError('EINVAL')
    const flags = flagsOf(machine, 'fallocate', word, allocationFlags)
    const [keepsSize, punches, zeroes] = allocationFlags.map((flag) => flags.has(flag))
    if (punches && (zeroes || !keepsSize)) throw new SystemError('EOPNOTSUPP')
    allocate(file, offset, length, { keepsSize, zeroes: punches || zeroes })
    return 0
  }),
  preadv2: vectoredWithFlags('preadv2', readAt, readInto),
  pwritev2: vectoredWithFlags('pwritev2', writeAt, writeFrom),
  sync_file_range: shim(['i32', 'i64', 'i64', 'u32'], 'i32', (machine, fd, offset, length, word) => {
    if (offset < 0 || length < 0 || word & ~wordOf(machine, syncRangeFlags)) throw new SystemError('EINVAL')
    fileOf(machine, fd, 'ESPIPE').sync()
    return 0
  }),
}
