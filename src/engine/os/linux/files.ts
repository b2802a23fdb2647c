/** The functions on files that Linux has beyond POSIX's. */
import { type ShimTable, shim } from '../../runtime/shim.ts'
import { flagsOf } from '../abi.ts'
import { aliases } from '../families.ts'
import { exchange, renameWithoutReplacing } from '../files/renaming.ts'
import { SystemError } from '../system-error.ts'
import { getdents64, readdirShim } from '../unix/directories.ts'
import { fileShims, linuxFileShims } from '../unix/files.ts'
import { readLocation } from '../unix/paths.ts'
import { statShims, statx } from '../unix/status.ts'

const withLargeOffsets = [
  ...['open', 'openat', 'creat', 'mkstemp', 'mkostemp'],
  ...['pread', 'pwrite', 'preadv', 'pwritev', 'lseek', 'truncate', 'ftruncate'],
]

const renameat2 = shim(
  ['i32', 'ptr', 'i32', 'ptr', 'u32'],
  'i32',
  (machine, fromBase, from, toBase, to, word) => {
    const flags = flagsOf(machine, 'renameat2', word, ['RENAME_NOREPLACE', 'RENAME_EXCHANGE'])
    if (flags.size > 1) throw new SystemError('EINVAL')
    const { files, path } = readLocation(machine, 'renameat2', from, fromBase)
    const target = readLocation(machine, 'renameat2', to, toBase).path
    if (flags.has('RENAME_NOREPLACE')) renameWithoutReplacing(files, path, target)
    else if (flags.has('RENAME_EXCHANGE')) exchange(files, path, target)
    else files.rename(path, target)
    return 0
  },
)

export const linuxFileFamily: ShimTable = {
  ...linuxFileShims,
  ...aliases(fileShims, withLargeOffsets, '64'),
  ...aliases(linuxFileShims, ['posix_fadvise', 'posix_fallocate', 'fallocate'], '64'),
  preadv64v2: linuxFileShims.preadv2,
  pwritev64v2: linuxFileShims.pwritev2,
  ...statShims('64'),
  statx,
  readdir64: readdirShim('dirent64'),
  getdents64,
  renameat2,
}
