/** x86's arithmetic and logic on general registers, after the Intel 64 and IA-32 Software Developer's Manual. */
import { unsupported } from '../../../finding.ts'
import { addWithCarry, exceeds, isZero, product, type Sum } from '../arithmetic.ts'
import {
  anyOf,
  form,
  type Immediate,
  type Instruction,
  type InstructionTable,
  isSameRegister,
  type Processor,
  type Register,
  uniform,
} from '../processor.ts'
import { trap } from '../system.ts'
import {
  and,
  computed,
  field,
  known,
  not,
  or,
  signExtended,
  UNKNOWN,
  type Value,
  withField,
  xor,
  ZERO,
} from '../value.ts'
import { type Flags, flagsOf, setFlags, UNDEFINED } from './flags.ts'
import { CARRY, implied, OVERFLOW } from './registers.ts'

type Outcome = { readonly result: Value } & Flags
type Operation = (a: Value, b: Value, width: number, carry: Value) => Outcome

const ONE = known(1)

function subtractWithBorrow(a: Value, b: Value, borrow: Value, width: number): Sum {
  const { result, carry, overflow } = addWithCarry(a, not(b), not(borrow), width)
  return { result, carry: not(carry), overflow }
}

const add: Operation = (a, b, width) => addWithCarry(a, b, ZERO, width)
const subtract: Operation = (a, b, width) => subtractWithBorrow(a, b, ZERO, width)

function logic(combine: (a: Value, b: Value) => Value): Operation {
  return (a, b) => ({ result: combine(a, b), carry: ZERO, overflow: ZERO })
}

function perform(cpu: Processor, operation: Operation, a: Value, b: Value, width: number): Value {
  const { result, ...flags } = operation(a, b, width, cpu.read(CARRY))
  setFlags(cpu, { ...flagsOf(result, width), ...flags })
  return result
}

interface Traits {
  /** It only sets the flags. */
  readonly discards?: true
  /** What it makes of a register and itself does not depend on that register, as in `xor eax, eax`. */
  readonly cancels?: true
}

function binary(operation: Operation, { discards, cancels }: Traits = {}): Instruction {
  return uniform(
    form(['general', 'source'], (to, from) => (cpu) => {
      const [a, b] = cancels && isSameRegister(to, from) ? [ZERO, ZERO] : [cpu.read(to), cpu.read(from)]
      const result = perform(cpu, operation, a, b, to.width)
      if (!discards) cpu.write(to, result)
    }),
  )
}

function unary(operation: Operation): Instruction {
  return form(
    ['general'],
    (to) => (cpu) => cpu.write(to, perform(cpu, operation, cpu.read(to), ONE, to.width)),
  )
}

function keepingCarry(operation: Operation): Operation {
  return (a, b, width, carry) => ({ ...operation(a, b, width, carry), carry })
}

/** ADCX and ADOX carry through one flag, and leave the others. */
function addThrough(flag: Register): Instruction {
  return uniform(
    form(['general', 'general'], (to, from) => (cpu) => {
      const { result, carry } = addWithCarry(cpu.read(to), cpu.read(from), cpu.read(flag), to.width)
      cpu.write(to, result)
      cpu.write(flag, carry)
    }),
    32,
  )
}

/** The low and the high half of a product or a dividend. */
function halves(width: number): [Register, Register] {
  const low = implied('ax', width)
  return [low, width === 8 ? { ...low, offset: 8 } : implied('dx', width)]
}

function multiply(cpu: Processor, a: Value, b: Value, width: number, isSigned: boolean): Value {
  const whole = product(a, b, width, isSigned)
  const overflow = isSigned ? exceeds(whole, width) : not(isZero(field(whole, width, width), width))
  setFlags(cpu, { ...UNDEFINED, carry: overflow, overflow })
  return whole
}

