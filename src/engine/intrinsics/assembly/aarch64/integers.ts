/** AArch64's instructions on general registers, after the Arm Architecture Reference Manual. */
import { CRC32, CRC32C, updateCrc } from '../../../numeric/galois.ts'
import { addWithCarry, counts, product, reversed, type Shift, type Sum, shifts } from '../arithmetic.ts'
import {
  anyOf,
  form,
  type Immediate,
  type Instruction,
  type InstructionTable,
  isSameRegister,
  type Processor,
  type Register,
  type Step,
  tableOf,
  uniform,
} from '../processor.ts'
import { integerOf } from '../template.ts'
import {
  and,
  carried,
  computed,
  field,
  given,
  known,
  lanewise,
  not,
  or,
  signExtended,
  type Value,
  withField,
  xor,
  ZERO,
} from '../value.ts'
import { carryOf, conditionalInstructions, setFlags, zeroRegister } from './conditions.ts'

const shiftsByName: Readonly<Record<string, Shift>> = {
  lsl: shifts.left,
  lsr: shifts.right,
  asr: shifts.signedRight,
  ror: shifts.rotateRight,
}

/** Such as `lsl #3`, after the last operand. */
function shiftOf(text: string): { shift: Shift; count: number } | null {
  const [, name, digits = ''] = /^(lsl|lsr|asr|ror) ?#?(.+)$/.exec(text) ?? []
  const count = integerOf(digits)
  return count === null || count < 0n || count > 63n
    ? null
    : { shift: shiftsByName[name], count: Number(count) }
}

type Operation = (a: Value, b: Value, width: number, carry: Value) => Sum

const add: Operation = (a, b, width) => addWithCarry(a, b, ZERO, width)
const subtract: Operation = (a, b, width) => addWithCarry(a, not(b), known(1), width)

function logic(combine: (a: Value, b: Value) => Value): Operation {
  return (a, b) => ({ result: combine(a, b), carry: ZERO, overflow: ZERO })
}

const exclusiveOr = logic(xor)

/** `add x0, x1, x2, lsl #3` and its kin. */
function binary(operation: Operation, setsFlags = false): Instruction {
  const decode = (to: Register, a: Register, b: Register | Immediate, shiftText = 'lsl 0'): Step | null => {
    const moved = shiftOf(shiftText)
    if (moved === null) return null
    // What these make of a register and itself does not depend on that register.
    const cancels =
      (operation === subtract || operation === exclusiveOr) && moved.count === 0 && isSameRegister(a, b)
    return (cpu) => {
      const [x, y] = cancels ? [ZERO, ZERO] : [cpu.read(a), moved.shift(cpu.read(b), moved.count, to.width)]
      const sum = operation(x, y, to.width, carryOf(cpu))
      cpu.write(to, sum.result)
      if (setsFlags) setFlags(cpu, sum, to.width)
    }
  }
  return uniform(
    anyOf(
      form(['general', 'general', 'source'], (to, a, b) => decode(to, a, b)),
      form(['general', 'general', 'source', 'word'], (to, a, b, { text }) => decode(to, a, b, text)),
    ),
  )
}

/** An alias, which leaves out an operand that is the zero register. */
function withZeroAt(position: number, instruction: Instruction): Instruction {
  return (operands, setting) =>
    operands[0]?.kind === 'general'
      ? instruction(operands.toSpliced(position, 0, zeroRegister(operands[0])), setting)
      : null
}

function unary(compute: (value: Value, width: number) => Value): Instruction {
  return uniform(
    form(['general', 'general'], (to, from) => (cpu) => cpu.write(to, compute(cpu.read(from), to.width))),
  )
}

function onTwo(
  compute: (a: Value, b: Value, width: number) => Value,
  last: 'general' | 'source' = 'general',
): Instruction {
  return uniform(
    form(
      ['general', 'general', last],
      (to, a, b) => (cpu) => cpu.write(to, compute(cpu.read(a), cpu.read(b), to.width)),
    ),
  )
}

/** MOVZ, MOVN and MOVK put 16 bits at a position. */
function moveWide(combine: (before: Value, offset: number, part: Value) => Value): Instruction {
  const decode = (to: Register, part: Immediate, offset: number) => (cpu: Processor) =>
    cpu.write(to, combine(cpu.read(to), offset, cpu.read(part)))
  return anyOf(
    form(['general', 'immediate'], (to, part) => decode(to, part, 0)),
    form(['general', 'immediate', 'word'], (to, part, { text }) => {
      const moved = shiftOf(text)
      return moved?.shift === shifts.left ? decode(to, part, moved.count) : null
    }),
  )
}

