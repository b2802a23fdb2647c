/** Blocks: their statements, and the terminator that says where control goes next. */
import type { BlockId, SpanId } from '../../bundle/ids.ts'
import type { Terminator, Unwind } from '../../bundle/mir.ts'
import { unsupported } from '../finding.ts'
import { wrap } from '../numeric/int.ts'
import { NO_REGISTERS } from '../operations/operation.ts'
import type { Block } from '../operations/procedure.ts'
import { rules } from '../primitives/rules.ts'
import { lowerCall, lowerDivergingCall, lowerTailCall } from './calls.ts'
import { checkUse } from './casts.ts'
import { lowerDrop } from './drops.ts'
import { lowerReturn, terminate, unwindingExit } from './exits.ts'
import type { FrameBuilder } from './frame.ts'
import { readOperand, shapeOfOperand } from './operands.ts'
import { findLocal, readPlace } from './places.ts'
import { lowerStatement } from './statements.ts'
import { StepCosts } from './step-costs.ts'

/** Where a terminator leads. */
export interface Edges {
  to(target: BlockId): Block
  onUnwind(unwind: Unwind): Block
}

export class BlockLowering implements Edges {
  private readonly out: FrameBuilder
  private readonly blocks: (Block | undefined)[]
  /** Null for a body of one block that returns, which costs one step. Most bodies are such. */
  private readonly costs: StepCosts | null
  private cleanupCosts: StepCosts | undefined
  /** The one that is being lowered. */
  private current: BlockId = 0

  constructor(out: FrameBuilder) {
    const { blocks } = out.body
    this.out = out
    this.blocks = new Array(blocks.length)
    const isTrivial = blocks.length === 1 && blocks[0].terminator.kind === 'return'
    this.costs = isTrivial ? null : new StepCosts(out.program.bundle, out.body, 'normal')
  }

  get entrySteps(): number {
    return this.costs?.entry ?? 1
  }

  of(id: BlockId): Block {
    this.blocks[id] ??= this.out.later(() => this.lower(id))
    return this.blocks[id]
  }

  /** An edge that closes a loop passes through a block that pays for the turn. */
  to(target: BlockId): Block {
    const { out, current } = this
    const { cleanup, terminator } = out.body.blocks[current]
    if (cleanup) this.cleanupCosts ??= new StepCosts(out.program.bundle, out.body, 'cleanup')
    const steps = (cleanup ? this.cleanupCosts : this.costs)?.edge(current, target) ?? 0
    if (steps === 0) return this.of(target)
    return out.later(() => {
      out.moveTo(terminator.span)
      out.add('poll', NO_REGISTERS, NO_REGISTERS, steps)
      out.jump(this.of(target), !cleanup)
    })
  }

  onUnwind(unwind: Unwind): Block {
    const { out } = this
    if (typeof unwind === 'number') return this.of(unwind)
    if (unwind === 'continue') return unwindingExit(out)
    const { span } = out
    return out.later(() => {
      out.moveTo(span, span)
      if (unwind === 'unreachable') out.fail(rules.rejectUnwinding)
      else terminate(out, unwind)
    })
  }

  private lower(id: BlockId): void {
    const { out } = this
    const { statements, terminator } = out.body.blocks[id]
    this.current = id
    for (let at = 0; at < statements.length; at++) lowerStatement(out, statements[at])
    this.lowerTerminator(terminator)
  }

  private lowerTerminator(terminator: Terminator): void {
    const { out } = this
    const { span } = terminator
    switch (terminator.kind) {
      case 'goto':
        out.jump(this.to(terminator.target))
        break
      case 'switch':
        this.lowerSwitch(terminator)
        break
      case 'call':
        lowerCall(out, terminator, this)
        break
      case 'drop':
        lowerDrop(out, terminator, this.current, this)
        break
      case 'assert':
        this.lowerAssert(terminator)
        break
      case 'return':
        out.begin(span)
        lowerReturn(out, readPlace(out, findLocal(out, 0)))
        break
      case 'tail-call':
        out.begin(span)
        lowerReturn(out, [lowerTailCall(out, terminator)])
        break
      case 'resume':
        this.lowerResume(span)
        break
      case 'terminate':
        out.begin(span, span)
        terminate(out, terminator.reason)
        break
      case 'unreachable':
        out.begin(span)
        out.fail(rules.rejectUnreachable)
        break
      case 'unsupported':
        out.begin(span)
        throw unsupported(terminator.reason)
    }
  }

  private lowerResume(span: SpanId): void {
    const { out } = this
    out.begin(span)
    // It spends nothing, but gives the exit its position.
    out.add('spend', NO_REGISTERS, NO_REGISTERS, { steps: 0, bytes: 0 })
    out.jump(unwindingExit(out))
  }

  private lowerSwitch({ span, operand, values, targets, otherwise }: Terminator & { kind: 'switch' }): void {
    const { out } = this
    out.begin(span)
    const { type } = shapeOfOperand(out, operand)
    const [value] = readOperand(out, operand)
    checkUse(out, type, value)
    out.dereferences.check()
    const cases =
      type.kind === 'int' && type.signed ? values.map((bits) => wrap(bits, type.size * 8, true)) : values
    const blocks = targets.map((target) => this.to(target))
    blocks.push(this.to(otherwise))
    out.add('branch', NO_REGISTERS, [value], cases, blocks)
  }

  private lowerAssert({
    span,
    condition,
    expected,
    panic,
    target,
    unwind,
  }: Terminator & { kind: 'assert' }): void {
    const { out } = this
    out.begin(span)
    const [value] = readOperand(out, condition)
    const failure = out.later(() => {
      out.moveTo(span, panic.location)
      lowerDivergingCall(out, panic, unwind, this)
    })
    out.add('branch', NO_REGISTERS, [value], expected ? IS_TRUE : IS_FALSE, [this.to(target), failure])
  }
}

const IS_TRUE = [1]
const IS_FALSE = [0]
