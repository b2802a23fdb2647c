/** Environment variables, and the array `environ` that lists them. */

import { readPointer, writePointer } from '../../memory/data.ts'
import { isNull, NULL, offsetBy, type Pointer } from '../../memory/pointer.ts'
import type { Machine } from '../../runtime/machine.ts'
import { type ShimTable, shim } from '../../runtime/shim.ts'
import { allocatePointer, allocateZeroed, asIfAtStart, release } from '../abi.ts'
import { allocateText, readText } from '../c-strings.ts'
import { initialVariables } from '../process.ts'
import { SystemError } from '../system-error.ts'
import { encodeText } from '../text.ts'

/** Each change frees the array and the string that it replaces, so a pointer kept across it is caught. */
class Environment {
  /** The static `environ`. */
  readonly environ: Pointer
  private readonly machine: Machine
  /** Each string is `name=value`. */
  private readonly entries = new Map<string, Pointer>()
  private array: Pointer

  constructor(machine: Machine) {
    this.machine = machine
    for (const [name, value] of initialVariables(machine)) {
      this.entries.set(name, allocateText(machine, `${name}=${value}`))
    }
    this.array = allocatePointerArray(machine, [...this.entries.values()])
    this.environ = allocatePointer(machine, this.array)
  }

  get(name: string): Pointer {
    // A real `getenv` starts from `environ`, and so races with a change by another thread.
    readPointer(this.machine.memory, this.environ)
    this.machine.host.variableRead?.(name)
    const entry = this.entries.get(name)
    return entry ? offsetBy(entry, encodeText(name).length + 1) : NULL
  }

  set(name: string, value: string | null): void {
    const { machine, entries } = this
    const replaced = entries.get(name)
    if (value === null) entries.delete(name)
    else entries.set(name, allocateText(machine, `${name}=${value}`))
    const array = allocatePointerArray(machine, [...entries.values()])
    writePointer(machine.memory, this.environ, array)
    release(machine, this.array)
    if (replaced) release(machine, replaced)
    this.array = array
  }
}

/** Ends in a null pointer. */
export function allocatePointerArray(machine: Machine, pointers: readonly Pointer[]): Pointer {
  const { pointerSize } = machine.target
  const array = allocateZeroed(machine, (pointers.length + 1) * pointerSize, pointerSize)
  for (const [index, pointer] of pointers.entries()) {
    writePointer(machine.memory, offsetBy(array, index * pointerSize), pointer)
  }
  return array
}

const environment = (machine: Machine) => asIfAtStart(machine, () => new Environment(machine))

export function environ(machine: Machine): Pointer {
  machine.host.variableRead?.(null)
  return machine.state(environment).environ
}

export function variable(machine: Machine, name: string): string | null {
  const value = machine.state(environment).get(name)
  return isNull(value) ? null : readText(machine, value)
}

function readName(machine: Machine, at: Pointer): string {
  const name = isNull(at) ? '' : readText(machine, at)
  if (name === '' || name.includes('=')) throw new SystemError('EINVAL')
  return name
}

export const environmentShims: ShimTable = {
  getenv: shim(['ptr'], 'ptr', (machine, name) => machine.state(environment).get(readText(machine, name))),
  setenv: shim(['ptr', 'ptr', 'i32'], 'i32', (machine, nameAt, value, overwrite) => {
    const name = readName(machine, nameAt)
    const variables = machine.state(environment)
    if (overwrite || isNull(variables.get(name))) variables.set(name, readText(machine, value))
    return 0
  }),
  unsetenv: shim(['ptr'], 'i32', (machine, name) => {
    machine.state(environment).set(readName(machine, name), null)
    return 0
  }),
}
