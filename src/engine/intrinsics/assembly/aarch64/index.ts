/** Reads AArch64 assembly. */
import type { Assembly } from '../../../../bundle/bundle.ts'
import { once } from '../../../runtime/callables.ts'
import type { Architecture } from '../architecture.ts'
import { type InstructionTable, type Operand, type Register, ZERO_KEY } from '../processor.ts'
import { integerOf, placeholderOf } from '../template.ts'
import { integerInstructions } from './integers.ts'
import { systemInstructions } from './system.ts'
import { vectorInstructions } from './vectors.ts'

/** Many names stand for an instruction on general registers, and for one on vectors. */
export const aarch64Tables: () => readonly InstructionTable[] = once(() => [
  integerInstructions(),
  vectorInstructions(),
  systemInstructions(),
])

const widths: Readonly<Record<string, number>> = { w: 32, x: 64, b: 8, h: 16, s: 32, d: 64, q: 128, v: 128 }

/** Every write clears the rest of its register. */
function view(key: string, letter: string): Register | null {
  if (!Object.hasOwn(widths, letter)) return null
  return {
    kind: 'wx'.includes(letter) ? 'general' : 'vector',
    key,
    offset: 0,
    width: widths[letter],
    clearsRest: true,
  }
}

/** The stack pointer has no name here, since no memory is emulated behind it. */
function registerNamed(name: string): Register | null {
  const [, letter, number] = /^([a-z])(\d\d?|zr)$/.exec(name) ?? []
  if (letter === undefined) return null
  if ('wx'.includes(letter)) return view(number === 'zr' ? ZERO_KEY : `x${number}`, letter)
  return number === 'zr' ? null : view(`v${number}`, letter)
}

function placeholderRegister(text: string, { operands }: Assembly): Register | null {
  const placeholder = placeholderOf(text)
  const registerClass = placeholder && operands.at(placeholder.index)?.register
  if (!registerClass || !/^v?reg/.test(registerClass)) return null
  return view(placeholder.key, placeholder.modifier ?? (registerClass === 'reg' ? 'x' : 'v'))
}

/** A vector may have an arrangement, as in `v0.16b`. */
function operandIn(assembly: Assembly, text: string): Operand {
  const value = integerOf(text.replace(/^#/, ''))
  if (value !== null) return { kind: 'immediate', value }
  const [, name = text, count, letter] = /^(.+)\.(\d+)([bhsd])$/.exec(text) ?? []
  const register = placeholderRegister(name, assembly) ?? registerNamed(name)
  if (register === null) return { kind: 'word', text }
  if (letter === undefined) return register
  const width = Number(count) * widths[letter]
  return width === 64 || width === 128 ? { ...register, width, lane: widths[letter] } : { kind: 'word', text }
}

export const aarch64: Architecture = {
  // Within a line, `#` begins an immediate.
  lineComment: ({ triple }) => (triple.includes('-apple-') ? /;|^\s*#/ : /^\s*#/),
  registerNamed,
  decode({ mnemonic, operands }, assembly) {
    const operandOf = (text: string) => operandIn(assembly, text)
    const setting = { operandOf, mayAccessMemory: assembly.mayAccessMemory }
    for (const table of aarch64Tables()) {
      const step = Object.hasOwn(table, mnemonic) ? table[mnemonic](operands.map(operandOf), setting) : null
      if (step !== null) return step
    }
    return null
  },
}
