/**
 * Runs a block of inline assembly whose instructions touch only registers. It is decoded once, into steps that
 * both tiers call as one primitive, so none of its text enters generated code.
 */
import type { Assembly, Target } from '../../../bundle/bundle.ts'
import type { Type } from '../../../bundle/types.ts'
import { unsupported } from '../../finding.ts'
import { returnSlots, type Slot, type SlotFunction } from '../../values/slots.ts'
import type { IntrinsicCall } from '../intrinsic.ts'
import { aarch64 } from './aarch64/index.ts'
import type { Architecture } from './architecture.ts'
import { Processor, type Register, type Step } from './processor.ts'
import { keyOfPlaceholder, linesOf } from './template.ts'
import { slotsOfOutput, valueOfInput } from './transfer.ts'
import { x86 } from './x86/index.ts'

/** Of any other architecture, only blocks with no instructions run. */
const unknownArchitecture: Architecture = {
  lineComment: () => /#/,
  registerNamed: () => null,
  decode: () => null,
}

function architectureOf({ arch }: Target): Architecture {
  if (arch === 'x86' || arch === 'x86_64') return x86
  return arch === 'aarch64' ? aarch64 : unknownArchitecture
}

/** A block is refused when it is reached, which may be long after its function was lowered. */
function refusal(message: string): () => never {
  return () => {
    throw unsupported(message)
  }
}

function stepsOf(assembly: Assembly, target: Target): Step[] {
  const architecture = architectureOf(target)
  return linesOf(assembly.template, architecture.lineComment(target)).map(
    (line) =>
      architecture.decode(line, assembly, target) ??
      refusal(`the instruction \`${line.text}\` of inline assembly is not emulated`),
  )
}

/** The bits that hold each input, or each output. The rest of an input's register stays unknown. */
function registersOf(
  { operands }: Assembly,
  side: 'hasInput' | 'hasOutput',
  types: readonly Type[],
  target: Target,
): Register[] {
  const used = [...operands.entries()].filter(([, operand]) => operand[side])
  return used.map(([index, { register, isExplicit }], position) => {
    const name = isExplicit && register !== null ? register : keyOfPlaceholder(index)
    const { key, offset } = architectureOf(target).registerNamed(name) ?? { key: name, offset: 0 }
    return { kind: 'general', key, offset, width: types[position].size * 8, clearsRest: false }
  })
}

export function assemblyFunction(assembly: Assembly, call: IntrinsicCall): SlotFunction {
  const { bundle, program, parameters } = call
  const { target } = bundle.manifest
  const result = program.shapes.of(call.result.id)
  if (result.kind !== 'record') return refusal('inline assembly with so many outputs is not emulated')
  const results = result.parts.map(({ shape }) => shape.type)
  const slotCounts = parameters.map(({ id }) => program.shapes.of(id).slotCount)
  const inputs = registersOf(assembly, 'hasInput', parameters, target)
  const outputs = registersOf(assembly, 'hasOutput', results, target)
  const steps = stepsOf(assembly, target)
  return (...slots: Slot[]) => {
    const processor = new Processor()
    for (const [position, register] of inputs.entries()) {
      processor.write(register, valueOfInput(parameters[position], slots.splice(0, slotCounts[position])))
    }
    for (const step of steps) step(processor)
    return returnSlots(
      outputs.flatMap((register, position) => slotsOfOutput(results[position], processor.read(register))),
    )
  }
}
