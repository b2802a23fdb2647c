/** The functions that work on any file descriptor. */
import type { Int } from '../../../bundle/ids.ts'
import { hex, unsupported } from '../../finding.ts'
import { readInt, writeInt } from '../../memory/data.ts'
import { offsetBy, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { blockingShim, type ShimTable, shim, type VariadicArguments } from '../../runtime/shim.ts'
import type { Routine } from '../../threads/routine.ts'
import { CStruct, constant, flagsOf, nameOf, wordOf } from '../abi.ts'
import { writeText } from '../c-strings.ts'
import { CHANNEL_CAPACITY } from '../descriptors/byte-queue.ts'
import type { Description } from '../descriptors/description.ts'
import { createPipe, StreamEnd } from '../descriptors/stream.ts'
import { descriptors, MAX_DESCRIPTORS } from '../descriptors/table.ts'
import { type ProgramBuffer, readInto, transferNothing, writeFrom } from '../descriptors/transfer.ts'
import { setErrno } from '../errno.ts'
import { OpenFile } from '../files/open-file.ts'
import { refusal } from '../isolation.ts'
import { SystemError } from '../system-error.ts'
import { ppoll } from './poll.ts'

export const MAX_BUFFERS = 1024

export function readBuffers(machine: Machine, array: Pointer, count: number): ProgramBuffer[] {
  if (count < 0 || count > MAX_BUFFERS) throw new SystemError('EINVAL')
  return Array.from({ length: count }, (_, index) => {
    const entry = CStruct.element(machine, 'iovec', array, index)
    return { at: entry.pointer('iov_base'), size: entry.int('iov_len') }
  })
}

/** Unlike `read` and `write`, `readv` and `writev` pass no empty transfer on, not even to a socket. */
function* transferVector(
  machine: Machine,
  use: 'read' | 'write',
  fd: number,
  array: Pointer,
  count: number,
): Routine<number> {
  const description = descriptors(machine).get(fd)
  const buffers = readBuffers(machine, array, count)
  if (buffers.every(({ size }) => size === 0)) return transferNothing(description, use)
  return yield* (use === 'read' ? readInto : writeFrom)(description, buffers)
}

/** Opens both, and writes their numbers to an array of two `int`s. */
export function openPair(
  machine: Machine,
  array: Pointer,
  pair: readonly Description[],
  mode: { nonblocking: boolean; closeOnExec: boolean },
): number {
  for (const [index, end] of pair.entries()) {
    end.nonblocking = mode.nonblocking
    writeInt(machine.memory, offsetBy(array, index * 4), 4, descriptors(machine).add(end, mode.closeOnExec))
  }
  return 0
}

function pipe(machine: Machine, array: Pointer, word = 0): number {
  const flags = flagsOf(machine, 'pipe2', word, ['O_NONBLOCK', 'O_CLOEXEC'])
  const mode = { nonblocking: flags.has('O_NONBLOCK'), closeOnExec: flags.has('O_CLOEXEC') }
  return openPair(machine, array, createPipe(machine), mode)
}

const fcntlCommands = [
  'F_GETFD',
  'F_SETFD',
  'F_GETFL',
  'F_SETFL',
  'F_DUPFD',
  'F_DUPFD_CLOEXEC',
  'F_FULLFSYNC',
  'F_GETPATH',
  'F_GETPIPE_SZ',
] as const

/** fcntl(2): `F_SETFL` ignores the access mode and the flags that only matter to `open`. */
const fixedAtOpen = ['O_WRONLY', 'O_RDWR', 'O_CREAT', 'O_EXCL', 'O_NOCTTY', 'O_TRUNC', 'O_CLOEXEC']

function fcntl(machine: Machine, fd: number, code: number, rest: VariadicArguments): number {
  const table = descriptors(machine)
  const command = nameOf(machine, code, fcntlCommands)
  const { isolation, memoryFileSystem } = machine.options
  // From `fcntl`, the usual `EACCES` would mean that a lock is held.
  if (command === 'F_FULLFSYNC' && isolation && !memoryFileSystem) throw refusal(machine, 'fcntl', 'EPERM')
  const descriptor = table.descriptor(fd)
  const { description } = descriptor
  switch (command) {
    case 'F_GETFD':
      return descriptor.closeOnExec ? constant(machine, 'FD_CLOEXEC') : 0
    case 'F_SETFD':
      descriptor.closeOnExec = (rest.next('i32') & constant(machine, 'FD_CLOEXEC')) !== 0
      return 0
    case 'F_GETFL': {
      const { access, nonblocking, append } = description
      return wordOf(machine, [
        access,
        ...(nonblocking ? ['O_NONBLOCK'] : []),
        ...(append ? ['O_APPEND'] : []),
      ])
    }
    case 'F_SETFL': {
      const word = rest.next('i32') & ~wordOf(machine, fixedAtOpen)
      const flags = flagsOf(machine, 'fcntl(F_SETFL)', word, ['O_NONBLOCK', 'O_APPEND'])
      if (flags.has('O_APPEND') !== description.append) {
        throw unsupported('changing `O_APPEND` on an open file is not emulated')
      }
      description.nonblocking = flags.has('O_NONBLOCK')
      return 0
    }
    case 'F_DUPFD':
    case 'F_DUPFD_CLOEXEC': {
      const least = rest.next('i32')
      if (least < 0 || least >= MAX_DESCRIPTORS) throw new SystemError('EINVAL')
      return table.add(description, command === 'F_DUPFD_CLOEXEC', least)
    }
    case 'F_FULLFSYNC':
      table.getAs(fd, OpenFile, 'EINVAL').sync()
      return 0
    case 'F_GETPATH': {
      const path = table.getAs(fd, OpenFile, 'EBADF').realPath()
      if (writeText(machine, rest.next('ptr'), constant(machine, 'PATH_MAX'), path)) return 0
      throw new SystemError('ENAMETOOLONG')
    }
    case 'F_GETPIPE_SZ':
      table.getAs(fd, StreamEnd, 'EBADF')
      return CHANNEL_CAPACITY
    case undefined:
      throw unsupported(`\`fcntl\` with the command ${hex(code >>> 0)} is not emulated`)
  }
}

function ioctl(machine: Machine, fd: number, code: Int, rest: VariadicArguments): number {
  const descriptor = descriptors(machine).descriptor(fd)
  const { description } = descriptor
  const request = nameOf(machine, code, ['FIOCLEX', 'FIONCLEX', 'FIONBIO', 'FIONREAD', 'TIOCGWINSZ'])
  const unread = request === 'FIONREAD' ? description.unread() : null
  if (request === 'FIOCLEX' || request === 'FIONCLEX') {
    descriptor.closeOnExec = request === 'FIOCLEX'
  } else if (request === 'FIONBIO') {
    description.nonblocking = readInt(machine.memory, rest.next('ptr'), 4, true) !== 0
  } else if (unread !== null) {
    writeInt(machine.memory, rest.next('ptr'), 4, unread)
  } else if (request === 'TIOCGWINSZ' && !description.isTerminal()) {
    throw new SystemError('ENOTTY')
  } else {
    throw unsupported(
      `\`ioctl\` with the request ${request ?? hex(code)} on ${description.name} is not emulated`,
    )
  }
  return 0
}

export const descriptorShims: ShimTable = {
  read: blockingShim(['i32', 'ptr', 'usize'], 'isize', (machine, fd, at, size) =>
    readInto(descriptors(machine).get(fd), [{ at, size }]),
  ),
  write: blockingShim(['i32', 'ptr', 'usize'], 'isize', (machine, fd, at, size) =>
    writeFrom(descriptors(machine).get(fd), [{ at, size }]),
  ),
  readv: blockingShim(['i32', 'ptr', 'i32'], 'isize', (machine, fd, array, count) =>
    transferVector(machine, 'read', fd, array, count),
  ),
  writev: blockingShim(['i32', 'ptr', 'i32'], 'isize', (machine, fd, array, count) =>
    transferVector(machine, 'write', fd, array, count),
  ),
  close: shim(['i32'], 'i32', (machine, fd) => {
    descriptors(machine).close(fd)
    return 0
  }),
  dup: shim(['i32'], 'i32', (machine, fd) => descriptors(machine).add(descriptors(machine).get(fd))),
  dup2: shim(['i32', 'i32'], 'i32', (machine, fd, copy) => {
    const description = descriptors(machine).get(fd)
    return fd === copy ? fd : descriptors(machine).replace(copy, description, false)
  }),
  pipe: shim(['ptr'], 'i32', (machine, array) => pipe(machine, array)),
  fcntl: shim(['i32', 'i32', '...'], 'i32', fcntl),
  ioctl: shim(['i32', 'int', '...'], 'i32', ioctl),
  isatty: shim(['i32'], 'i32', (machine, fd) => {
    const description = descriptors(machine).find(fd)
    if (description?.isTerminal()) return 1
    setErrno(machine, description ? 'ENOTTY' : 'EBADF')
    return 0
  }),
}

export const linuxDescriptorShims: ShimTable = {
  ppoll,
  pipe2: shim(['ptr', 'i32'], 'i32', pipe),
  dup3: shim(['i32', 'i32', 'i32'], 'i32', (machine, fd, copy, word) => {
    const closeOnExec = flagsOf(machine, 'dup3', word, ['O_CLOEXEC']).has('O_CLOEXEC')
    if (fd === copy) throw new SystemError('EINVAL')
    return descriptors(machine).replace(copy, descriptors(machine).get(fd), closeOnExec)
  }),
}
