import { readInt, writeInt } from '../../memory/data.ts'
import { canonical } from '../../numeric/int.ts'
import type { Machine } from '../../runtime/machine.ts'
import { shim } from '../../runtime/shim.ts'
import { allocatePointer, allocateZeroed, asIfAtStart, CStruct } from '../abi.ts'
import { allocateText, terminated, writeText } from '../c-strings.ts'
import { monotonicTime } from '../clocks.ts'
import { lastErrorPlace } from '../errno.ts'
import { aliases, type Families } from '../families.ts'
import { executablePath } from '../files/namespace.ts'
import { fillRandom } from '../process.ts'
import { descriptorShims } from '../unix/descriptors.ts'
import { directoryShims } from '../unix/directories.ts'
import { allocatePointerArray, environ } from '../unix/environment.ts'
import { pathShims } from '../unix/paths.ts'
import { statusShims } from '../unix/status.ts'
import { macosFileShims } from './files.ts'
import { kqueueShims } from './kqueue.ts'

const programArguments = (machine: Machine) =>
  asIfAtStart(machine, () => {
    const count = allocateZeroed(machine, 4, 4)
    writeInt(machine.memory, count, 4, machine.args.length)
    const texts = machine.args.map((text) => allocateText(machine, text))
    return { count, array: allocatePointer(machine, allocatePointerArray(machine, texts)) }
  })

export const macosFamilies: Families = {
  Process: {
    __error: shim([], 'ptr', lastErrorPlace),
    _NSGetArgc: shim([], 'ptr', (machine) => machine.state(programArguments).count),
    _NSGetArgv: shim([], 'ptr', (machine) => machine.state(programArguments).array),
    _NSGetExecutablePath: shim(['ptr', 'ptr'], 'i32', (machine, buffer, roomAt) => {
      const path = executablePath(machine, '_NSGetExecutablePath')
      if (writeText(machine, buffer, readInt(machine.memory, roomAt, 4, false), path)) return 0
      writeInt(machine.memory, roomAt, 4, terminated(path).length)
      return -1
    }),
    CCRandomGenerateBytes: shim(['ptr', 'usize'], 'i32', (machine, buffer, size) => {
      fillRandom(machine, buffer, size)
      return 0
    }),
  },
  Environment: { _NSGetEnviron: shim([], 'ptr', environ) },
  Time: {
    mach_absolute_time: shim([], 'u64', (machine) => canonical(monotonicTime(machine))),
    mach_timebase_info: shim(['ptr'], 'i32', (machine, result) => {
      new CStruct(machine, 'mach_timebase_info', result).set({ numer: 1, denom: 1 })
      return 0
    }),
  },
  Files: {
    ...macosFileShims,
    ...aliases(statusShims, ['stat', 'lstat', 'fstat', 'fstatat'], '$INODE64'),
    ...aliases(directoryShims, ['opendir', 'fdopendir', 'readdir', 'readdir_r', 'rewinddir'], '$INODE64'),
    ...aliases(pathShims, ['realpath'], '$DARWIN_EXTSN'),
  },
  Descriptors: { ...aliases(descriptorShims, ['close'], '$NOCANCEL'), ...kqueueShims },
}
