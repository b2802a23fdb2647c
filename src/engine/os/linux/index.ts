import type { Machine } from '../../runtime/machine.ts'
import { blockingShim, type ShimTable, shim } from '../../runtime/shim.ts'
import { asIfAtStart } from '../abi.ts'
import { linuxHeapShims } from '../c/heap.ts'
import { linuxStringShims } from '../c/strings.ts'
import { allocateText } from '../c-strings.ts'
import { lastErrorPlace } from '../errno.ts'
import { aliases, type Families } from '../families.ts'
import { fillRandom, requireCallerInStd } from '../process.ts'
import { SystemError } from '../system-error.ts'
import { linuxDescriptorShims } from '../unix/descriptors.ts'
import { linuxMappingShims } from '../unix/mappings.ts'
import { strerrorInto } from '../unix/process.ts'
import { accept } from '../unix/sockets.ts'
import { epollShims } from './epoll.ts'
import { eventfdShims } from './eventfd.ts'
import { linuxFileFamily } from './files.ts'
import { syscall } from './syscall.ts'

/** `std::io::copy` tries these shortcuts, and reads and writes where the kernel lacks them. */
function missingFromKernel(call: string) {
  return (machine: Machine): never => {
    requireCallerInStd(machine, call)
    throw new SystemError('ENOSYS')
  }
}

const copyShims: ShimTable = {
  copy_file_range: shim(
    ['i32', 'ptr', 'i32', 'ptr', 'usize', 'u32'],
    'isize',
    missingFromKernel('copy_file_range'),
  ),
  splice: shim(['i32', 'ptr', 'i32', 'ptr', 'usize', 'u32'], 'isize', missingFromKernel('splice')),
  sendfile: shim(['i32', 'i32', 'ptr', 'usize'], 'isize', missingFromKernel('sendfile')),
}

/** The first in which `posix_spawn` can change directory. `std` goes by it to choose between that and `fork`. */
const glibcVersion = (machine: Machine) => asIfAtStart(machine, () => allocateText(machine, '2.29'))

export const linuxFamilies: Families = {
  Memory: { ...linuxHeapShims, ...linuxMappingShims },
  Strings: linuxStringShims,
  Process: {
    __errno_location: shim([], 'ptr', lastErrorPlace),
    __xpg_strerror_r: strerrorInto,
    // glibc keeps the first two real-time signals for itself.
    __libc_current_sigrtmin: shim([], 'i32', () => 34),
    __libc_current_sigrtmax: shim([], 'i32', () => 64),
    gnu_get_libc_version: shim([], 'ptr', (machine) => machine.state(glibcVersion)),
    getrandom: shim(['ptr', 'usize', 'int'], 'isize', fillRandom),
    syscall,
  },
  Files: { ...linuxFileFamily, ...copyShims, ...aliases(copyShims, ['sendfile'], '64') },
  Descriptors: { ...linuxDescriptorShims, ...epollShims, ...eventfdShims },
  Sockets: { accept4: blockingShim(['i32', 'ptr', 'ptr', 'i32'], 'i32', accept) },
}
