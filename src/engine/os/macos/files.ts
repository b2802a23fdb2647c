/** What std uses on macOS to copy a file and to set its times. */

import type { FileHandle, FilePath, FileSystem } from '../../file-system.ts'
import { unsupported } from '../../finding.ts'
import { readInt, writeInt } from '../../memory/data.ts'
import type { Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { type ShimTable, shim } from '../../runtime/shim.ts'
import { CStruct, flagsOf } from '../abi.ts'
import { mallocCopy } from '../c/heap.ts'
import { SECOND } from '../clocks.ts'
import { copyContents } from '../files/copy.ts'
import { requireCallerInStd } from '../process.ts'
import { SystemError } from '../system-error.ts'
import { fileOf } from '../unix/files.ts'
import { readLocation } from '../unix/paths.ts'

/** The one option of setattrlist(2) that std passes. */
const FSOPT_NOFOLLOW = 1
/** A `copyfile_state_t` holds only the count of bytes copied. */
const STATE_BYTES = 8

function setAttributes(
  machine: Machine,
  files: FileSystem,
  file: FileHandle | FilePath,
  listAt: Pointer,
  values: Pointer,
  options: number,
): number {
  const list = new CStruct(machine, 'attrlist', listAt)
  const asksMore = ['volattr', 'dirattr', 'fileattr', 'forkattr'].some((group) => list.int(group) !== 0)
  if (asksMore || options & ~FSOPT_NOFOLLOW)
    throw unsupported("`setattrlist` is emulated only for a file's times")
  const given = flagsOf(machine, 'setattrlist', list.number('commonattr'), [
    'ATTR_CMN_MODTIME',
    'ATTR_CMN_ACCTIME',
  ])
  const timeAt = (index: number) => {
    const time = CStruct.element(machine, 'timespec', values, index)
    return BigInt(time.int('tv_sec')) * SECOND + BigInt(time.int('tv_nsec'))
  }
  const modified = given.has('ATTR_CMN_MODTIME') ? timeAt(0) : null
  const accessed = given.has('ATTR_CMN_ACCTIME') ? timeAt(given.size - 1) : null
  files.setTimes(file, options === 0, accessed, modified)
  return 0
}

export const macosFileShims: ShimTable = {
  setattrlist: shim(
    ['ptr', 'ptr', 'ptr', 'usize', 'u32'],
    'i32',
    (machine, name, list, values, _size, options) => {
      const { files, path } = readLocation(machine, 'setattrlist', name)
      return setAttributes(machine, files, path, list, values, options)
    },
  ),
  fsetattrlist: shim(
    ['i32', 'ptr', 'ptr', 'usize', 'u32'],
    'i32',
    (machine, fd, list, values, _size, options) => {
      const { files, handle } = fileOf(machine, fd)
      return setAttributes(machine, files, handle, list, values, options)
    },
  ),
  // Only some file systems can share blocks between files, so callers are ready for this.
  fclonefileat: shim(['i32', 'i32', 'ptr', 'u32'], 'i32', () => {
    throw new SystemError('ENOTSUP')
  }),
  copyfile_state_alloc: shim([], 'ptr', (machine) => mallocCopy(machine, new Uint8Array(STATE_BYTES))),
  copyfile_state_free: shim(['ptr'], 'i32', (machine, state) => {
    machine.memory.free(state, 'c-heap')
    return 0
  }),
  copyfile_state_get: shim(['ptr', 'u32', 'ptr'], 'i32', (machine, state, _which, result) => {
    requireCallerInStd(machine, 'copyfile_state_get')
    writeInt(machine.memory, result, STATE_BYTES, readInt(machine.memory, state, STATE_BYTES, true))
    return 0
  }),
  fcopyfile: shim(['i32', 'i32', 'ptr', 'u32'], 'i32', (machine, from, to, state) => {
    requireCallerInStd(machine, 'fcopyfile')
    writeInt(machine.memory, state, STATE_BYTES, copyContents(fileOf(machine, from), fileOf(machine, to)))
    return 0
  }),
}