function wideMultiply(isSigned: boolean): Instruction {
  return form(['general'], (factor) => (cpu) => {
    const [low, high] = halves(factor.width)
    const whole = multiply(cpu, cpu.read(low), cpu.read(factor), factor.width, isSigned)
    cpu.write(low, whole)
    cpu.write(high, field(whole, factor.width, factor.width))
  })
}

function narrowMultiply(to: Register, a: Register, b: Register | Immediate) {
  return (cpu: Processor) => cpu.write(to, multiply(cpu, cpu.read(a), cpu.read(b), to.width, true))
}

const mulx = form(['general', 'general', 'general'], (high, low, factor) => (cpu) => {
  const whole = product(cpu.read(implied('dx', high.width)), cpu.read(factor), high.width, false)
  cpu.write(low, whole)
  cpu.write(high, field(whole, high.width, high.width))
})

/** Whether a division traps depends on all its bits, so it cannot go on without them. */
function divide(isSigned: boolean): Instruction {
  return form(['general'], (operand) => (cpu) => {
    const { width } = operand
    const [low, high] = halves(width)
    const widened = (value: Value, bits: number) =>
      isSigned ? signExtended(value, bits) : field(value, 0, bits)
    const dividend = widened(withField(cpu.read(low), width, width, cpu.read(high)), 2 * width)
    const divisor = widened(cpu.read(operand), width)
    const quotient = computed([dividend, divisor], (a, b) => (b === 0n ? trap('a division by zero') : a / b))
    if (quotient === UNKNOWN)
      throw unsupported('inline assembly divides by, or into, bits that no input has set')
    if (widened(quotient, width).bits !== quotient.bits) trap('a quotient that does not fit')
    cpu.write(low, quotient)
    cpu.write(high, known(dividend.bits % divisor.bits))
    setFlags(cpu, UNDEFINED)
  })
}

const xadd = form(['general', 'general'], (to, from) => (cpu) => {
  const before = cpu.read(to)
  const sum = perform(cpu, add, before, cpu.read(from), to.width)
  cpu.write(from, before)
  cpu.write(to, sum)
})

const andn = form(['general', 'general', 'general'], (to, a, b) => (cpu) => {
  cpu.write(to, perform(cpu, logic(and), not(cpu.read(a)), cpu.read(b), to.width))
  setFlags(cpu, { parity: UNKNOWN })
})

export function integerInstructions(): InstructionTable {
  return {
    add: binary(add),
    adc: binary((a, b, width, carry) => addWithCarry(a, b, carry, width)),
    sub: binary(subtract, { cancels: true }),
    sbb: binary((a, b, width, carry) => subtractWithBorrow(a, b, carry, width), { cancels: true }),
    cmp: binary(subtract, { discards: true, cancels: true }),
    and: binary(logic(and)),
    or: binary(logic(or)),
    xor: binary(logic(xor), { cancels: true }),
    test: binary(logic(and), { discards: true }),
    andn: uniform(andn, 32),
    not: form(['general'], (to) => (cpu) => cpu.write(to, not(cpu.read(to)))),
    neg: unary((a, _, width) => subtractWithBorrow(ZERO, a, ZERO, width)),
    inc: unary(keepingCarry(add)),
    dec: unary(keepingCarry(subtract)),
    xadd: uniform(xadd),
    adcx: addThrough(CARRY),
    adox: addThrough(OVERFLOW),
    mul: wideMultiply(false),
    mulx: uniform(mulx, 32),
    imul: anyOf(
      wideMultiply(true),
      uniform(
        form(['general', 'source'], (to, factor) => narrowMultiply(to, to, factor)),
        16,
      ),
      uniform(form(['general', 'general', 'immediate'], narrowMultiply), 16),
    ),
    div: divide(false),
    idiv: divide(true),
    clc: form([], () => (cpu) => cpu.write(CARRY, ZERO)),
    stc: form([], () => (cpu) => cpu.write(CARRY, ONE)),
    cmc: form([], () => (cpu) => cpu.write(CARRY, not(cpu.read(CARRY)))),
  }
}
