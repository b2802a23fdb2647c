/** Directory streams. A `DIR` is an allocation of no size, so that its use after `closedir` is caught. */

import type { Int } from '../../../bundle/ids.ts'
import type { DirectoryEntry } from '../../file-system.ts'
import { undefinedBehavior } from '../../finding.ts'
import type { Allocation } from '../../memory/allocation.ts'
import { readBytes, writeBytes, writePointer } from '../../memory/data.ts'
import { NULL, offsetBy, type Pointer, startOf } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { type Shim, type ShimTable, shim } from '../../runtime/shim.ts'
import { allocateZeroed, CStruct, checkBuffer, constant, release, systemType } from '../abi.ts'
import { terminated } from '../c-strings.ts'
import { descriptors } from '../descriptors/table.ts'
import { returningError } from '../errno.ts'
import { entriesOf } from '../files/listing.ts'
import { OpenFile } from '../files/open-file.ts'
import { isSystemError, SystemError } from '../system-error.ts'
import { fileOf } from './files.ts'
import { readLocation } from './paths.ts'
import { kindNames } from './status.ts'

interface DirectoryStream {
  readonly fd: number
  readonly allocation: Allocation
  /** Taken from the descriptor at the first read, all at once. */
  entries: readonly DirectoryEntry[] | null
  position: number
  /** What `readdir` gave last. It lasts until the next call. */
  record: Pointer
}

const directoryStreams = () => new Map<Allocation, DirectoryStream>()

function openStream(machine: Machine, fd: number): Pointer {
  const description = descriptors(machine).get(fd)
  if (!(description instanceof OpenFile && description.isDirectory)) throw new SystemError('ENOTDIR')
  const { position } = fileOf(machine, fd)
  const allocation = machine.memory.allocate(0, machine.target.pointerSize, 'runtime')
  machine.state(directoryStreams).set(allocation, { fd, allocation, entries: null, position, record: NULL })
  return startOf(allocation)
}

function streamOf(machine: Machine, { address, provenance }: Pointer): DirectoryStream {
  const stream = machine.state(directoryStreams).get(machine.memory.locate(address, provenance, 0, 'read'))
  if (!stream) throw undefinedBehavior('library-misuse', 'this pointer is not to an open directory stream')
  return stream
}

function nextEntry(machine: Machine, stream: DirectoryStream): DirectoryEntry | undefined {
  if (!stream.entries) {
    const file = fileOf(machine, stream.fd)
    try {
      stream.entries = entriesOf(file)
    } catch (error) {
      // A directory that has been removed is at its end.
      if (isSystemError(error, 'ENOENT')) return undefined
      throw error
    }
    stream.position = file.position
    file.position = Math.max(file.position, stream.entries.length)
  }
  return stream.position < stream.entries.length ? stream.entries[stream.position++] : undefined
}

/** A record ends with its name, and may be shorter than its type, as a real one is. */
function recordSize(machine: Machine, type: string, name: Uint8Array): number {
  return (new CStruct(machine, type, NULL).field('d_name').at.address as number) + name.length
}

function writeRecord(
  machine: Machine,
  type: string,
  at: Pointer,
  entry: DirectoryEntry,
  next: number,
): CStruct {
  const name = terminated(entry.name)
  const record = new CStruct(machine, type, at)
    .set({ d_ino: entry.inode, d_type: constant(machine, `DT_${kindNames[entry.kind]}`) })
    .set({ d_reclen: recordSize(machine, type, name) })
    .setPresent({ d_off: next, d_seekoff: next, d_namlen: name.length - 1 })
  writeBytes(machine.memory, record.field('d_name').at, name)
  return record
}

/** The kernel pads each record to this. */
const RECORD_ALIGNMENT = 8

/** The buffer need not be aligned, so each record is made apart and then copied. */
function kernelRecord(machine: Machine, entry: DirectoryEntry, next: number): Uint8Array {
  const size =
    Math.ceil(recordSize(machine, 'dirent64', terminated(entry.name)) / RECORD_ALIGNMENT) * RECORD_ALIGNMENT
  const at = allocateZeroed(machine, size, RECORD_ALIGNMENT)
  writeRecord(machine, 'dirent64', at, entry, next).set({ d_reclen: size })
  const bytes = readBytes(machine.memory, at, size)
  release(machine, at)
  return bytes
}

export const getdents64 = shim(['i32', 'ptr', 'usize'], 'isize', (machine, fd, buffer, size) => {
  const file = fileOf(machine, fd, 'ENOTDIR')
  const room = checkBuffer(machine, buffer, size, 'write')
  const entries = entriesOf(file)
  let used = 0
  for (; file.position < entries.length; file.position++) {
    const record = kernelRecord(machine, entries[file.position], file.position + 1)
    if (used + record.length > room) {
      if (used === 0) throw new SystemError('EINVAL')
      break
    }
    writeBytes(machine.memory, offsetBy(buffer, used), record)
    used += record.length
  }
  return used
})

function seekStream(machine: Machine, pointer: Pointer, position: Int): void {
  const stream = streamOf(machine, pointer)
  const file = descriptors(machine).find(stream.fd)
  if (file instanceof OpenFile && position >= 0) file.position = Number(position)
  stream.entries = null
  stream.position = Math.max(0, Number(position))
}

export function readdirShim(type: 'dirent' | 'dirent64'): Shim {
  return shim(['ptr'], 'ptr', (machine, pointer) => {
    const stream = streamOf(machine, pointer)
    const entry = nextEntry(machine, stream)
    release(machine, stream.record)
    stream.record = NULL
    if (entry) {
      const size = recordSize(machine, type, terminated(entry.name))
      stream.record = allocateZeroed(machine, size, systemType(machine, type).align)
      writeRecord(machine, type, stream.record, entry, stream.position)
    }
    return stream.record
  })
}

export const directoryShims: ShimTable = {
  opendir: shim(['ptr'], 'ptr', (machine, path) => {
    const directory = new OpenFile(machine, readLocation(machine, 'opendir', path), {
      read: true,
      directory: true,
    })
    return openStream(machine, descriptors(machine).add(directory, true))
  }),
  fdopendir: shim(['i32'], 'ptr', openStream),
  dirfd: shim(['ptr'], 'i32', (machine, pointer) => streamOf(machine, pointer).fd),
  readdir: readdirShim('dirent'),
  readdir_r: returningError(
    shim(['ptr', 'ptr', 'ptr'], 'i32', (machine, pointer, record, result) => {
      const stream = streamOf(machine, pointer)
      const entry = nextEntry(machine, stream)
      if (entry) writeRecord(machine, 'dirent', record, entry, stream.position)
      writePointer(machine.memory, result, entry ? record : NULL)
      return 0
    }),
  ),
  rewinddir: shim(['ptr'], 'void', (machine, pointer) => seekStream(machine, pointer, 0)),
  seekdir: shim(['ptr', 'int'], 'void', seekStream),
  telldir: shim(['ptr'], 'int', (machine, pointer) => streamOf(machine, pointer).position),
  closedir: shim(['ptr'], 'i32', (machine, pointer) => {
    const { allocation, record, fd } = streamOf(machine, pointer)
    machine.state(directoryStreams).delete(allocation)
    machine.memory.destroy(allocation)
    release(machine, record)
    descriptors(machine).close(fd)
    return 0
  }),
}
