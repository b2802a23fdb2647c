/** Facts about the emulated process that every system has. */

import type { Int } from '../../bundle/ids.ts'
import { ANY_WORD } from '../choices.ts'
import { unsupported } from '../finding.ts'
import { writeBytes } from '../memory/data.ts'
import type { Pointer } from '../memory/pointer.ts'
import type { Machine } from '../runtime/machine.ts'
import { checkBuffer } from './abi.ts'
import { hostIfAllowed } from './isolation.ts'
import { isDrawingHashKeys } from './std-callers.ts'

const ISOLATED_PROCESS_ID = 1000
export const USER_ID = 1000

export function processId(machine: Machine): number {
  return hostIfAllowed(machine)?.processId() ?? ISOLATED_PROCESS_ID
}

export function pageSize({ options, target }: Machine): number {
  return options.pageSize ?? (target.os === 'macos' && target.arch === 'aarch64' ? 16384 : 4096)
}

export function randomBytes(machine: Machine, count: number): Uint8Array {
  const host = hostIfAllowed(machine)
  if (host) return host.randomBytes(count, isDrawingHashKeys(machine) ? 'hash-keys' : undefined)
  return new Uint8Array(count).map(() => machine.choices.among('system', ANY_WORD))
}

export function fillRandom(machine: Machine, at: Pointer, size: Int): number {
  const count = checkBuffer(machine, at, size, 'write')
  writeBytes(machine.memory, at, randomBytes(machine, count))
  return count
}

/** The variables that the program starts with. */
export function initialVariables({ host, options }: Machine): Map<string, string> {
  const shown = options.isolation ? options.envForward : Object.keys(host.environment)
  const variables = new Map<string, string>()
  for (const name of shown) {
    if (Object.hasOwn(host.environment, name) && !options.envExclude.includes(name)) {
      variables.set(name, host.environment[name])
    }
  }
  for (const [name, value] of Object.entries(options.envSet)) variables.set(name, value)
  return variables
}

/**
 * Some functions are emulated only as far as the standard library's own use of them goes. A success would
 * promise any other caller more than the engine does.
 */
export function requireCallerInStd(machine: Machine, call: string): void {
  if (!isCalledByStd(machine)) throw unsupported(`\`${call}\` is emulated only for the standard library`)
}

export function isCalledByStd(machine: Machine): boolean {
  return machine.program.sites.get(machine.captureStack().at(-1) ?? 0)?.function.crate === 'std'
}
