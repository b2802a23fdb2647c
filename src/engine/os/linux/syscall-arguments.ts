/** Passes the arguments of a system call to an emulated function, and its result back. */
import type { Int } from '../../../bundle/ids.ts'
import { unsupported } from '../../finding.ts'
import { type Pointer, WILDCARD } from '../../memory/pointer.ts'
import { wrap } from '../../numeric/int.ts'
import type { Machine } from '../../runtime/machine.ts'
import type { CValues, Shim, VariadicArguments } from '../../runtime/shim.ts'
import type { Routine } from '../../threads/routine.ts'

export type SystemCall = (machine: Machine, args: VariadicArguments) => Routine<Int>

/**
 * The kernel takes each argument from a register. So an integer of any width will do, and so will an address in
 * place of a pointer, as if it were cast.
 */
export function registers({ target, options }: Machine, args: VariadicArguments): VariadicArguments {
  function next(type: keyof CValues): unknown {
    const [, sign, width] = /^([iu])(\d+|size)$/.exec(type) ?? []
    if (sign)
      return wrap(args.next('int'), width === 'size' ? target.pointerSize * 8 : Number(width), sign === 'i')
    if (type !== 'ptr' || options.provenance === 'strict') return args.next(type)
    const { address, provenance } = args.next('ptr')
    return { address, provenance: provenance ?? (address === 0 ? null : WILDCARD) }
  }
  return {
    get remaining() {
      return args.remaining
    },
    next: next as VariadicArguments['next'],
  }
}

function functionNamed(machine: Machine, name: string): Shim {
  const found = machine.program.linker.shim(name)
  if (!found) throw unsupported(`the system call that \`${name}\` makes is not emulated`)
  return found
}

/** A failure has set `errno` by the time this returns, as `syscall` must. */
export function* callFunction(machine: Machine, name: string, values: readonly unknown[]): Routine<Int> {
  const { run, blocking, result } = functionNamed(machine, name)
  const started = run(machine, ...(values as never[]))
  const value = blocking ? yield* started as Routine<unknown> : started
  if (result === 'void') return 0
  if (result !== 'ptr') return value as Int
  // The result is an integer, which the program casts to a pointer.
  const { address, provenance } = value as Pointer
  machine.memory.expose(provenance)
  return address
}

/** The call has the function's parameters, but for the last ones, for which it passes `fixed`. */
export function asFunction(name: string, ...fixed: unknown[]): SystemCall {
  return (machine, args) => {
    const { parameters } = functionNamed(machine, name)
    const given = parameters.slice(0, parameters.length - fixed.length)
    return callFunction(machine, name, [
      ...given.map((type) => (type === '...' ? args : args.next(type))),
      ...fixed,
    ])
  }
}
