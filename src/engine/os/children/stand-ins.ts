/** The few functions of the standard library that are run with a change, so that `Command` works. */
import type { FunctionInfo } from '../../../bundle/bundle.ts'
import { unsupported } from '../../finding.ts'
import { adaptedCallable } from '../../runtime/callables.ts'
import { machine } from '../../runtime/machine.ts'
import type { Callable } from '../../threads/routine.ts'
import { checkMayTryToStart } from './permission.ts'

type StandIn = (original: Callable) => Callable

/** Its first call to the system might be to open `/dev/null`, whose refusal would not say what the test is doing. */
const checkedFirst: StandIn = (original) =>
  adaptedCallable(original, (slots) => {
    checkMayTryToStart(machine)
    return slots
  })

/**
 * For a bare name and a changed `PATH`, `Command` would `fork`, since `posix_spawnp` looks in the parent's `PATH`.
 * Nothing else asks this. Here `posix_spawnp` looks in the child's when `std` calls it, so it serves for any name.
 */
const alwaysTrue: StandIn = (original) =>
  adaptedCallable(
    original,
    (slots) => slots,
    () => 1,
  )

/** On Linux, `Command` makes a pair of sockets just before it forks, and the report would speak of those. */
const beforeFork: StandIn = (original) =>
  adaptedCallable(original, (slots) => {
    const caller = machine.program.sites.get(machine.captureStack().at(-1) ?? 0)?.function
    if (!caller?.name.startsWith('std::sys::process::')) return slots
    throw unsupported('the test starts a process with `fork`, which is not emulated', {
      help: ['`Command` needs it for `pre_exec`, and to set a user, a group or a root directory'],
    })
  })

const standIns = new Map<string, StandIn>([
  ['std::process::Command::spawn', checkedFirst],
  ['std::process::Command::output', checkedFirst],
  ['std::process::Command::status', checkedFirst],
  ['std::sys::process::unix::common::Command::program_is_path', alwaysTrue],
  ['std::sys::net::connection::socket::unix::Socket::new_pair', beforeFork],
])

export function standInFor({ crate, name }: FunctionInfo): StandIn | undefined {
  return crate === 'std' ? standIns.get(name) : undefined
}
