/** The rule that a caller and its callee agree on the signature, and what bridges the allowed differences. */

import type { FunctionInfo, Signature } from '../../bundle/bundle.ts'
import type { TypeId } from '../../bundle/ids.ts'
import type { Type } from '../../bundle/types.ts'
import { countOf, Finding, type FindingFacts, undefinedBehavior } from '../finding.ts'
import { adaptedCallable } from '../runtime/callables.ts'
import { machine } from '../runtime/machine.ts'
import type { ProgramView } from '../runtime/program.ts'
import type { TypedValue } from '../runtime/shim.ts'
import { newVaList } from '../runtime/va-list.ts'
import type { Callable } from '../threads/routine.ts'
import { returnedSlots, returnSlots, type Slot } from '../values/slots.ts'

export function invalidCall(name: string, fault: string, facts?: FindingFacts): Finding {
  return undefinedBehavior('invalid-call', `\`${name}\` ${fault}`, facts)
}

/** A fault in the arguments is shown at the callee's header, with the call as the next frame. */
function mismatch({ sites }: ProgramView, callee: FunctionInfo, fault: string): Finding {
  return invalidCall(callee.name, fault, { stack: [...machine.captureStack(), sites.header(callee)] })
}

/** So is an argument that is not valid at the callee's type. */
function inCallee<Result>({ sites }: ProgramView, callee: FunctionInfo, pass: () => Result): Result {
  try {
    return pass()
  } catch (error) {
    if (error instanceof Finding) error.facts.stack = [...machine.captureStack(), sites.header(callee)]
    throw error
  }
}

export function checkConvention(program: ProgramView, name: string, called: string, defined: string): void {
  if (called === defined || !program.mode.abiCheck) return
  throw invalidCall(name, `has the calling convention "${defined}", but is called with "${called}"`)
}

/** Splits the slots of a call into its arguments. */
export function splitArguments(
  program: ProgramView,
  types: readonly Type[],
  slots: readonly Slot[],
): TypedValue[] {
  let end = 0
  return types.map((type) => {
    const start = end
    end += program.shapes.of(type.id).slotCount
    return { type, slots: slots.slice(start, end) }
  })
}

/** A closure that captures nothing may be called through a function pointer, which leaves out the closure itself. */
function isBareClosure(type: Type): boolean {
  return type.kind === 'struct' && type.fields.length === 0 && /^\{closure@|::\{closure#\d+\}/.test(type.name)
}

/** Makes `target`, which is the function `info`, callable with another signature, or finds that it is not. */
export function adaptCall(
  program: ProgramView,
  caller: Signature,
  info: FunctionInfo,
  target: Callable,
): Callable {
  const { bundle, codecs, shapes } = program
  const { name } = info
  const callee = bundle.signature(info.signature)
  checkConvention(program, name, caller.convention, callee.convention)
  if ((caller.fixedCount === null) !== (callee.fixedCount === null)) {
    throw invalidCall(
      name,
      `${callee.fixedCount === null ? 'is not' : 'is'} C-variadic, but is called as if otherwise`,
    )
  }
  if (caller.fixedCount !== callee.fixedCount) {
    throw invalidCall(
      name,
      `has ${callee.fixedCount} fixed parameters, but is called as if it had ${caller.fixedCount}`,
    )
  }
  const typesOf = (ids: readonly TypeId[]): Type[] => ids.map((id) => bundle.type(id))
  const given = typesOf(caller.parameters.slice(0, caller.fixedCount ?? undefined))
  const wanted = typesOf(callee.parameters.slice(0, callee.fixedCount ?? undefined))
  const extra = typesOf(caller.parameters.slice(caller.fixedCount ?? caller.parameters.length)).filter(
    (type) => !type.sized || type.size > 0,
  )
  if (wanted.length === given.length + 1 && isBareClosure(wanted[0])) wanted.shift()
  wanted.slice(0, given.length).forEach((type, index) => {
    if (type.abiKey === given[index].abiKey) return
    throw mismatch(
      program,
      info,
      `takes a \`${type.name}\` as argument ${index + 1}, but is given a \`${given[index].name}\``,
    )
  })
  if (given.length !== wanted.length) {
    throw mismatch(program, info, `takes ${countOf(wanted.length, 'argument')}, but is given ${given.length}`)
  }
  const [returned, expected] = [bundle.type(callee.result), bundle.type(caller.result)]
  if (returned.abiKey !== expected.abiKey) {
    throw mismatch(
      program,
      info,
      `returns a \`${returned.name}\`, but its caller expects a \`${expected.name}\``,
    )
  }

  const isVariadic = callee.fixedCount !== null
  if (!isVariadic && returned === expected && given.every((type, index) => type === wanted[index]))
    return target
  const convert = (from: Type, to: Type, slots: readonly Slot[]): readonly Slot[] =>
    from === to || !from.sized ? slots : codecs.transmute(from, to, slots)
  const all = [...given, ...extra]
  const vaList = isVariadic ? vaListType(program, info) : null
  const before = (slots: Slot[]): Slot[] => {
    const args = splitArguments(program, all, slots)
    const fixed = inCallee(program, info, () =>
      wanted.flatMap((type, index) => convert(given[index], type, args[index].slots)),
    )
    return vaList === null ? fixed : [...fixed, ...newVaList(program, vaList, args.slice(given.length))]
  }
  if (returned === expected) return adaptedCallable(target, before)
  const { slotCount } = shapes.of(returned.id)
  return adaptedCallable(target, before, (first) =>
    returnSlots(convert(returned, expected, returnedSlots(first, slotCount))),
  )
}

function vaListType({ bundle }: ProgramView, info: FunctionInfo): Type {
  const { locals, parameters } = bundle.body(info.id)
  return bundle.type(locals[parameters[parameters.length - 1]].type)
}
