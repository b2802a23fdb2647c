/** The system calls that differ from the C library's function of the same name, or have none: syscalls(2). */
import type { Target } from '../../../bundle/bundle.ts'
import { isNull } from '../../memory/pointer.ts'
import { stringLength } from '../c-strings.ts'
import { setErrorNumber } from '../errno.ts'
import { SystemError } from '../system-error.ts'
import { MASK_BYTES } from '../threads/affinity.ts'
import { futex } from '../threads/futex.ts'
import { asFunction, callFunction, type SystemCall } from './syscall-arguments.ts'

/** For a function whose result is its error number. */
function settingErrno(call: SystemCall): SystemCall {
  return function* (machine, args) {
    const error = Number(yield* call(machine, args))
    if (error === 0) return 0
    setErrorNumber(machine, error)
    return -1
  }
}

/** The offset comes in two registers, of which a 64-bit kernel uses the first alone. */
function withSplitOffset(name: string, hasFlags: boolean): SystemCall {
  return (machine, args) => {
    const values = [args.next('i32'), args.next('ptr'), args.next('i32'), args.next('i64')]
    if (hasFlags) args.next('any')
    return callFunction(machine, name, hasFlags ? [...values, args.next('i32')] : values)
  }
}

export const kernelForms: Readonly<Record<string, SystemCall>> = {
  futex,
  exit_group: asFunction('_exit'),
  eventfd: asFunction('eventfd', 0),
  eventfd2: asFunction('eventfd'),
  newfstatat: asFunction('fstatat'),
  faccessat: asFunction('faccessat', 0),
  faccessat2: asFunction('faccessat'),
  fchmodat: asFunction('fchmodat', 0),
  fchmodat2: asFunction('fchmodat'),
  preadv: withSplitOffset('preadv', false),
  pwritev: withSplitOffset('pwritev', false),
  preadv2: withSplitOffset('preadv2', true),
  pwritev2: withSplitOffset('pwritev2', true),
  fadvise64: settingErrno(asFunction('posix_fadvise')),
  clock_nanosleep: settingErrno(asFunction('clock_nanosleep')),
  *getcwd(machine, args) {
    const [buffer, room] = [args.next('ptr'), args.next('usize')] as const
    if (room === 0) throw new SystemError('ERANGE')
    if (isNull(buffer)) throw new SystemError('EFAULT')
    return (yield* callFunction(machine, 'getcwd', [buffer, room])) === 0
      ? -1
      : stringLength(machine, buffer) + 1
  },
  *sched_getaffinity(machine, args) {
    const values = [args.next('i32'), args.next('usize'), args.next('ptr')] as const
    return (yield* callFunction(machine, 'sched_getaffinity', values)) === 0
      ? Math.min(Number(values[1]), MASK_BYTES)
      : -1
  },
  utimensat(machine, args) {
    const values = [args.next('i32'), args.next('ptr'), args.next('ptr'), args.next('i32')] as const
    const [fd, name, times, word] = values
    const isOwnFile = isNull(name) && word === 0
    return isOwnFile
      ? callFunction(machine, 'futimens', [fd, times])
      : callFunction(machine, 'utimensat', values)
  },
}

/** These share only a name with a function, or take or give something else than it does. */
const unlikeTheirFunctions = new Set([
  ...['exit', 'readdir', 'signal', 'sigaction', 'sigprocmask', 'sigsuspend', 'brk', 'clone', 'ptrace'],
  ...['getpriority', 'nice', 'waitid', 'ppoll', 'timer_create', 'mq_open', 'signalfd', 'sysconf'],
])
/** With 32-bit registers, these split an offset, or take 16-bit users, an older struct or a block of arguments. */
const unlikeOn32Bits = new Set([
  ...['stat', 'lstat', 'fstat', 'mmap', 'pread64', 'pwrite64', 'preadv', 'pwritev', 'preadv2', 'pwritev2'],
  ...[
    'truncate64',
    'ftruncate64',
    'fallocate',
    'fadvise64',
    'sync_file_range',
    'select',
    'chown',
    'lchown',
    'fchown',
  ],
])
const unlikeByArchitecture: Readonly<Record<string, readonly string[] | undefined>> = {
  s390x: ['mmap'],
  mips64: ['stat', 'lstat', 'fstat', 'newfstatat', 'pipe'],
}

/** Whether the function would misread the call's arguments, or give a result of another kind. */
export function hasOtherForm({ pointerSize, arch }: Target, name: string): boolean {
  if (unlikeTheirFunctions.has(name) || (pointerSize === 4 && unlikeOn32Bits.has(name))) return true
  return unlikeByArchitecture[arch]?.includes(name) ?? false
}
