/**
 * Copies a procedure into a draft, and the callees that are chosen into it.
 *
 * Invariant: the copy has the original's operations in their order, but for moves, for computations on constants,
 * and for the branches that those decide. A call's steps, locals, protectors and unwinding are operations like any
 * other, so inlining changes none of them.
 *
 * In the draft each variable is assigned by one operation, which comes before all its uses. The exception is a
 * variable of a join: each way in assigns it, by a move just before its jump.
 */
import { fits } from '../numeric/int-format.ts'
import {
  type Details,
  type Kind,
  NO_REGISTERS,
  NO_TARGETS,
  type Operation,
  type OperationOf,
  operation,
} from '../operations/operation.ts'
import { type Block, type Local, Procedure, type Register } from '../operations/procedure.ts'
import type { Primitive } from '../primitives/primitive.ts'
import type { Site } from '../runtime/sites.ts'
import type { Source } from './source.ts'

/** One call of a function within a draft: the root's own, or one that is inlined. */
export interface Instance {
  readonly source: Source
  /** Null for the root. */
  readonly inlinedAt: Site | null
  /** Null if the call is to stay a call. */
  inline(call: OperationOf<'call'>, isCold: boolean, draftSize: number): Instance | null
}

/** The part of the root that is copied, if not all of it. See `loop-entry.ts`. */
export interface Region {
  readonly head: number
  /** Its registers that the draft takes as parameters. */
  readonly parameters: readonly Register[]
  /** Asked at the end of each turn of the head's loop. Unless it gives 0, the interpreter takes the next turn. */
  readonly mustLeave: Primitive | null
  /** The registers to hand back to the interpreter on an edge to this block; null if the edge stays within. */
  departure(target: number, isUnwinding: boolean): readonly Register[] | null
}

/** A way into a block: a block of the draft that has no end yet, and the values that are live there. */
interface Arrival {
  readonly block: Block
  readonly values: readonly Register[]
  /** The operations that have been copied for this way alone, though others led to them too. */
  readonly repeated: number
}

const UNKNOWN = -1
/** A short block is copied for each way in where those bring different constants, as `Some` and `None` do. */
const MOST_WAYS_APART = 4
const MOST_SIZE_APART = 4
const MOST_REPEATED = 12

export function copyProcedure(root: Instance, region: Region | null = null): Procedure {
  const draft = new Procedure()
  const copy = new Copy({ draft, size: 0 }, root, region)
  for (const parameter of region?.parameters ?? root.source.procedure.parameters) copy.addParameter(parameter)
  copy.run(draft.block(), region?.head ?? 0, 0)
  return draft
}

interface Output {
  readonly draft: Procedure
  size: number
}

class Copy {
  /** Of an inlined call: its ways out, with its results. */
  readonly returns: Arrival[] = []
  readonly unwinds: Block[] = []
  private readonly output: Output
  private readonly draft: Procedure
  private readonly instance: Instance
  private readonly source: Source
  private readonly region: Region | null
  /** By the source's register: the draft's that holds its value on the path that is being copied. */
  private readonly values: Register[]
  /** In the order of the source's. */
  private readonly locals: Local[] = []
  private readonly arrivals: (Arrival[] | undefined)[]
  /** By the head of each loop that has been begun: the draft's block, and the values that it begins with. */
  private loops: Map<number, { block: Block; values: Register[]; changes: boolean[] }> | null = null
  /** The region's parameters as they came. */
  private readonly given = new Map<Register, Register>()
  private block!: Block
  private repeated = 0

  constructor(output: Output, instance: Instance, region: Region | null) {
    const { procedure } = instance.source
    this.output = output
    this.draft = output.draft
    this.instance = instance
    this.source = instance.source
    this.region = region
    this.values = new Array<Register>(procedure.roles.length).fill(UNKNOWN)
    this.arrivals = new Array(procedure.blocks.length)
    for (let at = 0; at < procedure.locals.length; at++) {
      const { address, tag, shape, isOutlasting } = procedure.locals[at]
      const local = this.draft.local(shape, isOutlasting)
      this.locals.push(local)
      this.values[address] = local.address
      this.values[tag] = local.tag
    }
  }

  addParameter(register: Register): void {
    if (this.values[register] === UNKNOWN) this.values[register] = this.draft.variable()
    this.draft.parameters.push(this.values[register])
    this.given.set(register, this.values[register])
  }

  run(start: Block, entry: number, repeated: number): void {
    const { graph, isTangled } = this.source
    this.arrivals[entry] = [{ block: start, values: this.valuesOf(this.source.live[entry]), repeated }]
    for (let rank = graph.rank[entry]; rank < graph.order.length; rank++) {
      const index = graph.order[rank]
      const ways = this.arrivals[index]
      // In a tangle, the only way into a loop that is left may be one that comes later.
      if (graph.isLoopHead(index) && (ways !== undefined || isTangled)) {
        this.beginLoop(index, ways ?? [])
        this.copyBlock(index)
      } else if (ways !== undefined && (ways.length === 1 || this.keepsApart(index, ways))) {
        for (let way = 0; way < ways.length; way++) {
          this.resumeAt(index, ways[way].block, ways[way].values)
          this.repeated =
            ways.length === 1 ? ways[way].repeated : ways[way].repeated + this.source.sizes[index]
          this.copyBlock(index)
        }
      } else if (ways !== undefined) {
        this.join(index, ways, null)
        this.copyBlock(index)
      }
    }
  }

