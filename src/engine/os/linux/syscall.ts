/** syscall(2), for the calls that programs make by number because older C libraries lack them. */
import { unsupported } from '../../finding.ts'
import { blockingShim } from '../../runtime/shim.ts'
import { nameOf } from '../abi.ts'
import { fillRandom, processId } from '../process.ts'
import { futex } from '../threads/futex.ts'
import { systemThreadId } from '../threads/identity.ts'
import { accept } from '../unix/sockets.ts'
import { eventfd } from './eventfd.ts'

const calls = [
  'SYS_futex',
  'SYS_getrandom',
  'SYS_gettid',
  'SYS_getpid',
  'SYS_eventfd2',
  'SYS_accept4',
] as const

export const syscall = blockingShim(['int', '...'], 'int', function* (machine, number, args) {
  const nextWord = () => Number(args.next('int'))
  switch (nameOf(machine, number, calls)) {
    case 'SYS_futex':
      return yield* futex(machine, args)
    case 'SYS_getrandom': {
      // No flag makes a difference to a source that never runs dry.
      const [buffer, size] = [args.next('ptr'), args.next('usize'), nextWord()] as const
      return fillRandom(machine, buffer, size)
    }
    case 'SYS_gettid':
      return systemThreadId(machine)
    case 'SYS_getpid':
      return processId(machine)
    case 'SYS_eventfd2':
      return eventfd(machine, nextWord() >>> 0, nextWord())
    case 'SYS_accept4':
      return yield* accept(machine, nextWord(), args.next('ptr'), args.next('ptr'), nextWord())
    case undefined:
      throw unsupported(`the system call number ${number} is not emulated`)
  }
})