function multiplyAdd(sign: bigint): Instruction {
  return uniform(
    form(['general', 'general', 'general', 'general'], (to, a, b, c) => (cpu) => {
      cpu.write(
        to,
        carried([cpu.read(a), cpu.read(b), cpu.read(c)], (x, y, z) => z + sign * x * y),
      )
    }),
  )
}

/** Those whose name begins with `s` or `u`. A division by zero gives zero. */
function withSign(letter: string, isSigned: boolean): InstructionTable {
  const widened = (value: Value, width: number) =>
    isSigned ? signExtended(value, width) : field(value, 0, width)
  const extend = (width: number) =>
    form(['general', 'general'], (to, from) => (cpu) => cpu.write(to, widened(cpu.read(from), width)))
  return {
    [`${letter}div`]: onTwo((a, b, width) =>
      computed([widened(a, width), widened(b, width)], (x, y) => (y === 0n ? 0 : x / y)),
    ),
    [`${letter}mulh`]: uniform(
      onTwo((a, b) => field(product(a, b, 64, isSigned), 64, 64)),
      64,
    ),
    [`${letter}mull`]: form(
      ['general', 'general', 'general'],
      (to, a, b) => (cpu) => cpu.write(to, product(cpu.read(a), cpu.read(b), 32, isSigned)),
    ),
    [`${letter}bfx`]: form(['general', 'general', 'immediate', 'immediate'], (to, from, start, count) => {
      const [offset, width] = [Number(start.value), Number(count.value)]
      if (offset < 0 || width < 1 || offset + width > to.width) return null
      return (cpu) => cpu.write(to, widened(field(cpu.read(from), offset, width), width))
    }),
    [`${letter}xtb`]: extend(8),
    [`${letter}xth`]: extend(16),
    [`${letter}xtw`]: extend(32),
  }
}

function checksums(name: string, polynomial: number): InstructionTable {
  return tableOf({ b: 8, h: 16, w: 32, x: 64 }, (letter, width) => ({
    [name + letter]: form(['general', 'general', 'general'], (to, crc, data) => (cpu) => {
      const inputs = [field(cpu.read(crc), 0, 32), field(cpu.read(data), 0, width)]
      cpu.write(
        to,
        computed(inputs, (before, bits) => updateCrc(Number(before), bits, width, polynomial) >>> 0),
      )
    }),
  }))
}

function swapBytesWithin(lane: number): Instruction {
  return unary((value, width) => lanewise([value], lane, width / lane, (part) => reversed(part, 8, lane)))
}

const settingFlagsToo: Readonly<Record<string, Operation>> = {
  add,
  sub: subtract,
  adc: (a, b, width, carry) => addWithCarry(a, b, carry, width),
  sbc: (a, b, width, carry) => addWithCarry(a, not(b), carry, width),
  and: logic(and),
  bic: logic((a, b) => and(a, not(b))),
}

export function integerInstructions(): InstructionTable {
  const orNot = binary(logic((a, b) => or(a, not(b))))
  return {
    mov: uniform(form(['general', 'source'], (to, from) => (cpu) => cpu.write(to, cpu.read(from)))),
    movz: moveWide((_, offset, part) => withField(ZERO, offset, 16, part)),
    movn: moveWide((_, offset, part) => not(withField(ZERO, offset, 16, part))),
    movk: moveWide((before, offset, part) => withField(before, offset, 16, part)),
    ...tableOf(settingFlagsToo, (name, operation) => ({
      [name]: binary(operation),
      [`${name}s`]: binary(operation, true),
    })),
    orr: binary(logic(or)),
    orn: orNot,
    eor: binary(exclusiveOr),
    eon: binary(logic((a, b) => xor(a, not(b)))),
    cmp: withZeroAt(0, binary(subtract, true)),
    cmn: withZeroAt(0, binary(add, true)),
    tst: withZeroAt(0, binary(logic(and), true)),
    neg: withZeroAt(1, binary(subtract)),
    negs: withZeroAt(1, binary(subtract, true)),
    mvn: withZeroAt(1, orNot),
    madd: multiplyAdd(1n),
    msub: multiplyAdd(-1n),
    mul: withZeroAt(3, multiplyAdd(1n)),
    ...tableOf({ s: true, u: false }, withSign),
    ...tableOf(shiftsByName, (name, shift) => ({
      [name]: onTwo(
        (value, count, width) =>
          given(field(count, 0, Math.log2(width)), (by) => shift(value, Number(by), width)),
        'source',
      ),
    })),
    clz: unary(counts.leadingZeros),
    rbit: unary((value, width) => reversed(value, 1, width)),
    rev: unary((value, width) => reversed(value, 8, width)),
    rev16: swapBytesWithin(16),
    rev32: swapBytesWithin(32),
    ...tableOf({ crc32: CRC32, crc32c: CRC32C }, checksums),
    ...conditionalInstructions(),
  }
}
