/** The x86 instructions that move, widen and choose between general registers, and `lea`. */
import { reversed, topBit } from '../arithmetic.ts'
import {
  form,
  type Instruction,
  type InstructionTable,
  type Register,
  type Setting,
  tableOf,
  uniform,
} from '../processor.ts'
import { integerOf } from '../template.ts'
import { carried, field, given, signExtended, type Value } from '../value.ts'
import { conditions } from './flags.ts'
import { implied } from './registers.ts'

const move = uniform(form(['general', 'source'], (to, from) => (cpu) => cpu.write(to, cpu.read(from))))

function widening(extend: (value: Value, width: number) => Value): Instruction {
  return form(['general', 'general'], (to, from) =>
    to.width > from.width ? (cpu) => cpu.write(to, extend(cpu.read(from), from.width)) : null,
  )
}

/** CBW and its kin widen the accumulator. */
function widenAccumulator(width: number): Instruction {
  return form(
    [],
    () => (cpu) => cpu.write(implied('ax', 2 * width), signExtended(cpu.read(implied('ax', width)), width)),
  )
}

/** CWD and its kin fill the data register with the accumulator's sign. */
function spreadSign(width: number): Instruction {
  return form(
    [],
    () => (cpu) =>
      cpu.write(implied('dx', width), signExtended(topBit(cpu.read(implied('ax', width)), width), 1)),
  )
}

interface Term {
  readonly factor: bigint
  readonly register?: Register
}

/** The terms of an address such as `[rax + 4*rcx - 8]`. Null if it has any other, such as a symbol. */
function termsOf(address: string, setting: Setting): Term[] | null {
  const [, sum] = /^\[(.+)\]$/.exec(address.replaceAll(' ', '')) ?? []
  if (sum === undefined) return null
  const terms = sum
    .replace(/\+?-/g, '+-')
    .split('+')
    .filter(Boolean)
    .map((text): Term | null => {
      const parts = text.split('*')
      const numbers = parts.map(integerOf).filter((number) => number !== null)
      const registers = parts
        .map(setting.operandOf)
        .filter((part): part is Register => part.kind === 'general')
      if (registers.length > 1 || numbers.length + registers.length < parts.length) return null
      return { factor: numbers.reduce((a, b) => a * b, 1n), register: registers[0] }
    })
  return terms.every((term) => term !== null) ? terms : null
}

/** The sum wraps at the width of its registers. */
const lea = form(['general', 'word'], (to, { text }, setting) => {
  const terms = termsOf(text, setting)
  if (terms === null) return null
  const width = terms.find(({ register }) => register)?.register?.width ?? 64
  return (cpu) => {
    const values = terms.map(({ register }) => cpu.read(register ?? { kind: 'immediate', value: 1n }))
    const sum = carried(values, (...bits) =>
      bits.reduce((total, each, at) => total + each * terms[at].factor, 0n),
    )
    cpu.write(to, field(sum, 0, width))
  }
})

export function moveInstructions(): InstructionTable {
  return {
    mov: move,
    movabs: move,
    movzx: widening((value) => value),
    movsx: widening(signExtended),
    movsxd: widening(signExtended),
    cbw: widenAccumulator(8),
    cwde: widenAccumulator(16),
    cdqe: widenAccumulator(32),
    cwd: spreadSign(16),
    cdq: spreadSign(32),
    cqo: spreadSign(64),
    lea,
    xchg: uniform(
      form(['general', 'general'], (a, b) => (cpu) => {
        const first = cpu.read(a)
        cpu.write(a, cpu.read(b))
        cpu.write(b, first)
      }),
    ),
    bswap: uniform(
      form(['general'], (to) => (cpu) => cpu.write(to, reversed(cpu.read(to), 8, to.width))),
      32,
    ),
    ...tableOf(conditions(), (name, holds) => ({
      [`set${name}`]: form(['general'], (to) => (to.width === 8 ? (cpu) => cpu.write(to, holds(cpu)) : null)),
      [`cmov${name}`]: uniform(
        form(
          ['general', 'general'],
          (to, from) => (cpu) =>
            cpu.write(
              to,
              given(holds(cpu), (bit) => cpu.read(bit ? from : to)),
            ),
        ),
        16,
      ),
    })),
  }
}
