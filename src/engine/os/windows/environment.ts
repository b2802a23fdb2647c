/** Environment variables and the command line. */

import { allocateBytes, readInt, writeInt } from '../../memory/data.ts'
import { isNull } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { type ShimTable, shim } from '../../runtime/shim.ts'
import { asIfAtStart } from '../abi.ts'
import { requireHost } from '../isolation.ts'
import { toWindowsPath } from '../paths.ts'
import { initialVariables } from '../process.ts'
import { SystemError } from '../system-error.ts'
import { encodeWide, fillWideBuffer, readWide, writeWide } from './wide-strings.ts'

/** By name in upper case: Windows keeps the case of a name, but ignores it. */
function variables(machine: Machine): Map<string, { name: string; value: string }> {
  return new Map([...initialVariables(machine)].map(([name, value]) => [name.toUpperCase(), { name, value }]))
}

export function variable(machine: Machine, name: string): string | undefined {
  machine.host.variableRead?.(name)
  return machine.state(variables).get(name.toUpperCase())?.value
}

/** The inverse of the C runtime's parsing, in which backslashes are special only before a quote. */
function quoteArgument(argument: string): string {
  if (/^[^\s"]+$/.test(argument)) return argument
  return `"${argument.replace(/(\\*)("|$)/g, (_, slashes, quote) => slashes + slashes + (quote && '\\"'))}"`
}

/** The program's name has no escapes: it ends at the next quote. */
export function commandLine([program, ...rest]: readonly string[]): string {
  return [`"${program.replaceAll('"', '')}"`, ...rest.map(quoteArgument)].join(' ')
}

const commandLineText = (machine: Machine) =>
  asIfAtStart(machine, () => allocateBytes(machine.memory, encodeWide(commandLine(machine.args)), 2))

export const environmentShims: ShimTable = {
  GetEnvironmentVariableW: shim(['ptr', 'ptr', 'u32'], 'u32', (machine, name, buffer, room) => {
    const value = variable(machine, readWide(machine, name))
    if (value === undefined) throw new SystemError('ERROR_ENVVAR_NOT_FOUND')
    return fillWideBuffer(machine, buffer, room, value)
  }),
  SetEnvironmentVariableW: shim(['ptr', 'ptr'], 'i32', (machine, nameAt, value) => {
    const name = isNull(nameAt) ? '' : readWide(machine, nameAt)
    if (name === '' || name.includes('=', 1)) throw new SystemError('ERROR_INVALID_PARAMETER')
    if (isNull(value)) machine.state(variables).delete(name.toUpperCase())
    else machine.state(variables).set(name.toUpperCase(), { name, value: readWide(machine, value) })
    return 1
  }),
  GetEnvironmentStringsW: shim([], 'ptr', (machine) => {
    machine.host.variableRead?.(null)
    const text = [...machine.state(variables).values()]
      .map(({ name, value }) => `${name}=${value}\0`)
      .join('')
    const block = machine.memory.allocateHeap((text.length + 2) * 2, 2, 'windows-heap', true)
    writeWide(machine, block, text)
    return block
  }),
  FreeEnvironmentStringsW: shim(['ptr'], 'i32', (machine, block) => {
    machine.memory.free(block, 'windows-heap')
    return 1
  }),
  GetCommandLineW: shim([], 'ptr', (machine) => machine.state(commandLineText)),
  GetUserProfileDirectoryW: shim(['handle', 'ptr', 'ptr'], 'i32', (machine, _token, buffer, roomAt) => {
    const home = toWindowsPath(requireHost(machine, '`GetUserProfileDirectoryW`').homeDirectory())
    const room = Number(readInt(machine.memory, roomAt, 4, false))
    writeInt(machine.memory, roomAt, 4, home.length + 1)
    if (isNull(buffer) || home.length >= room) throw new SystemError('ERROR_INSUFFICIENT_BUFFER')
    writeWide(machine, buffer, home)
    return 1
  }),
}
