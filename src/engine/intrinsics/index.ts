/** All the families of intrinsics. One with no entry runs the fallback body that Rust gives it. */
import type { FunctionInfo } from '../../bundle/bundle.ts'
import { emitReturn } from '../code/results.ts'
import { Writer } from '../code/writer.ts'
import type { ProgramView } from '../runtime/program.ts'
import type { SlotFunction } from '../values/slots.ts'
import { atomicIntrinsics } from './atomic.ts'
import { controlIntrinsics, inlineControlIntrinsics } from './control.ts'
import { floatIntrinsics } from './float.ts'
import { inlineIntegerIntrinsics } from './integer.ts'
import type { InlineIntrinsic, IntrinsicCall } from './intrinsic.ts'
import { llvmIntrinsics } from './llvm.ts'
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
  /** It looks at the stack. */
  readonly needsPosition: boolean
  instantiate(): SlotFunction
}

function lookUp<Entry>(all: readonly Readonly<Record<string, Entry>>[], name: string): Entry | undefined {
  return all.find((table) => Object.hasOwn(table, name))?.[name]
}

/** Null if the function is no intrinsic, or one that the engine does not implement as a plain function. */
export function findIntrinsic(
  program: ProgramView,
  { implementation, signature }: FunctionInfo,
): FoundIntrinsic | null {
  const isLlvm = implementation.kind === 'foreign' && implementation.symbol.startsWith('llvm.')
  if (implementation.kind !== 'intrinsic' && !isLlvm) return null
  const isIntrinsic = implementation.kind === 'intrinsic'
  if (isIntrinsic && implementation.hasFallback && program.mode.forceIntrinsicFallback) return null
  const name = isIntrinsic ? implementation.name : implementation.symbol
  const inline = lookUp(inlineTables, name)
  const factory = lookUp(isIntrinsic ? tables : [llvmIntrinsics()], name)
  if (inline === undefined && factory === undefined) return null

  const { bundle } = program
  const { parameters, result } = bundle.signature(signature)
  const generics = isIntrinsic ? implementation.generics : []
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
  let instance: SlotFunction | undefined
  const instantiate = (): SlotFunction => {
    instance ??= factory ? factory(call) : outOfLine(call, inline as InlineIntrinsic)
    return instance
  }
  return { call, inline, needsPosition: name === 'caller_location', instantiate }
}

/** For a call through a function pointer. */
function outOfLine(call: IntrinsicCall, inline: InlineIntrinsic): SlotFunction {
  const out = new Writer()
  const args = call.parameters.map(({ id }) => out.temporariesFor(call.program.shapes.of(id).slotCount))
  emitReturn(out, inline(call, args, out.scope))
  return out.scope.instantiate(`function intrinsic(${args.flat()}){${out.take()}}`)
}
