/** x86's shifts, bit counts and bit tests. */
import { CRC32C, updateCrc } from '../../../numeric/galois.ts'
import { type Count, counts, isZero, type Shift, shifts, topBit } from '../arithmetic.ts'
import {
  anyOf,
  form,
  type Immediate,
  type Instruction,
  type InstructionTable,
  type Processor,
  type Register,
  type Step,
  uniform,
} from '../processor.ts'
import {
  and,
  carried,
  computed,
  field,
  given,
  known,
  not,
  or,
  UNKNOWN,
  type Value,
  withField,
  xor,
  ZERO,
} from '../value.ts'
import { type Flags, flagsOf, setFlags, UNDEFINED } from './flags.ts'

/** Only the low five bits of a count matter, or six for 64 bits. */
function countOf(cpu: Processor, count: Register | Immediate, width: number): Value {
  return field(cpu.read(count), 0, width === 64 ? 6 : 5)
}

type Shifted = { readonly result: Value } & Flags

/** A count of zero changes no flag, and the overflow flag is defined only for a count of one. */
function shiftStep(
  to: Register,
  by: Register | Immediate,
  shift: (cpu: Processor, count: number) => Shifted,
): Step | null {
  if (by.kind !== 'immediate' && (by.key !== 'cx' || by.width !== 8 || by.offset !== 0)) return null
  return (cpu) => {
    const { bits, unknown } = countOf(cpu, by, to.width)
    let outcome: Shifted = { result: UNKNOWN, ...UNDEFINED }
    if (unknown === 0n) outcome = bits === 0n ? { result: cpu.read(to) } : shift(cpu, Number(bits))
    const { result, ...flags } = outcome
    cpu.write(to, result)
    setFlags(cpu, bits > 1n ? { ...flags, overflow: UNKNOWN } : flags)
  }
}

function shifting(compute: (value: Value, count: number, width: number) => Shifted): Instruction {
  const decode = (to: Register, by: Register | Immediate) =>
    shiftStep(to, by, (cpu, count) => compute(cpu.read(to), count, to.width))
  return anyOf(
    form(['general', 'source'], decode),
    form(['general'], (to) => decode(to, { kind: 'immediate', value: 1n })),
  )
}

/** The carry is the last bit that left, and the overflow a change of sign. */
function shifted(before: Value, result: Value, carry: Value, width: number): Shifted {
  return { result, ...flagsOf(result, width), carry, overflow: topBit(xor(before, result), width) }
}

function plainShift(shift: Shift): Instruction {
  return shifting((value, count, width) => {
    const last = shift(value, count - 1, width)
    const carry = shift === shifts.left ? topBit(last, width) : last
    const isDefined = count < width || shift === shifts.signedRight
    return shifted(value, shift(value, count, width), isDefined ? carry : UNKNOWN, width)
  })
}

function rotation(rotate: Shift): Instruction {
  return shifting((value, count, width) => {
    const result = rotate(value, count, width)
    const carry = rotate === shifts.rotateLeft ? result : topBit(result, width)
    return { result, carry, overflow: topBit(xor(value, result), width) }
  })
}

/** SHLD and SHRD shift in the bits of a second register. */
function doubleShift(direction: 'left' | 'right'): Instruction {
  return form(['general', 'general', 'source'], (to, from, by) => {
    const { width } = to
    if (width < 32 || from.width !== width) return null
    return shiftStep(to, by, (cpu, count) => {
      const [value, filler] = [cpu.read(to), cpu.read(from)]
      const both =
        direction === 'left' ? withField(filler, width, width, value) : withField(value, width, width, filler)
      const [start, last] = direction === 'left' ? [width - count, 2 * width - count] : [count, count - 1]
      return shifted(value, field(both, start, width), field(both, last, 1), width)
    })
  })
}

/** SHLX and its kin, which change no flag. */
function quietShift(shift: Shift, countKind: 'general' | 'immediate'): Instruction {
  return uniform(
    form(['general', 'general', countKind], (to, from, by) => (cpu) => {
      cpu.write(
        to,
        given(countOf(cpu, by, to.width), (count) => shift(cpu.read(from), Number(count), to.width)),
      )
    }),
    32,
  )
}

