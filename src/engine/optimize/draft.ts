/** A procedure while the passes work on it. They change its operations, but not its control flow. */
import type { Type } from '../../bundle/types.ts'
import type { Windows } from '../interpret/windows.ts'
import type { AliasingModel, Reborrow } from '../memory/aliasing-model.ts'
import { graphOf } from '../operations/flow.ts'
import type { FlowGraph } from '../operations/flow-graph.ts'
import type { Operation, OperationOf } from '../operations/operation.ts'
import type { Block, Procedure, Register } from '../operations/procedure.ts'
import type { ProgramView } from '../runtime/program.ts'
import type { Site } from '../runtime/sites.ts'

export interface PassContext extends ProgramView {
  readonly model: AliasingModel
  readonly mode: ProgramView['mode'] & { readonly numbersTags: boolean }
  /** Null unless the code is for a repeat that has windows. */
  readonly windows: Windows | null
}

export type RetagOperation = OperationOf<'retag'>

export class Draft {
  readonly program: PassContext
  readonly procedure: Procedure
  readonly graph: FlowGraph
  /** Those that can be reached. Each comes before its successors, but for loops. */
  readonly blocks: readonly Block[]
  /** By register: the one that stands for it from now on, or -1. */
  private readonly aliases: Register[] = []

  constructor(program: PassContext, procedure: Procedure) {
    this.program = program
    this.procedure = procedure
    this.graph = graphOf(procedure)
    this.blocks = this.graph.order.map((index) => procedure.blocks[index])
  }

  /** A list with room for a fact of each register. */
  table<Fact>(initial: Fact): Fact[] {
    return new Array<Fact>(this.procedure.roles.length).fill(initial)
  }

  /** From the next operation on, `rewrite` puts `by` in place of `register`. */
  replace(register: Register, by: Register): void {
    while (this.aliases.length <= register) this.aliases.push(-1)
    this.aliases[register] = by
  }

  /** Keeps the operations of one block that `keeps` accepts. It is also shown the operation after each. */
  rewriteBlock({ operations }: Block, keeps: (operation: Operation, next: Operation) => boolean): void {
    let kept = 0
    const count = operations.length
    this.rename(operations[0])
    for (let position = 0; position < count; position++) {
      const each = operations[position]
      const next = operations[position + 1 < count ? position + 1 : position]
      this.rename(each)
      this.rename(next)
      if (keeps(each, next)) operations[kept++] = each
    }
    if (kept < count) operations.length = kept
  }

  rewrite(keeps: (operation: Operation, next: Operation) => boolean): void {
    for (let at = 0; at < this.blocks.length; at++) this.rewriteBlock(this.blocks[at], keeps)
  }

  forEach(visit: (operation: Operation, block: Block) => void): void {
    for (let at = 0; at < this.blocks.length; at++) {
      const block = this.blocks[at]
      const { operations } = block
      for (let position = 0; position < operations.length; position++) visit(operations[position], block)
    }
  }

  /** For each register, how many inputs it is. */
  useCounts(): number[] {
    const counts = this.table(0)
    this.forEach(({ inputs }) => {
      for (let slot = 0; slot < inputs.length; slot++) counts[inputs[slot]]++
    })
    return counts
  }

  /** Changes what a retag is, and so which function makes it. */
  changeRetag(retag: RetagOperation, change: Partial<Reborrow>): void {
    const { pointer, twoPhase, protect, isPrivate, life, unpin, freeze } = retag.detail.reborrow
    const { pointee, isValid, isBorrowChecked, isOnlyForRaces } = retag.detail
    const reborrow = {
      pointer,
      twoPhase,
      protect: change.protect ?? protect,
      isPrivate: change.isPrivate ?? isPrivate,
      life: change.life ?? life,
      unpin,
      freeze,
    }
    const retagger = this.program.retaggerFor(reborrow, pointee)
    retag.detail = { reborrow, pointee, retagger, isValid, isBorrowChecked, isOnlyForRaces }
  }

  private rename({ inputs }: Operation): void {
    const { aliases } = this
    for (let slot = 0; slot < inputs.length; slot++) {
      while (inputs[slot] < aliases.length && aliases[inputs[slot]] >= 0) inputs[slot] = aliases[inputs[slot]]
    }
  }
}

/** Whether a retag makes a tag, and not only passes its parent's on. */
export function makesTag(operation: Operation): operation is RetagOperation {
  return operation.kind === 'retag' && operation.detail.retagger !== null
}

export function isReadOnly({ pointer }: Reborrow): boolean {
  return pointer === 'shared' || pointer === 'raw-const'
}

export function isRaw({ pointer }: Reborrow): boolean {
  return pointer === 'raw-const' || pointer === 'raw-mutable'
}

/** Whether the new tag is one of a group that may all write. */
export function sharesWrites(reborrow: Reborrow): boolean {
  if (isReadOnly(reborrow)) return !reborrow.freeze
  return reborrow.pointer === 'raw-mutable' || reborrow.twoPhase || !reborrow.unpin
}

/** Whether two retags are of the very same bytes, with the same cells among them. */
export function haveSameBytes(program: PassContext, first: RetagOperation, second: RetagOperation): boolean {
  const [a, b] = [first.inputs, second.inputs]
  if (
    a[0] !== b[0] ||
    a.length !== b.length ||
    (a.length > 2 && a[2] !== b[2]) ||
    (a.length > 3 && a[3] !== b[3])
  )
    return false
  const [one, other] = [first.detail.pointee, second.detail.pointee]
  if (one === other) return true
  if (!one.freeze || !other.freeze || one.sized !== other.sized) return false
  const stride = strideOf(program, one)
  return one.sized ? one.size === other.size : stride !== null && stride === strideOf(program, other)
}

function strideOf({ bundle }: PassContext, type: Type): number | null {
  return type.kind === 'str' ? 1 : type.kind === 'slice' ? bundle.type(type.element).size : null
}

/** Whether code that was inlined at `inner` runs within the call that was inlined at `outer`. */
export function isWithin(inner: Site | null, outer: Site | null): boolean {
  let site = inner
  while (site !== null && site !== outer) site = site.inlinedAt
  return site === outer
}

/** Whether an operation reaches no memory through a tag, lets no other thread run, and ends no protector. */
export function isInert(operation: Operation): boolean {
  switch (operation.kind) {
    case 'apply':
      return operation.detail.effect !== 'any' && operation.detail.effect !== 'shows-stack'
    case 'retag':
      return operation.detail.retagger === null
    case 'move':
    case 'recast':
    case 'address-of':
    case 'project':
    case 'check-reference':
    case 'spend':
    case 'jump':
    case 'branch':
      return true
    default:
      return false
  }
}
