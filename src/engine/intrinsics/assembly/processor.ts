/** The registers of one run of one block, and how an instruction is defined on them. */
import { format } from '../../memory/store.ts'
import { field, known, UNKNOWN, type Value, withField, ZERO } from './value.ts'

/** Some bits of a register. Each flag is a register of one bit. */
export interface Register {
  readonly kind: 'general' | 'vector'
  /** The same for all the names of one register, such as `al` and `rax`. */
  readonly key: string
  readonly offset: number
  readonly width: number
  /** Whether a write makes the register's other bits zero. */
  readonly clearsRest: boolean
  /** The width of each lane, where the syntax gives it. */
  readonly lane?: number
}

export interface Immediate {
  readonly kind: 'immediate'
  readonly value: bigint
}

/** Any other operand, which its instruction reads for itself: a condition, a shift or an address. */
export interface Word {
  readonly kind: 'word'
  readonly text: string
}

export type Operand = Register | Immediate | Word

export function flagNamed(key: string): Register {
  return { kind: 'general', key, offset: 0, width: 1, clearsRest: true }
}

/** AArch64's register that reads as zero. */
export const ZERO_KEY = 'zr'

export class Processor {
  private readonly registers = new Map<string, Value>()

  /** An immediate keeps its sign, so it fits any width. */
  read(source: Register | Immediate): Value {
    if (source.kind === 'immediate') return known(source.value)
    const whole = source.key === ZERO_KEY ? ZERO : (this.registers.get(source.key) ?? UNKNOWN)
    return keepingPointer(field(whole, source.offset, source.width), whole, source)
  }

  write(target: Register, value: Value): void {
    const rest = target.clearsRest ? ZERO : (this.registers.get(target.key) ?? UNKNOWN)
    const whole = withField(rest, target.offset, target.width, value)
    this.registers.set(target.key, keepingPointer(whole, value, target))
  }
}

function keepingPointer(value: Value, { provenance }: Value, { width }: Register): Value {
  return provenance === undefined || width < format.pointerSize * 8 ? value : { ...value, provenance }
}

/** One instruction, with its operands decoded. */
export type Step = (processor: Processor) => void

/** What a block of assembly is decoded with. */
export interface Setting {
  operandOf(text: string): Operand
  readonly mayAccessMemory: boolean
}

/** Null for operands that it does not take. */
export type Instruction = (operands: readonly Operand[], setting: Setting) => Step | null
export type InstructionTable = Readonly<Record<string, Instruction>>

interface OperandKinds {
  general: Register
  vector: Register
  immediate: Immediate
  word: Word
  /** A general register or an immediate. */
  source: Register | Immediate
}

type Operands<Kinds extends readonly (keyof OperandKinds)[]> = {
  [Index in keyof Kinds]: OperandKinds[Kinds[Index]]
}

function isOfKind({ kind }: Operand, wanted: keyof OperandKinds): boolean {
  return wanted === 'source' ? kind === 'general' || kind === 'immediate' : kind === wanted
}

/** One form of an instruction. The destination comes first, as in Intel's and Arm's manuals. */
export function form<const Kinds extends readonly (keyof OperandKinds)[]>(
  kinds: Kinds,
  decode: (...operands: [...Operands<Kinds>, Setting]) => Step | null,
): Instruction {
  return (operands, setting) =>
    operands.length === kinds.length && operands.every((operand, index) => isOfKind(operand, kinds[index]))
      ? decode(...([...operands, setting] as unknown as [...Operands<Kinds>, Setting]))
      : null
}

export function anyOf(...forms: readonly Instruction[]): Instruction {
  return (operands, setting) =>
    forms.reduce<Step | null>((step, each) => step ?? each(operands, setting), null)
}

/** Only where all the registers are of one width, and that is at least `least` bits. */
export function uniform(instruction: Instruction, least = 8): Instruction {
  return (operands, setting) => {
    const widths = operands.flatMap((operand) => ('width' in operand ? operand.width : []))
    return widths.every((width) => width === widths[0] && width >= least)
      ? instruction(operands, setting)
      : null
  }
}

export function isSameRegister(a: Register, b: Operand): boolean {
  return 'key' in b && a.key === b.key && a.offset === b.offset
}

/** A table with an entry for each of another's. */
export function tableOf<Entry>(
  entries: Readonly<Record<string, Entry>>,
  define: (name: string, entry: Entry) => InstructionTable,
): InstructionTable {
  return Object.assign({}, ...Object.entries(entries).map(([name, entry]) => define(name, entry)))
}
