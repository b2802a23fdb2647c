/** All the families of intrinsics. One with no entry runs the fallback body that Rust gives it. */
import type { FunctionInfo, Implementation } from '../../bundle/bundle.ts'
import { splitArguments } from '../checks/abi.ts'
import { type Composer, Primitive } from '../primitives/primitive.ts'
import { once } from '../runtime/callables.ts'
import type { ProgramView } from '../runtime/program.ts'
import { returnSlots, type Slot, type SlotFunction } from '../values/slots.ts'
import { assemblyFunction } from './assembly/index.ts'
import { atomicIntrinsics } from './atomic.ts'
import { controlIntrinsics, inlineControlIntrinsics } from './control.ts'
import { floatIntrinsics } from './float.ts'
import { inlineIntegerIntrinsics } from './integer.ts'
import type { InlineIntrinsic, Intrinsic, IntrinsicCall } from './intrinsic.ts'
import { llvmIntrinsics, llvmSystemIntrinsics } from './llvm.ts'
import { memoryIntrinsics } from './memory.ts'
import { inlinePointerIntrinsics, pointerIntrinsics } from './pointer.ts'
import { simdIntrinsics } from './simd/index.ts'
import { variadicIntrinsics } from './variadics.ts'

export { routineIntrinsics } from './control.ts'

const inlineTables = [inlineIntegerIntrinsics, inlinePointerIntrinsics, inlineControlIntrinsics]
const tables = [
  memoryIntrinsics,
  pointerIntrinsics,
  controlIntrinsics,
  atomicIntrinsics,
  floatIntrinsics,
  variadicIntrinsics,
  simdIntrinsics,
]

export interface FoundIntrinsic {
  readonly call: IntrinsicCall
  readonly inline: InlineIntrinsic | undefined
  /** All of it as one primitive, which takes the slots of all its arguments. */
  instantiate(): Primitive
}

function lookUp<Entry>(all: readonly Readonly<Record<string, Entry>>[], name: string): Entry | undefined {
  return all.find((table) => Object.hasOwn(table, name))?.[name]
}

interface Definition {
  readonly name: string
  readonly inline?: InlineIntrinsic
  readonly factory?: Intrinsic
}

function definitionOf({ mode }: ProgramView, implementation: Implementation): Definition | null {
  switch (implementation.kind) {
    case 'intrinsic': {
      const { name, hasFallback } = implementation
      if (hasFallback && mode.forceIntrinsicFallback) return null
      return { name, inline: lookUp(inlineTables, name), factory: lookUp(tables, name) }
    }
    case 'foreign': {
      const name = implementation.symbol
      if (!name.startsWith('llvm.')) return null
      return { name, factory: lookUp([llvmIntrinsics(), llvmSystemIntrinsics()], name) }
    }
    case 'assembly':
      return { name: 'assembly', factory: (call) => assemblyFunction(implementation, call) }
    default:
      return null
  }
}

/** Null if the function is no intrinsic, or one that the engine does not implement as a plain function. */
export function findIntrinsic(
  program: ProgramView,
  { id, implementation, signature }: FunctionInfo,
): FoundIntrinsic | null {
  const definition = definitionOf(program, implementation)
  if (!definition?.inline && !definition?.factory) return null
  const { name, inline, factory } = definition

  const { bundle } = program
  const { parameters, result } = bundle.signature(signature)
  const generics = implementation.kind === 'intrinsic' ? implementation.generics : []
  const call: IntrinsicCall = {
    name,
    bundle,
    program,
    generics,
    typeArguments: generics.flatMap((generic) =>
      generic.kind === 'type' ? [bundle.type(generic.type)] : [],
    ),
    parameters: parameters.map((type) => bundle.type(type)),
    result: bundle.type(result),
  }
  const instantiate = once(() => {
    const run = factory ? factory(call) : outOfLine(call, inline as InlineIntrinsic)
    // Assembly may read the clock, which goes by the steps.
    const effect = name === 'caller_location' || implementation.kind === 'assembly' ? 'shows-stack' : 'any'
    return new Primitive(name, effect, run, { origin: ['intrinsic', id] })
  })
  return { call, inline, instantiate }
}

const atOnce: Composer<Slot> = {
  constant: (value) => value as Slot,
  compute: (primitive, ...inputs) => primitive.run(...(inputs as never[])) as Slot,
}

/** For a call through a function pointer. */
function outOfLine(call: IntrinsicCall, inline: InlineIntrinsic): SlotFunction {
  return (...slots: Slot[]) => {
    const args = splitArguments(call.program, call.parameters, slots).map((argument) => argument.slots)
    return returnSlots(inline(call, args, atOnce))
  }
}
