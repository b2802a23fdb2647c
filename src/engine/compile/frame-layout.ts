import type { FunctionInfo } from '../../bundle/bundle.ts'
import type { SpanId } from '../../bundle/ids.ts'
import type { InlinedFrame, Position, StepBody } from '../optimize/ir.ts'
import type { Program } from '../program/program.ts'
import { findMemoryLocals, protectsLate } from './locals.ts'
import type { Code } from './scope.ts'

/** A variable that holds a protected tag, or a list of them. */
export interface Protector {
  readonly name: Code
  readonly isList: boolean
  readonly frame: InlinedFrame
  /** It is set on only some paths through its frame, as within one variant of an enum. */
  readonly isConditional: boolean
}

/** What a function's normal path and its clean-up path share. */
export class FrameLayout {
  readonly info: FunctionInfo
  readonly body: StepBody
  readonly inMemory: readonly boolean[]
  readonly makesCalls: boolean
  readonly protectsLate: boolean
  /** Variables that hold the root tag of a local's allocation, or null. */
  readonly allocations = new Set<Code>()
  readonly protectors: Protector[] = []
  private readonly ownFrame: InlinedFrame

  constructor(program: Program, info: FunctionInfo, body: StepBody) {
    this.info = info
    this.body = body
    this.makesCalls = body.blocks.some(({ terminator: { kind } }) => kind === 'call' || kind === 'drop')
    this.protectsLate = !body.optimized && protectsLate(body)
    this.ownFrame = { function: info, inlinedAt: null }
    const isUsers = program.bundle.file(program.bundle.span(info.span).file).origin === 'user'
    this.inMemory = findMemoryLocals(program.shapes, body, program.mode.validation === 'none' && isUsers)
  }

  positionOf(span: SpanId): Position {
    return this.body.optimized?.positions[span] ?? { frame: this.ownFrame, span }
  }

  /** Whether there is anything to release at the exit. An optimised body has steps for that. */
  get holdsResources(): boolean {
    return !this.body.optimized && this.protectors.length + this.allocations.size > 0
  }
}
