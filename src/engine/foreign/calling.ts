/** Calls between the program and emulated functions, in both directions, checked against their signatures. */
import type { FunctionInfo, Signature } from '../../bundle/bundle.ts'
import type { Type } from '../../bundle/types.ts'
import { checkConvention, invalidCall, splitArguments } from '../checks/abi.ts'
import { countOf, type Finding, unsupported } from '../finding.ts'
import { allocateBytes } from '../memory/data.ts'
import type { Pointer } from '../memory/pointer.ts'
import { plainCallable, routineCallable } from '../runtime/callables.ts'
import { functionAt } from '../runtime/function-pointers.ts'
import { machine } from '../runtime/machine.ts'
import type { ProgramView } from '../runtime/program.ts'
import type { CValues, Shim, TypedValue, VariadicArguments } from '../runtime/shim.ts'
import { type Callable, CallRequest, type Routine } from '../threads/routine.ts'
import { returnedSlots, returnSlots, type Slot } from '../values/slots.ts'
import { type CType, type Marshaller, marshaller } from './marshal.ts'

function describe(name: CType): string {
  return { ptr: 'a thin pointer', int: 'an integer', handle: 'a handle' }[name as string] ?? `\`${name}\``
}

function argumentMarshaller(
  program: ProgramView,
  symbol: string,
  name: CType,
  type: Type,
  position: number,
): Marshaller {
  const found = marshaller(program, name, type)
  if (found !== null) return found
  throw invalidCall(
    symbol,
    `takes ${describe(name)} as argument ${position + 1}, but is given a \`${type.name}\``,
  )
}

/** `system` is `C` on all targets but 32-bit Windows. */
function plainConvention(convention: string): string {
  return /stdcall/i.test(convention) ? 'C' : convention
}

function checkSigns(symbol: string, names: readonly string[], types: readonly Type[]): void {
  for (const [position, name] of names.entries()) {
    const type = types[position]
    if (/^[iu](\d+|size)$/.test(name) && type.kind === 'int' && type.signed !== name.startsWith('i')) {
      throw invalidCall(symbol, `is declared with a \`${type.name}\` where it has a \`${name}\``)
    }
  }
}

export function shimCallable(
  program: ProgramView,
  symbol: string,
  shim: Shim,
  signature: Signature,
): Callable {
  const { bundle, shapes } = program
  checkConvention(program, symbol, plainConvention(signature.convention), shim.convention ?? 'C')
  const isVariadic = shim.parameters.at(-1) === '...'
  const names = shim.parameters.filter((name) => name !== '...')
  const types = signature.parameters.map((id) => bundle.type(id))
  if (isVariadic !== (signature.fixedCount !== null)) {
    throw invalidCall(symbol, `${isVariadic ? 'is' : 'is not'} C-variadic, but is declared as if otherwise`)
  }
  const fixedCount = signature.fixedCount ?? types.length
  if (fixedCount !== names.length) {
    throw invalidCall(
      symbol,
      `takes ${countOf(names.length, isVariadic ? 'fixed argument' : 'argument')}, but is declared with ${fixedCount}`,
    )
  }
  if (shim.exact) checkSigns(symbol, [shim.result, ...names], [bundle.type(signature.result), ...types])
  let fixedSlots = 0
  const parameters = names.map((name, position) => {
    const at = fixedSlots
    fixedSlots += shapes.of(types[position].id).slotCount
    return { at, marshaller: argumentMarshaller(program, symbol, name, types[position], position) }
  })
  const toArguments = (slots: readonly Slot[]): never[] => {
    const args = parameters.map(({ at, marshaller }) => marshaller.fromSlots(slots, at))
    if (isVariadic) {
      const rest = splitArguments(program, types.slice(fixedCount), slots.slice(fixedSlots))
      args.push(variadicArguments(program, symbol, rest, fixedCount))
    }
    return args as never[]
  }
  const toResult = resultConverter(program, symbol, shim, bundle.type(signature.result))
  if (!shim.blocking)
    return plainCallable((...slots: Slot[]) => toResult(shim.run(machine, ...toArguments(slots))))
  return routineCallable(function* (...slots: Slot[]) {
    return toResult(yield* shim.run(machine, ...toArguments(slots)) as Routine<unknown>)
  })
}

