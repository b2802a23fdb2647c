/** Directory streams. A `DIR` is an allocation of no size, so that its use after `closedir` is caught. */

import type { DirectoryEntry } from '../../file-system.ts'
import { undefinedBehavior } from '../../finding.ts'
import type { Allocation } from '../../memory/allocation.ts'
import { writeBytes, writePointer } from '../../memory/data.ts'
import { NULL, type Pointer, startOf } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { type Shim, type ShimTable, shim } from '../../runtime/shim.ts'
import { allocateZeroed, CStruct, constant, release, systemType } from '../abi.ts'
import { terminated } from '../c-strings.ts'
import { descriptors } from '../descriptors/table.ts'
import { returningError } from '../errno.ts'
import { joinPath } from '../files/namespace.ts'
import { OpenFile } from '../files/open-file.ts'
import { SystemError } from '../system-error.ts'
import { fileOf } from './files.ts'
import { readLocation } from './paths.ts'
import { kindNames } from './status.ts'

interface DirectoryStream {
  readonly fd: number
  readonly allocation: Allocation
  /** Listed at the first read. */
  entries: DirectoryEntry[] | null
  position: number
  /** What `readdir` gave last. It lasts until the next call. */
  record: Pointer
}

const directoryStreams = () => new Map<Allocation, DirectoryStream>()

function openStream(machine: Machine, fd: number): Pointer {
  if (!fileOf(machine, fd, 'ENOTDIR').isDirectory) throw new SystemError('ENOTDIR')
  const allocation = machine.memory.allocate(0, machine.target.pointerSize, 'runtime')
  machine
    .state(directoryStreams)
    .set(allocation, { fd, allocation, entries: null, position: 0, record: NULL })
  return startOf(allocation)
}

function streamOf(machine: Machine, { address, provenance }: Pointer): DirectoryStream {
  const stream = machine.state(directoryStreams).get(machine.memory.locate(address, provenance, 0, 'read'))
  if (!stream) throw undefinedBehavior('library-misuse', 'this pointer is not to an open directory stream')
  return stream
}

function nextEntry(machine: Machine, stream: DirectoryStream): DirectoryEntry | undefined {
  if (!stream.entries) {
    const { files, path } = fileOf(machine, stream.fd)
    const dots = ['.', '..'].map((name): DirectoryEntry => {
      return { name, kind: 'directory', inode: files.status(joinPath(path, name), true).inode }
    })
    stream.entries = [...dots, ...files.list(path)]
  }
  return stream.entries[stream.position++]
}

/** A record ends with its name, and may be shorter than its type, as a real one is. */
function recordSize(machine: Machine, type: string, name: Uint8Array): number {
  return (new CStruct(machine, type, NULL).field('d_name').at.address as number) + name.length
}

function writeRecord(machine: Machine, type: string, at: Pointer, entry: DirectoryEntry): void {
  const name = terminated(entry.name)
  const record = new CStruct(machine, type, at)
    .set({ d_ino: entry.inode, d_type: constant(machine, `DT_${kindNames[entry.kind]}`) })
    .set({ d_reclen: recordSize(machine, type, name) })
    .setPresent({ d_off: 0, d_seekoff: 0, d_namlen: name.length - 1 })
  writeBytes(machine.memory, record.field('d_name').at, name)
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
      writeRecord(machine, type, stream.record, entry)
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
      const entry = nextEntry(machine, streamOf(machine, pointer))
      if (entry) writeRecord(machine, 'dirent', record, entry)
      writePointer(machine.memory, result, entry ? record : NULL)
      return 0
    }),
  ),
  rewinddir: shim(['ptr'], 'void', (machine, pointer) => {
    Object.assign(streamOf(machine, pointer), { entries: null, position: 0 })
  }),
  closedir: shim(['ptr'], 'i32', (machine, pointer) => {
    const { allocation, record, fd } = streamOf(machine, pointer)
    machine.state(directoryStreams).delete(allocation)
    machine.memory.destroy(allocation)
    release(machine, record)
    descriptors(machine).close(fd)
    return 0
  }),
}
