/** Whether a run may start a process, and what it is told if not. */
import { unsupported } from '../../finding.ts'
import type { HostProcesses } from '../../host-processes.ts'
import type { Machine } from '../../runtime/machine.ts'
import { hostIfAllowed, refusal } from '../isolation.ts'

const STARTS = 'the test starts a process'

/** Ends the run, unless a process can be started or `-Zmiri-isolation-error` asks for the call to fail. */
export function checkMayTryToStart(machine: Machine): void {
  const { isolation, isolationError, memoryFileSystem } = machine.options
  if (isolation && (isolationError === 'abort' || memoryFileSystem)) {
    throw unsupported(`${STARTS}, which is not available under isolation`, {
      help: ['pass `-Zmiri-disable-isolation` to let it; the child then runs natively, and is not checked'],
    })
  }
  if (isolation) return
  if (machine.target.os === 'windows') throw unsupported(`${STARTS}, which is not emulated for Windows`)
  if (memoryFileSystem) {
    throw unsupported(`${STARTS}, which could not see the files in memory`, {
      help: ["without `-Ztsmiri-memory-file-system`, the test and its child share the host's files"],
    })
  }
}

export function hostProcesses(machine: Machine, call: string): HostProcesses {
  checkMayTryToStart(machine)
  const host = hostIfAllowed(machine)
  if (!host) throw refusal(machine, call)
  if (!host.processes.canStartChildren())
    throw unsupported(`${STARTS}, which needs Linux or macOS as the host`)
  return host.processes
}
