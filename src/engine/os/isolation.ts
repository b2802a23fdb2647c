/** The one gate between a program and the host. */
import { type Finding, unsupported } from '../finding.ts'
import type { HostSystem } from '../host.ts'
import type { Machine } from '../runtime/machine.ts'
import { type PosixError, SystemError } from './system-error.ts'

const allowHost = 'pass `-Zmiri-disable-isolation` to let the program reach the host'
const allowFiles = 'or pass `-Ztsmiri-memory-file-system` to give it a private file system in memory'
const allowWorkspace =
  'or pass `-Ztsmiri-memory-file-system=workspace` to start that as a copy of the workspace'
const allowErrors = 'or pass `-Zmiri-isolation-error=warn` to make the call fail with an error code'

function forbidden(what: string, ...alternatives: string[]): Finding {
  return unsupported(`${what} is not available under isolation`, { help: [allowHost, ...alternatives] })
}

/** The host, or null under isolation. */
export function hostIfAllowed(machine: Machine): HostSystem | null {
  if (machine.options.isolation) return null
  if (!machine.host.system) throw unsupported('this host runs programs only under isolation')
  return machine.host.system
}

/** For a call that programs do not expect to fail, such as reading the time: isolation ends the run. */
export function requireHost(machine: Machine, what: string): HostSystem {
  const host = hostIfAllowed(machine)
  if (!host) throw forbidden(what)
  return host
}

const warnedCalls = () => new Set<string>()

/** What to throw for a call that isolation forbids and that may fail, by `-Zmiri-isolation-error`. */
export function refusal(machine: Machine, call: string, code: PosixError = 'EACCES'): Finding | SystemError {
  const mode = machine.options.isolationError
  if (mode === 'abort') return forbidden(`\`${call}\``, allowFiles, allowWorkspace, allowErrors)
  const warned = machine.state(warnedCalls)
  if (mode === 'warn' || (mode === 'warn-nobacktrace' && !warned.has(call))) {
    warned.add(call)
    const message = `\`${call}\` was made to fail by isolation; \`-Zmiri-disable-isolation\` allows it`
    machine.diagnose('warning', message, mode === 'warn')
  }
  return new SystemError(code)
}
