/**
 * The two further ways to rename of renameat2(2). Node has neither, so both are made of several plain steps.
 * No other thread of the program runs between those.
 */
import { editPath, type FileHandle, type FilePath, type FileSystem, pathText } from '../../file-system.ts'
import { SystemError } from '../system-error.ts'
import { isOrdinaryName } from './memory-walk.ts'
import { holdDirectory, joinPath, statusIfPresent } from './namespace.ts'

/** A name in a directory that is held open, so that no step changes where it is. */
interface Slot {
  readonly directory: FileHandle
  readonly path: string
  readonly wantsDirectory: boolean
}

function withSlot(files: FileSystem, path: FilePath, use: (slot: Slot) => void): void {
  const [, parent, name, slashes] = /^(.*?)([^/]*)(\/*)$/s.exec(pathText(path)) as string[]
  const directory = holdDirectory(
    files,
    editPath(path, () => parent || (name ? '' : '/')),
  )
  try {
    use({ directory, path: name, wantsDirectory: slashes !== '' })
  } finally {
    files.close(directory)
  }
}

function withSlots(
  files: FileSystem,
  from: FilePath,
  to: FilePath,
  use: (from: Slot, to: Slot) => void,
): void {
  withSlot(files, from, (source) =>
    withSlot(files, to, (target) => {
      if (!isOrdinaryName(source.path)) throw new SystemError('EBUSY')
      use(source, target)
    }),
  )
}

export function renameWithoutReplacing(files: FileSystem, from: FilePath, to: FilePath): void {
  withSlots(files, from, to, (source, target) => {
    if (!isOrdinaryName(target.path)) throw new SystemError('EEXIST')
    files.status(source, false)
    if (statusIfPresent({ files, path: target }, false)) throw new SystemError('EEXIST')
    files.rename(from, to)
  })
}

export function exchange(files: FileSystem, from: FilePath, to: FilePath): void {
  withSlots(files, from, to, (first, second) => {
    if (!isOrdinaryName(second.path)) throw new SystemError('EBUSY')
    const slots = [first, second]
    const [one, other] = slots.map((slot) => files.status(slot, false))
    if (
      (first.wantsDirectory && one.kind !== 'directory') ||
      (second.wantsDirectory && other.kind !== 'directory')
    )
      throw new SystemError('ENOTDIR')
    const [outer, inner] = slots.map((slot) => joinPath(files.realPath(slot.directory), slot.path)).sort()
    if (inner.startsWith(`${outer}/`)) throw new SystemError('EINVAL')
    if (one.device === other.device && one.inode === other.inode) return
    const spare = spareName(files, first.directory)
    renameAll(files, [
      [first, spare],
      [second, first],
      [spare, second],
    ])
  })
}

function spareName(files: FileSystem, directory: FileHandle): FilePath {
  for (let count = 0; ; count++) {
    const path = { directory, path: `.tsmiri-exchange-${count}` }
    if (!statusIfPresent({ files, path }, false)) return path
  }
}

/** Undoes the earlier ones if one fails. */
function renameAll(files: FileSystem, moves: readonly (readonly [FilePath, FilePath])[]): void {
  if (moves.length === 0) return
  const [[from, to], ...rest] = moves
  files.rename(from, to)
  try {
    renameAll(files, rest)
  } catch (error) {
    files.rename(to, from)
    throw error
  }
}