  private valueOf(register: Register): Register {
    const known = this.values[register]
    if (known !== UNKNOWN) return known
    const value = this.draft.constant(this.source.procedure.initial[register])
    this.values[register] = value
    return value
  }

  private valuesOf(registers: readonly Register[]): Register[] {
    const values: Register[] = []
    for (let slot = 0; slot < registers.length; slot++) values.push(this.valueOf(registers[slot]))
    return values
  }

  private assign(registers: readonly Register[], values: readonly Register[]): void {
    for (let slot = 0; slot < registers.length; slot++) this.values[registers[slot]] = values[slot]
  }

  /** Gives each of the source's outputs a new variable. */
  private define(outputs: readonly Register[]): Register[] {
    if (outputs.length === 0) return NO_REGISTERS
    const defined = this.draft.variables(outputs.length)
    this.assign(outputs, defined)
    return defined
  }

  private add<Which extends Kind>(
    { site, inlinedAt }: Operation,
    kind: Which,
    outputs: Register[],
    inputs: Register[],
    detail: Details[Which],
    targets = NO_TARGETS,
  ): void {
    this.output.size++
    this.block.operations.push(
      operation(kind, outputs, inputs, detail, targets, site, inlinedAt ?? this.instance.inlinedAt),
    )
  }

  private resumeAt(index: number, block: Block, values: readonly Register[]): void {
    this.block = block
    this.assign(this.source.live[index], values)
  }

  private keepsApart(index: number, ways: readonly Arrival[]): boolean {
    const { sizes, isCold, procedure } = this.source
    if (ways.length > MOST_WAYS_APART || sizes[index] > MOST_SIZE_APART || isCold[index]) return false
    if (procedure.blocks[index].operations.at(-1)?.kind === 'call') return false
    if (ways.some(({ repeated }) => repeated + sizes[index] > MOST_REPEATED)) return false
    return ways[0].values.some(
      (first, slot) =>
        ways.some(({ values }) => values[slot] !== first) &&
        ways.every(({ values }) => this.draft.isConstant(values[slot])),
    )
  }

  /** Begins a block that all these ways lead to. `changes` marks the values that a later way may change. */
  private join(index: number, ways: readonly Arrival[], changes: boolean[] | null) {
    const differs = changes ?? this.source.live[index].map(() => false)
    const values: Register[] = []
    for (let slot = 0; slot < differs.length; slot++) {
      for (let way = 1; way < ways.length; way++)
        differs[slot] ||= ways[way].values[slot] !== ways[0].values[slot]
      values.push(differs[slot] ? this.variableLike(this.source.live[index][slot]) : ways[0].values[slot])
    }
    const joined = { block: this.draft.block(), values, changes: differs }
    for (let way = 0; way < ways.length; way++) connect(ways[way], joined)
    this.resumeAt(index, joined.block, values)
    this.repeated = 0
    return joined
  }

  private variableLike(register: Register): Register {
    const variable = this.draft.variable()
    this.draft.integers[variable] = this.source.procedure.integers[register]
    return variable
  }

  private beginLoop(head: number, ways: readonly Arrival[]): void {
    this.loops ??= new Map()
    this.loops.set(head, this.join(head, ways, this.source.changesInLoop(head)))
  }

  /** Leads a block of the draft that has no end yet to the source's `target`. */
  private arrive(block: Block, { index }: Block, isUnwinding = false): void {
    const handedBack = this.region?.departure(index, isUnwinding) ?? null
    if (handedBack !== null) {
      this.depart(block, index, handedBack)
      return
    }
    const from = index === this.region?.head ? this.offerDeparture(block, this.region) : block
    const arrival = { block: from, values: this.valuesOf(this.source.live[index]), repeated: this.repeated }
    const loop = this.loops?.get(index)
    if (loop !== undefined) connect(arrival, loop)
    else if (this.arrivals[index] === undefined) this.arrivals[index] = [arrival]
    else this.arrivals[index].push(arrival)
  }

  private depart(block: Block, index: number, handedBack: readonly Register[]): void {
    const registers = handedBack.filter((register) => this.hasChanged(register))
    const departure = { block: this.source.procedure.blocks[index], registers }
    block.operations.push(operation('depart', NO_REGISTERS, this.valuesOf(registers), departure))
  }

  /** Gives the block in which the loop goes on. */
  private offerDeparture(block: Block, { head, parameters, mustLeave }: Region): Block {
    if (mustLeave === null) return block
    const [answer, staying, leaving] = [this.draft.variable(), this.draft.block(), this.draft.block()]
    block.operations.push(
      operation('apply', [answer], NO_REGISTERS, mustLeave),
      operation('branch', NO_REGISTERS, [answer], [0], [staying, leaving]),
    )
    this.depart(leaving, head, parameters)
    return staying
  }

