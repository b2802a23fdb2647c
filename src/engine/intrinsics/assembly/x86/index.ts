/** Reads x86 assembly. AT&T's syntax is turned into Intel's, in which the instructions are defined. */
import type { Assembly, Target } from '../../../../bundle/bundle.ts'
import { once } from '../../../runtime/callables.ts'
import type { Architecture } from '../architecture.ts'
import type { InstructionTable, Operand, Register } from '../processor.ts'
import { integerOf, placeholderOf } from '../template.ts'
import { bitInstructions } from './bits.ts'
import { integerInstructions } from './integers.ts'
import { moveInstructions } from './moves.ts'
import { general, registerNamed, vector } from './registers.ts'
import { systemInstructions } from './system.ts'
import { vectorInstructions } from './vectors.ts'

export const x86Table: () => InstructionTable = once(() => ({
  ...moveInstructions(),
  ...integerInstructions(),
  ...bitInstructions(),
  ...vectorInstructions(),
  ...systemInstructions(),
}))

function placeholderRegister(text: string, { operands }: Assembly, { arch }: Target): Register | null {
  const placeholder = placeholderOf(text)
  if (placeholder === null) return null
  const { key, index, modifier } = placeholder
  const registerClass = operands.at(index)?.register ?? ''
  if (registerClass === 'reg_byte') return general(key, 'l')
  if (/^reg(_abcd)?$/.test(registerClass)) return general(key, modifier ?? (arch === 'x86' ? 'e' : 'r'))
  return /^[xyz]mm_reg$/.test(registerClass) ? vector(key, modifier ?? registerClass[0]) : null
}

/** Without `$` a number is an address, and without `%` a name is a symbol. */
function intelOperand(text: string): string {
  const [, offset, inside] = /^([^(]*)\((.*)\)$/.exec(text.replaceAll(' ', '')) ?? []
  if (inside !== undefined) {
    const [base, index, scale] = inside.split(',').map((part) => part.replace(/^%/, ''))
    return `[${[base, index && `${index}*${scale || 1}`, offset].filter(Boolean).join('+')}]`
  }
  if (text.startsWith('$') && integerOf(text.slice(1)) !== null) return text.slice(1)
  if (text.startsWith('%')) return text.slice(1)
  return text === 'nop' || placeholderOf(text) !== null ? text : `[${text}]`
}

const attNames: Readonly<Record<string, string>> = {
  cbtw: 'cbw',
  cwtl: 'cwde',
  cltq: 'cdqe',
  cwtd: 'cwd',
  cltd: 'cdq',
  cqto: 'cqo',
}

/** A name may end in a letter for its width, which the registers give too. `movq` is of both kinds. */
function intelNames(mnemonic: string): string[] {
  if (Object.hasOwn(attNames, mnemonic)) return [attNames[mnemonic]]
  const [, widening] = /^(mov[sz])[bwl][wlq]$/.exec(mnemonic) ?? []
  return widening ? [`${widening}x`] : [mnemonic, mnemonic.replace(/[bwlq]$/, '')]
}

export const x86: Architecture = {
  lineComment: () => /#/,
  registerNamed,
  decode(line, assembly, target) {
    const { isAttSyntax, mayAccessMemory } = assembly
    const operandOf = (text: string): Operand => {
      const value = integerOf(text)
      if (value !== null) return { kind: 'immediate', value }
      return placeholderRegister(text, assembly, target) ?? registerNamed(text) ?? { kind: 'word', text }
    }
    const operands = (isAttSyntax ? line.operands.map(intelOperand).reverse() : line.operands).map(operandOf)
    const table = x86Table()
    for (const name of isAttSyntax ? intelNames(line.mnemonic) : [line.mnemonic]) {
      const step = Object.hasOwn(table, name) ? table[name](operands, { operandOf, mayAccessMemory }) : null
      if (step !== null) return step
    }
    return null
  },
}
