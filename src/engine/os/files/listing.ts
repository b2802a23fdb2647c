/** Reading an open directory. Its position counts entries. */
import type { DirectoryEntry } from '../../file-system.ts'
import { unsupported } from '../../finding.ts'
import { isSystemError, SystemError } from '../system-error.ts'
import type { OpenFile } from './open-file.ts'

/** As each directory was when it was last read from its start. POSIX leaves open whether later changes show. */
const listings = new WeakMap<OpenFile, DirectoryEntry[]>()

function list(file: OpenFile, inode: bigint): DirectoryEntry[] {
  const { files, handle } = file
  let entries: DirectoryEntry[]
  try {
    entries = files.list(handle)
  } catch (error) {
    if (!isSystemError(error, 'EACCES')) throw error
    throw unsupported('listing a directory that became unreadable after it was opened is not emulated')
  }
  const dots = { '.': inode, '..': parentInode(file) ?? inode }
  return [
    ...Object.entries(dots).map(([name, inode]): DirectoryEntry => ({ name, kind: 'directory', inode })),
    ...entries,
  ]
}

/** A directory that may be read but not searched does not let `..` be looked up. */
function parentInode({ files, handle }: OpenFile): bigint | undefined {
  try {
    return files.status({ directory: handle, path: '..' }, true).inode
  } catch (error) {
    if (isSystemError(error, 'EACCES')) return undefined
    throw error
  }
}

/** All entries, with `.` and `..`. The caller takes them from the file's position, and moves that. */
export function entriesOf(file: OpenFile): readonly DirectoryEntry[] {
  if (!file.isDirectory) throw new SystemError('ENOTDIR')
  const { links, inode } = file.status()
  if (links === 0) throw new SystemError('ENOENT')
  const entries = (file.position > 0 && listings.get(file)) || list(file, inode)
  listings.set(file, entries)
  return entries
}
