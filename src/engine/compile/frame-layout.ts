import type { FunctionInfo } from '../../bundle/bundle.ts'
import type { LocalId, SpanId } from '../../bundle/ids.ts'
import type { Code } from '../code/scope.ts'
import type { Shape, Shapes } from '../values/shapes.ts'
import type { Translator } from './context.ts'
import { FlowGraph } from './flow-graph.ts'
import type { InlinedFrame, Position, StepBody } from './ir.ts'
import { findStorage, localsOfCleanup, protectsLate } from './locals.ts'
import { findPrivateReferences } from './private-references.ts'
import { findSingleLocals } from './single-locals.ts'
import { type StepCosts, stepCosts } from './step-costs.ts'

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
  readonly shapes: Shapes
  /** Of the normal path. */
  readonly graph: FlowGraph
  /** Null for an optimised body, whose steps say what to pay. */
  readonly costs: StepCosts | null
  readonly inMemory: readonly boolean[]
  readonly outlasting: ReadonlySet<LocalId>
  /** For each local, whether it is assigned in one place, before all its uses. */
  readonly isSingle: readonly boolean[]
  /** For each local, whether it is a reference whose tag is private. */
  readonly isPrivate: readonly boolean[]
  readonly cleanupLocals: ReadonlySet<LocalId>
  readonly protectsLate: boolean
  /** It is a leaf that only reads, so nothing could break a protector. */
  readonly skipsProtectors: boolean
  /** Variables that hold the root tag of a local's allocation, or null. */
  readonly allocations = new Set<Code>()
  readonly protectors: Protector[] = []

  private readonly ownFrame: InlinedFrame

  constructor(program: Translator, info: FunctionInfo, body: StepBody, skipsProtectors: boolean) {
    const { bundle, leaves, mode } = program
    this.shapes = program.shapes
    this.info = info
    this.skipsProtectors = skipsProtectors
    this.protectsLate = !body.optimized && protectsLate(body)
    this.ownFrame = { function: info, inlinedAt: null }
    // Costs and addresses follow from the body as it is given, so that they are the same in every translation.
    const graph = new FlowGraph(body.blocks, [0])
    this.costs = body.optimized ? null : stepCosts(body, graph)
    const keepsBytes =
      mode.validation === 'none' && bundle.file(bundle.span(info.span).file).origin === 'user'
    const { inMemory, outlasting } = findStorage(program.shapes, body, keepsBytes)
    this.inMemory = inMemory
    this.outlasting = outlasting

    this.body = leaves?.decideBranches(body) ?? body
    this.graph = this.body === body ? graph : new FlowGraph(this.body.blocks, [0])
    this.cleanupLocals = localsOfCleanup(body)
    this.isSingle = leaves === null ? this.inMemory.map(() => false) : findSingleLocals(this)
    this.isPrivate = leaves !== null && program.model.lendsTags ? findPrivateReferences(program, this) : []
  }

  shapeOf(local: LocalId): Shape {
    return this.shapes.of(this.body.locals[local].type)
  }

  positionOf(span: SpanId): Position {
    return this.body.optimized?.positions[span] ?? { frame: this.ownFrame, span }
  }

  /** Whether there is anything to release at the exit. An optimised body has steps for that. */
  get holdsResources(): boolean {
    return !this.body.optimized && this.protectors.length + this.allocations.size > 0
  }
}
