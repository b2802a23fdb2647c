/** Operations as text, for people. Nothing reads it back. */
import { Linked } from '../runtime/callables.ts'
import { graphOf } from './flow.ts'
import type { Operation } from './operation.ts'
import type { Block, Procedure, Register } from './procedure.ts'

/** Registers and blocks are numbered as they are met, so the text does not depend on what has run. */
export function describeProcedure(procedure: Procedure): string {
  const blocks = graphOf(procedure).order.map((index) => procedure.blocks[index])
  const numbers = new Map<Register, number>()
  const nameOf = (register: Register): string => {
    if (procedure.isConstant(register)) return describeConstant(procedure.initial[register])
    if (!numbers.has(register)) numbers.set(register, numbers.size)
    return `r${numbers.get(register)}`
  }
  const labelOf = (block: Block): string => `b${blocks.indexOf(block)}`
  const lineOf = (each: Operation): string => {
    const inputs = each.inputs.map(nameOf).join(', ')
    const outputs = each.outputs.map(nameOf).join(', ')
    const targets = each.targets.map(labelOf).join(', ')
    const words = [outputs && `${outputs} =`, describeKind(each), inputs, targets && `-> ${targets}`]
    return `  ${words.filter(Boolean).join(' ')}`
  }
  const lines = [`parameters ${procedure.parameters.map(nameOf).join(', ')}`]
  for (const block of blocks) lines.push(`${labelOf(block)}:`, ...block.operations.map(lineOf))
  return lines.join('\n')
}

function describeConstant(value: unknown): string {
  if (typeof value !== 'object' || value === null) return String(value)
  return 'name' in value ? `<${value.name}>` : `<${value.constructor.name}>`
}

function describeKind({ kind, detail }: Operation): string {
  switch (kind) {
    case 'apply':
      return `apply(${detail.name})`
    case 'load':
    case 'store':
      return `${kind}(${detail.part.type.name})`
    case 'check-reference':
      return `${kind}(${detail.pointee.name}, ${detail.aspect})`
    case 'retag':
      return `${kind}(${detail.reborrow.pointer}${detail.reborrow.protect ? ', protect' : ''})`
    case 'spend':
      return `${kind}(${detail.steps}${detail.bytes > 0 ? `, ${detail.bytes} bytes` : ''})`
    case 'poll':
    case 'branch':
      return `${kind}(${detail})`
    case 'call':
      return detail.callee instanceof Linked && 'info' in detail.callee
        ? `call(${describeConstant(detail.callee.info)})`
        : kind
    default:
      return kind
  }
}