  private hasChanged(register: Register): boolean {
    return (
      this.source.procedure.roles[register] === 'local' || this.given.get(register) !== this.valueOf(register)
    )
  }

  private copyBlock(index: number): void {
    const { operations } = this.source.procedure.blocks[index]
    for (let position = 0; position < operations.length; position++) {
      const each = operations[position]
      const inputs = this.valuesOf(each.inputs)
      switch (each.kind) {
        case 'move':
          this.assign(each.outputs, inputs)
          break
        case 'apply':
          if (!this.fold(each, inputs))
            this.add(each, 'apply', this.define(each.outputs), inputs, each.detail)
          break
        case 'begin-local':
        case 'end-local': {
          const local = this.locals[this.source.procedure.locals.indexOf(each.detail)]
          this.add(each, each.kind, this.valuesOf(each.outputs), inputs, local)
          break
        }
        case 'release':
          if (!this.draft.isConstant(inputs[0])) this.add(each, 'release', NO_REGISTERS, inputs, null)
          break
        case 'jump':
          this.arrive(this.block, each.targets[0])
          break
        case 'branch':
          this.copyBranch(each, inputs)
          break
        case 'call':
          this.copyCall(each, inputs, this.source.isCold[index])
          break
        case 'return':
        case 'resume':
          if (this.instance.inlinedAt === null) this.add(each, each.kind, NO_REGISTERS, inputs, null)
          else if (each.kind === 'resume') this.unwinds.push(this.block)
          else this.returns.push({ block: this.block, values: inputs, repeated: this.repeated })
          break
        default:
          this.add(each, each.kind, this.define(each.outputs), inputs, each.detail)
      }
    }
  }

  /** False if the primitive has to be applied at run time. */
  private fold({ detail: primitive, outputs }: OperationOf<'apply'>, inputs: readonly Register[]): boolean {
    const { effect, meaning } = primitive
    if (effect !== 'none' && effect !== 'may-fail') return false
    const { draft } = this
    if (meaning?.operator === 'Cast') {
      const { format, operandFormat: from } = meaning
      if (fits(from.min, format) && fits(from.max, format)) {
        this.assign(outputs, inputs)
        return true
      }
    }
    for (let slot = 0; slot < inputs.length; slot++) if (!draft.isConstant(inputs[slot])) return false
    try {
      const result = primitive.run(...inputs.map((input) => draft.initial[input] as never))
      if (outputs.length > 0) this.values[outputs[0]] = draft.constant(result)
      return true
    } catch {
      // Not only a finding: in the code for a variant that an enum never has, its slots hold those of another.
      return false
    }
  }

  private copyBranch(branch: OperationOf<'branch'>, inputs: Register[]): void {
    const { draft } = this
    const { detail: cases, targets } = branch
    if (draft.isConstant(inputs[0])) {
      const taken = cases.indexOf(draft.initial[inputs[0]] as number)
      this.arrive(this.block, targets[taken < 0 ? cases.length : taken])
      return
    }
    // Each target gets a block on the edge to it, for the moves of a join.
    const blocks: Block[] = []
    for (let edge = 0; edge < targets.length; edge++) {
      const first = targets.indexOf(targets[edge])
      blocks.push(first < edge ? blocks[first] : draft.block())
      if (first === edge) this.arrive(blocks[edge], targets[edge])
    }
    this.add(branch, 'branch', NO_REGISTERS, inputs, cases, blocks)
  }

  private copyCall(call: OperationOf<'call'>, args: Register[], isCold: boolean): void {
    const [next, cleanup] = call.targets
    const callee = this.instance.inline(call, isCold, this.output.size)
    if (callee === null) {
      const targets = [this.draft.block(), this.draft.block()]
      this.arrive(targets[1], cleanup, true)
      this.add(call, 'call', this.define(call.outputs), args, call.detail, targets)
      this.arrive(targets[0], next)
      return
    }
    const copy = new Copy(this.output, callee, null)
    copy.assign(callee.source.procedure.parameters, args)
    copy.run(this.block, 0, this.repeated)
    for (let way = 0; way < copy.unwinds.length; way++) this.arrive(copy.unwinds[way], cleanup, true)
    for (let way = 0; way < copy.returns.length; way++) {
      const { block, values, repeated } = copy.returns[way]
      this.assign(call.outputs, values)
      this.repeated = repeated
      this.arrive(block, next)
    }
  }
}

function connect(
  from: Arrival,
  to: { block: Block; values: readonly Register[]; changes: readonly boolean[] },
): void {
  const outputs: Register[] = []
  const inputs: Register[] = []
  for (let slot = 0; slot < to.values.length; slot++) {
    if (!to.changes[slot] || to.values[slot] === from.values[slot]) continue
    outputs.push(to.values[slot])
    inputs.push(from.values[slot])
  }
  const { operations } = from.block
  if (outputs.length > 0) operations.push(operation('move', outputs, inputs, null))
  operations.push(operation('jump', NO_REGISTERS, NO_REGISTERS, false, [to.block]))
}
