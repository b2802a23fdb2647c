/**
 * Does the arithmetic of hash functions and random number generators on 32-bit limbs.
 *
 * Invariant: each operation that is rewritten gives the same value, and cannot fail. Whatever else needs the value
 * gets it joined again. Indexes and lengths stay whole: a web of operations is rewritten only if one of them is
 * likely to make large values.
 */
import { type IntFormat, intFormatOf } from '../numeric/int-format.ts'
import type { Operation, OperationOf } from '../operations/operation.ts'
import { type Block, type Register, ZERO } from '../operations/procedure.ts'
import { castPrimitive, integerType } from '../primitives/arithmetic.ts'
import { limbs } from '../primitives/limbs.ts'
import type { Meaning } from '../primitives/primitive.ts'
import { bitsStorer, leafLoader } from '../primitives/scalars.ts'
import type { Draft } from './draft.ts'
import { type Limbs, LimbWriter } from './limb-arithmetic.ts'

type Arithmetic = OperationOf<'apply'> & { detail: { meaning: Meaning } }

const ofTwoValues = new Set(['Add', 'Sub', 'Mul', 'BitAnd', 'BitOr', 'BitXor'])
const ofValueAndCount = new Set(['Shl', 'Shr', 'ShlUnchecked', 'ShrUnchecked', 'RotateLeft', 'RotateRight'])
const bitwise = { BitAnd: 'and', BitOr: 'or', BitXor: 'xor' } as const

export function splitWideIntegers(draft: Draft): void {
  let hasSeed = false
  draft.forEach((each) => {
    hasSeed ||= isSplittable(draft, each) && makesLargeValues(draft, each)
  })
  if (hasSeed) new Splitting(draft, findWebs(draft)).run()
}

function isSplittable({ procedure }: Draft, each: Operation): each is Arithmetic {
  if (each.kind !== 'apply' || each.detail.meaning === null) return false
  const { operator, format, operandFormat } = each.detail.meaning
  if (operator === 'Cast') return format.bits >= 64 || operandFormat.bits >= 64
  if (format.bits < 64) return false
  if (operator === 'MulWithOverflow') return format.bits > 64
  if (!ofValueAndCount.has(operator)) return operator === 'Not' || ofTwoValues.has(operator)
  const count = procedure.initial[each.inputs[1]] as number
  return procedure.isConstant(each.inputs[1]) && count >= 0 && count < format.bits
}

function makesLargeValues({ procedure }: Draft, { detail, inputs }: Arithmetic): boolean {
  const { operator } = detail.meaning
  if (operator.startsWith('Rotate') || operator.startsWith('Mul') || operator === 'BitXor') return true
  // A mask of high bits, as for alignment, is a `bigint` too.
  return operator === 'Add' && inputs.some((input) => typeof procedure.initial[input] === 'bigint')
}

/** The wide values that an operation reads or makes. */
function wideRegistersOf({ detail, inputs, outputs }: Arithmetic): Register[] {
  const { operator, format, operandFormat } = detail.meaning
  if (operator !== 'Cast') return [outputs[0], ...(ofValueAndCount.has(operator) ? [inputs[0]] : inputs)]
  return [...(format.bits >= 64 ? outputs : []), ...(operandFormat.bits >= 64 ? inputs : [])]
}

/** Null unless this is a variable of a join, and always holds a wide integer. */
function joinFormat({ procedure }: Draft, register: Register): IntFormat | null {
  const type = procedure.integers[register]
  return type !== null && type.size >= 8 ? intFormatOf(type) : null
}

/** For each register, whether it is joined by splittable operations to one that makes large values. */
function findWebs(draft: Draft): boolean[] {
  const parents = draft.table(0).map((_, register) => register)
  const rootOf = (register: Register): Register => {
    let root = register
    while (parents[root] !== root) root = parents[root] = parents[parents[root]]
    return root
  }
  const unite = (registers: readonly Register[]): void => {
    const variables = registers.filter((register) => !draft.procedure.isConstant(register))
    for (const variable of variables) parents[rootOf(variable)] = rootOf(variables[0])
  }
  const seeds: Register[] = []
  draft.forEach((each) => {
    if (each.kind === 'move') {
      each.outputs.forEach(
        (output, slot) => void (joinFormat(draft, output) && unite([output, each.inputs[slot]])),
      )
    } else if (isSplittable(draft, each)) {
      unite(wideRegistersOf(each))
      if (makesLargeValues(draft, each)) seeds.push(each.outputs[0])
    }
  })
  const roots = new Set(seeds.map(rootOf))
  return parents.map((_, register) => roots.has(rootOf(register)))
}

class Splitting {
  private readonly draft: Draft
  private readonly out: LimbWriter
  private readonly isInWeb: readonly boolean[]
  /** Of the values that are made as limbs. */
  private readonly made = new Map<Register, Limbs>()
  /** Of those that are made whole, and have been split within this block. */
  private readonly splitHere = new Map<Register, Limbs>()
  /** By block: its variables that are now limbs. */
  private readonly joins = new Map<Block, Set<Register>>()

  constructor(draft: Draft, isInWeb: readonly boolean[]) {
    this.draft = draft
    this.out = new LimbWriter(draft.procedure)
    this.isInWeb = isInWeb
  }

  run(): void {
    const { draft, out } = this
    draft.forEach((each, block) => {
      if (each.kind === 'move') this.noteJoin(each, block.operations[block.operations.length - 1].targets[0])
    })
    for (const block of draft.blocks) {
      out.operations = []
      this.splitHere.clear()
      for (const variable of this.joins.get(block) ?? [])
        out.join(variable, this.made.get(variable) as Limbs, joinFormat(draft, variable) as IntFormat)
      for (const each of block.operations) this.rewrite(each)
      block.operations = out.operations
    }
  }

