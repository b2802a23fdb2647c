/** Appends operations to the blocks of a procedure. */
import type { Int } from '../../bundle/ids.ts'
import type { Composer, Primitive } from '../primitives/primitive.ts'
import { rules } from '../primitives/rules.ts'
import { type Details, type Kind, NO_REGISTERS, NO_TARGETS, operation } from './operation.ts'
import { type Block, Procedure, type Register } from './procedure.ts'

export class Builder implements Composer<Register> {
  readonly procedure = new Procedure()
  /** The one that is being written. */
  block: Block = this.procedure.block()
  site = 0
  private readonly pool: Register[] = []
  private taken = 0

  add<Which extends Kind>(
    kind: Which,
    outputs: Register[],
    inputs: Register[],
    detail: Details[Which],
    targets: Block[] = NO_TARGETS,
  ): void {
    this.block.operations.push(operation(kind, outputs, inputs, detail, targets, this.site))
  }

  constant(value: unknown): Register {
    return this.procedure.constant(value)
  }

  /** A register that lasts until `releaseTemporaries`. Using them again keeps the interpreter's frames small. */
  temporary(): Register {
    if (this.taken === this.pool.length) this.pool.push(this.procedure.variable())
    return this.pool[this.taken++]
  }

  temporaries(count: number): Register[] {
    while (this.pool.length < this.taken + count) this.pool.push(this.procedure.variable())
    this.taken += count
    return this.pool.slice(this.taken - count, this.taken)
  }

  releaseTemporaries(): void {
    this.taken = 0
  }

  /** For a primitive with one result. */
  compute(primitive: Primitive, ...inputs: Register[]): Register {
    const result = this.temporary()
    this.add('apply', [result], inputs, primitive)
    return result
  }

  /** For one whose result is not needed. */
  perform(primitive: Primitive, ...inputs: Register[]): void {
    this.add('apply', NO_REGISTERS, inputs, primitive)
  }

  /** `base + offset`, for an offset or an index into the store. */
  plus(base: Register, offset: number): Register {
    if (offset === 0) return base
    const { procedure } = this
    if (procedure.isConstant(base)) return this.constant((procedure.initial[base] as number) + offset)
    return this.compute(rules.sum, base, this.constant(offset))
  }

  /** The lists may be shared with other operations, so neither is to be changed afterwards. */
  move(targets: readonly Register[], sources: readonly Register[]): void {
    let needed = 0
    let last = 0
    for (let slot = 0; slot < targets.length; slot++) {
      if (targets[slot] === sources[slot]) continue
      needed++
      last = slot
    }
    if (needed === 1 && targets.length > 1) this.add('move', [targets[last]], [sources[last]], null)
    else if (needed > 0) this.add('move', targets as Register[], sources as Register[], null)
  }

  jump(target: Block, closesLoop = false): void {
    this.add('jump', NO_REGISTERS, NO_REGISTERS, closesLoop, [target])
  }

  /** Ends the block with a primitive that always ends the run. */
  fail(primitive: Primitive, ...inputs: Register[]): void {
    this.perform(primitive, ...inputs)
    this.add('stop', NO_REGISTERS, NO_REGISTERS, null)
  }

  /** Runs what `write` adds for the one of `cases` that `value` has, if any, and then goes on. */
  forCases<Case extends Int>(value: Register, cases: readonly Case[], write: (each: Case) => void): void {
    if (cases.length === 0) return
    const blocks = cases.map(() => this.procedure.block())
    const after = this.procedure.block()
    this.add('branch', NO_REGISTERS, [value], cases, [...blocks, after])
    cases.forEach((each, position) => {
      this.block = blocks[position]
      write(each)
      this.jump(after)
    })
    this.block = after
  }

  /** Runs what `write` adds unless `value` is `exception`, and then goes on. */
  unless(value: Register, exception: Int, write: () => void): void {
    const [block, after] = [this.procedure.block(), this.procedure.block()]
    this.add('branch', NO_REGISTERS, [value], [exception], [after, block])
    this.block = block
    write()
    this.jump(after)
    this.block = after
  }
}
