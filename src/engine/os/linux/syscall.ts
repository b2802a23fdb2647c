/**
 * syscall(2). A number is turned into its name, and the call goes to the emulated function of that name. Those
 * whose kernel form is not the C library's are in `system-calls.ts`.
 */
import type { Int } from '../../../bundle/ids.ts'
import { unsupported } from '../../finding.ts'
import type { Machine } from '../../runtime/machine.ts'
import { blockingShim } from '../../runtime/shim.ts'
import { asFunction, registers } from './syscall-arguments.ts'
import { hasOtherForm, kernelForms } from './system-calls.ts'

const PREFIX = 'SYS_'

const namesByNumber = new WeakMap<object, Map<number, string>>()

function nameOfCall({ bundle }: Machine, number: Int): string | undefined {
  const { systemConstants } = bundle.manifest
  let names = namesByNumber.get(systemConstants)
  if (!names) {
    const calls = [...systemConstants].filter(([name]) => name.startsWith(PREFIX))
    names = new Map(calls.map(([name, value]) => [Number(value), name.slice(PREFIX.length)]))
    namesByNumber.set(systemConstants, names)
  }
  return names.get(Number(number))
}

export const syscall = blockingShim(['int', '...'], 'int', (machine, number, args) => {
  const name = nameOfCall(machine, number)
  if (name === undefined) throw unsupported(`the system call number ${number} is not emulated`)
  const ownForm = Object.hasOwn(kernelForms, name) ? kernelForms[name] : undefined
  if (hasOtherForm(machine.target, name) || !(ownForm || machine.program.linker.shim(name)))
    throw unsupported(`the system call \`${name}\`, number ${number}, is not emulated`)
  return (ownForm ?? asFunction(name))(machine, registers(machine, args))
})