function resultConverter(
  program: ProgramView,
  symbol: string,
  { result }: Shim,
  type: Type,
): (value: unknown) => Slot {
  if (result === 'never' || (result === 'void' && type.size === 0)) return () => undefined
  const found = result === 'void' ? null : marshaller(program, result, type)
  if (found !== null) return (value) => returnSlots(found.toSlots(value as never))
  const returns = result === 'void' ? 'nothing' : describe(result)
  throw invalidCall(symbol, `returns ${returns}, but is declared to return a \`${type.name}\``)
}

function variadicArguments(
  program: ProgramView,
  symbol: string,
  values: TypedValue[],
  before: number,
): VariadicArguments {
  let taken = 0
  return {
    get remaining() {
      return values.length - taken
    },
    next<Name extends CType>(name: Name) {
      const value = values[taken++]
      if (value === undefined) {
        throw invalidCall(
          symbol,
          `needs ${countOf(before + taken, 'argument')} here, but is given ${before + values.length}`,
        )
      }
      const found = argumentMarshaller(program, symbol, name, value.type, before + taken - 1)
      return found.fromSlots(value.slots, 0) as CValues[Name]
    },
  }
}

/** A foreign function that is neither defined nor emulated. */
export function unknownFunction({ bundle, linker }: ProgramView, symbol: string): Callable {
  const message = `the foreign function \`${symbol}\` is not emulated for ${bundle.manifest.target.triple}`
  return routineCallable(function* () {
    if (!machine.options.panicOnUnsupported) {
      throw unsupported(message, {
        help: ['this says nothing of the program; skip the test with `#[cfg_attr(miri, ignore)]`'],
      })
    }
    const text = new TextEncoder().encode(message)
    const { address, provenance } = allocateBytes(machine.memory, text, 1, false)
    return yield new CallRequest(linker.own(bundle.manifest.languageItems.panic), [
      address,
      provenance,
      text.length,
    ])
  })
}

/** See `Machine.callBack`. */
export function* callBack(
  pointer: Pointer,
  names: readonly CType[],
  result: CType | 'void',
  args: readonly unknown[],
  convention: string,
): Routine<unknown> {
  const { program, bundle } = machine
  const target = functionAt(pointer.address, pointer.provenance)
  const { info } = target
  if (info === null) throw unsupported('a function from `dlsym` cannot be used as a callback')
  const { name, signature: id } = info
  const signature = bundle.signature(id)
  checkConvention(program, name, convention, plainConvention(signature.convention))
  const types = signature.parameters.map((type) => bundle.type(type)).filter(({ size }) => size > 0)
  if (types.length !== names.length) {
    throw misfit(info, `takes ${countOf(types.length, 'argument')}, but is called back with ${names.length}`)
  }
  const slots = names.flatMap((given, position) => {
    const found = marshaller(program, given, types[position])
    if (found !== null) return found.toSlots(args[position] as never)
    throw misfit(info, `takes a \`${types[position].name}\`, but is called back with ${describe(given)}`)
  })
  const returned = bundle.type(signature.result)
  const converter = result === 'void' ? null : marshaller(program, result, returned)
  if (converter === null && (result !== 'void' || returned.size > 0)) {
    throw misfit(
      info,
      `returns a \`${returned.name}\`, but must return ${result === 'void' ? 'nothing' : describe(result)}`,
    )
  }
  const first = yield new CallRequest(target.forCall(id), slots)
  return converter?.fromSlots(returnedSlots(first, program.shapes.of(returned.id).slotCount), 0)
}

/** A constructor is called from no Rust frame, so its own header is the place to show. */
function misfit(info: FunctionInfo, fault: string): Finding {
  const finding = invalidCall(info.name, fault)
  const thread = machine.threads.current
  if (thread.shadow.depth === thread.shadowBase) {
    finding.facts.stack = [...thread.origin, machine.program.sites.header(info)]
  }
  return finding
}