  private noteJoin({ outputs }: Operation, join: Block): void {
    for (const variable of outputs) {
      const format = this.isInWeb[variable] ? joinFormat(this.draft, variable) : null
      if (format === null || this.made.has(variable)) continue
      this.made.set(variable, this.draft.procedure.variables(format.bits / 32))
      this.joins.set(join, (this.joins.get(join) ?? new Set()).add(variable))
    }
  }

  private limbsOf(register: Register, format: IntFormat): Limbs {
    const known = this.made.get(register) ?? this.splitHere.get(register)
    if (known?.length === format.bits / 32) return known
    // A cast that changes no value leaves one register to stand for two widths.
    const parts = known ? this.widen(register, known, format) : this.out.split(register, format)
    if (known === undefined && !this.draft.procedure.isConstant(register)) this.splitHere.set(register, parts)
    return parts
  }

  private widen(register: Register, known: Limbs, format: IntFormat): Limbs {
    const own = this.formats.get(register) ?? joinFormat(this.draft, register)
    return own === null
      ? this.out.split(register, format)
      : this.out.resize(known, own.signed, format.bits / 32)
  }

  /** Of the values that operations have made as limbs. */
  private readonly formats = new Map<Register, IntFormat>()

  private define(register: Register, parts: Limbs, format: IntFormat): void {
    this.made.set(register, parts)
    this.formats.set(register, format)
    this.out.join(register, parts, format)
  }

  private rewrite(each: Operation): void {
    const { out, isInWeb } = this
    if (isSplittable(this.draft, each) && wideRegistersOf(each).some((register) => isInWeb[register])) {
      this.rewriteArithmetic(each)
      return
    }
    if (each.kind === 'apply' && this.cannotOverflow(each)) {
      out.operations.push({ ...each, kind: 'move', inputs: [ZERO], detail: null })
      return
    }
    if (each.kind === 'move') this.rewriteMove(each)
    else if (each.kind === 'store') this.rewriteStore(each)
    out.operations.push(each)
    if (each.kind === 'load') this.rewriteLoad(each)
  }

  /** As in the product of two `u64`s as a `u128`. */
  private cannotOverflow({ detail: { meaning }, inputs }: OperationOf<'apply'>): boolean {
    if (meaning?.operator !== 'MulOverflows' || meaning.format.signed || meaning.format.bits <= 64)
      return false
    const [a, b] = inputs.map(
      (input) => this.limbsOf(input, meaning.format).findLastIndex((limb) => limb !== ZERO) + 1,
    )
    return 32 * (a + b) <= meaning.format.bits
  }

  private rewriteMove(move: Operation): void {
    const pairs = move.outputs.map((output, slot) => {
      const parts = this.made.get(output)
      if (parts === undefined) return [[output], [move.inputs[slot]]]
      return [parts, this.limbsOf(move.inputs[slot], joinFormat(this.draft, output) as IntFormat)]
    })
    move.outputs = pairs.flatMap(([outputs]) => outputs)
    move.inputs = pairs.flatMap(([, inputs]) => inputs)
  }

  private rewriteLoad(load: OperationOf<'load'>): void {
    const { part, codec } = load.detail
    const [whole] = load.outputs
    if (
      part.type.kind !== 'int' ||
      part.type.size !== 8 ||
      codec !== leafLoader(part) ||
      !this.isInWeb[whole]
    )
      return
    load.outputs = this.draft.procedure.variables(2)
    load.detail = { ...load.detail, codec: limbs.load }
    this.define(whole, load.outputs, intFormatOf(part.type))
  }

  private rewriteStore(store: OperationOf<'store'>): void {
    const parts = this.made.get(store.inputs[3])
    if (store.detail.codec !== bitsStorer(8) || parts?.length !== 2) return
    store.inputs = [...store.inputs.slice(0, 3), ...parts]
    store.detail = { ...store.detail, codec: limbs.store }
  }

  private rewriteArithmetic(each: Arithmetic): void {
    const { out } = this
    const { operator, format, operandFormat: from } = each.detail.meaning
    const [result] = each.outputs
    const [first] = each.inputs
    if (operator !== 'Cast') {
      this.define(result, this.compute(each), format)
    } else if (format.bits >= 64) {
      const parts = from.bits >= 64 ? this.limbsOf(first, from) : [out.compute(limbs.first, first)]
      this.define(result, out.resize(parts, from.signed, format.bits / 32), format)
    } else {
      const narrow = castPrimitive(integerType(4, true), integerType(format.bits / 8, format.signed))
      out.operations.push({ ...each, inputs: [this.limbsOf(first, from)[0]], detail: narrow })
    }
  }

  private compute({ detail, inputs }: Arithmetic): Limbs {
    const { out } = this
    const { operator, format } = detail.meaning
    const a = this.limbsOf(inputs[0], format)
    if (operator === 'Not') return out.not(a)
    if (ofValueAndCount.has(operator)) {
      const count = Number(this.draft.procedure.initial[inputs[1]])
      const left = operator === 'RotateRight' || operator.startsWith('Shr') ? -count : count
      if (operator.startsWith('Rotate')) return out.shift(a, left, (limb) => a[limb & (a.length - 1)])
      const extended = out.resize(a, format.signed, a.length + 1)
      return out.shift(a, left, (limb) => (limb < 0 ? ZERO : extended[Math.min(limb, a.length)]))
    }
    const b = this.limbsOf(inputs[1], format)
    if (operator === 'Add') return out.add(a, b)
    if (operator === 'Sub') return out.subtract(a, b)
    return operator in bitwise
      ? out.bitwise(bitwise[operator as keyof typeof bitwise], a, b)
      : out.multiply(a, b)
  }
}