function fromSource(least: number, compute: (value: Value, width: number) => Shifted): Instruction {
  return uniform(
    form(['general', 'general'], (to, from) => (cpu) => {
      const { result, ...flags } = compute(cpu.read(from), to.width)
      cpu.write(to, result)
      setFlags(cpu, { ...UNDEFINED, ...flags })
    }),
    least,
  )
}

function zeroCount(count: Count): Instruction {
  return fromSource(16, (value, width) => {
    const result = count(value, width)
    return { result, carry: isZero(value, width), zero: isZero(result, width) }
  })
}

/** BSF and BSR. Processors differ on what a source of zero leaves in the destination. */
function scan(position: Count): Instruction {
  return fromSource(16, (value, width) => {
    const zero = isZero(value, width)
    return { result: given(zero, (isEmpty) => (isEmpty ? UNKNOWN : position(value, width))), zero }
  })
}

/** BLSI, BLSR and BLSMSK. The carry says whether the source is zero, or for BLSI, is not. */
function lowestBit(
  compute: (bits: bigint) => bigint,
  carryOf: (zero: Value) => Value = (zero) => zero,
): Instruction {
  return fromSource(32, (value, width) => {
    const result = carried([value], compute)
    return {
      result,
      ...flagsOf(result, width),
      parity: UNKNOWN,
      carry: carryOf(isZero(value, width)),
      overflow: ZERO,
    }
  })
}

function bitTest(change?: (value: Value, mask: Value) => Value): Instruction {
  return uniform(
    form(['general', 'source'], (to, which) => (cpu) => {
      const value = cpu.read(to)
      const position = field(cpu.read(which), 0, Math.log2(to.width))
      const carry = given(position, (at) => field(value, Number(at), 1))
      setFlags(cpu, { carry, parity: UNKNOWN, sign: UNKNOWN, overflow: UNKNOWN })
      if (change)
        cpu.write(
          to,
          given(position, (at) => change(value, known(1n << at))),
        )
    }),
    16,
  )
}

const crc32 = form(['general', 'general'], (to, data) => (cpu) => {
  const inputs = [field(cpu.read(to), 0, 32), cpu.read(data)]
  cpu.write(
    to,
    computed(inputs, (crc, bits) => updateCrc(Number(crc), bits, data.width, CRC32C) >>> 0),
  )
})

export function bitInstructions(): InstructionTable {
  return {
    shl: plainShift(shifts.left),
    sal: plainShift(shifts.left),
    shr: plainShift(shifts.right),
    sar: plainShift(shifts.signedRight),
    rol: rotation(shifts.rotateLeft),
    ror: rotation(shifts.rotateRight),
    shld: doubleShift('left'),
    shrd: doubleShift('right'),
    shlx: quietShift(shifts.left, 'general'),
    shrx: quietShift(shifts.right, 'general'),
    sarx: quietShift(shifts.signedRight, 'general'),
    rorx: quietShift(shifts.rotateRight, 'immediate'),
    popcnt: fromSource(16, (value, width) => {
      const cleared = { carry: ZERO, parity: ZERO, sign: ZERO, overflow: ZERO }
      return { result: counts.ones(value, width), ...cleared, zero: isZero(value, width) }
    }),
    lzcnt: zeroCount(counts.leadingZeros),
    tzcnt: zeroCount(counts.trailingZeros),
    bsf: scan(counts.trailingZeros),
    bsr: scan((value, width) =>
      computed([counts.leadingZeros(value, width)], (zeros) => BigInt(width - 1) - zeros),
    ),
    blsi: lowestBit((bits) => bits & -bits, not),
    blsr: lowestBit((bits) => bits & (bits - 1n)),
    blsmsk: lowestBit((bits) => bits ^ (bits - 1n)),
    bt: bitTest(),
    bts: bitTest(or),
    btr: bitTest((value, mask) => and(value, not(mask))),
    btc: bitTest(xor),
    crc32,
  }
}
