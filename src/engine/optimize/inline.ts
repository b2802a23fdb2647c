/**
 * Builds one body from a function and the callees that it has been seen to use.
 *
 * All that a call does implicitly is written out as steps, in the same order: paying, beginning and ending
 * locals, and ending protectors. So steps, addresses and schedules are those of the plain translation.
 */
import type { FunctionInfo } from '../../bundle/bundle.ts'
import type { BlockId, FunctionId, LocalId, SpanId } from '../../bundle/ids.ts'
import type { Body, Place, Terminator } from '../../bundle/mir.ts'
import { FlowGraph } from '../compile/flow-graph.ts'
import { findMemoryLocals, localsWithStorage, protectsLate } from '../compile/locals.ts'
import { cleanupEntries, pollsOnEntry, type StepCosts, stepCosts } from '../compile/step-costs.ts'
import type { Program } from '../program/program.ts'
import {
  addLocal,
  assignment,
  copyOf,
  type Draft,
  isIndirect,
  mapEdges,
  mapStep,
  mapTerminator,
  typeOfPlace,
  whole,
} from './draft.ts'
import type { InlinedFrame, Step } from './ir.ts'

/** Sizes are in statements and terminators, outside clean-up. V8 is slow to compile large functions. */
const MOST_CALLEE_SIZE = 120
const MOST_TOTAL_SIZE = 900
const MOST_DEPTH = 12

/** A body, with what the plain translation works out about it. */
export interface Analysis {
  readonly body: Body
  readonly inMemory: readonly boolean[]
  readonly hasStorage: ReadonlySet<LocalId>
  readonly costs: StepCosts
  readonly cleanupCosts: StepCosts
  readonly pollsOnEntry: boolean
  readonly size: number
}

/** Null if the function is one that the optimiser leaves alone. */
export function analyse({ bundle, shapes }: Program, info: FunctionInfo): Analysis | null {
  const { id, signature, targetFeatures } = info
  const body = bundle.body(id)
  const isUnusual =
    body.irregular ||
    protectsLate(body) ||
    !targetFeatures.every((feature) => bundle.manifest.target.features.includes(feature)) ||
    bundle.signature(signature).fixedCount !== null ||
    body.parameters.some((local) => !bundle.type(body.locals[local].type).sized) ||
    body.blocks.some(({ terminator }) => terminator.kind === 'tail-call')
  if (isUnusual) return null
  return {
    body,
    inMemory: findMemoryLocals(shapes, body, false),
    hasStorage: localsWithStorage(body),
    costs: stepCosts(body, new FlowGraph(body.blocks, [0])),
    cleanupCosts: stepCosts(body, new FlowGraph(body.blocks, cleanupEntries(body))),
    pollsOnEntry: pollsOnEntry(bundle, info),
    size: body.blocks.reduce((sum, block) => sum + (block.cleanup ? 0 : block.statements.length + 1), 0),
  }
}

type CallTerminator = Terminator & { kind: 'call' }

interface PendingCall {
  readonly block: BlockId
  readonly depth: number
}

export class Inliner {
  readonly draft: Draft = { locals: [], inMemory: [], parameters: [], blocks: [], positions: [] }
  private readonly program: Program
  private readonly calleeAnalysis: (id: FunctionId) => Analysis | null
  private readonly pending: PendingCall[] = []
  private size = 0

  /** `calleeAnalysis` is null for a function that is not to be inlined. */
  constructor(program: Program, calleeAnalysis: (id: FunctionId) => Analysis | null) {
    this.program = program
    this.calleeAnalysis = calleeAnalysis
  }

  /** Callees are taken breadth first, so that the budget goes to the calls that are nearest. */
  build(info: FunctionInfo, analysis: Analysis): Draft {
    this.addFrame({ function: info, inlinedAt: null }, analysis, null, 0)
    for (const { block, depth } of this.pending) this.tryToInline(block, depth)
    return this.draft
  }

  private tryToInline(id: BlockId, depth: number): void {
    const block = this.draft.blocks[id]
    const call = block.terminator as CallTerminator
    if (call.callee.kind !== 'direct' || call.target === null || depth >= MOST_DEPTH) return
    const info = this.program.bundle.function(call.callee.function)
    const analysis = info.signature === call.signature ? this.calleeAnalysis(info.id) : null
    if (analysis === null || analysis.size > MOST_CALLEE_SIZE || this.size + analysis.size > MOST_TOTAL_SIZE)
      return
    // The plain translation finds the destination before the call, which only a pointer could show.
    if (isIndirect(call.destination) || call.destination.projections.some(({ kind }) => kind === 'index'))
      return
    const { frame, span } = this.draft.positions[call.span]
    const location = frame.function.trackCaller ? null : call.location
    const inlinedAt = {
      function: frame.function,
      span,
      location,
      unwind: 'continue',
      inlinedAt: frame.inlinedAt,
    } as const
    for (let outer: InlinedFrame | null = inlinedAt; outer !== null; outer = outer.inlinedAt) {
      if (outer.function === info) return
    }
    const entry = this.addFrame({ function: info, inlinedAt }, analysis, call, depth + 1)
    block.terminator = { kind: 'goto', span: call.span, target: entry }
  }

  private addBlock(statements: Step[], terminator: Terminator, cleanup: boolean): BlockId {
    return this.draft.blocks.push({ statements, terminator, cleanup }) - 1
  }

  /** Adds a copy of a body, entered from `call` unless it is the root. Gives the block that begins it. */
  private addFrame(
    frame: InlinedFrame,
    analysis: Analysis,
    call: CallTerminator | null,
    depth: number,
  ): BlockId {
    const { draft } = this
    const { body, inMemory } = analysis
    this.size += analysis.size
    const positions = new Map<SpanId, number>()
    const at = (span: SpanId): number => {
      const position = positions.get(span) ?? draft.positions.push({ frame, span }) - 1
      positions.set(span, position)
      return position
    }
    // The root's result is copied to a local of its own, so that its local 0 is like any other.
    if (call === null) addLocal(draft, body.locals[0], false)
    const firstLocal = draft.locals.length
    body.locals.forEach((local, index) => void addLocal(draft, local, inMemory[index]))
    const moved = (place: Place): Place => ({
      local: place.local + firstLocal,
      projections: place.projections.map((step) =>
        step.kind === 'index' ? { ...step, local: step.local + firstLocal } : step,
      ),
    })
    const header = at(frame.function.span)
    const leave = (span: number): Step[] => [
      { kind: 'leave', span },
      ...inMemory.flatMap((has, local): Step[] =>
        has ? [{ kind: 'storage-dead', span, local: local + firstLocal }] : [],
      ),
    ]

    const entry = draft.blocks.length
    const firstBlock = entry + 1
    this.addBlock(
      this.entrySteps(analysis, call, firstLocal, at, header),
      { kind: 'goto', span: header, target: firstBlock },
      false,
    )
    for (const { statements, terminator, cleanup } of body.blocks) {
      const steps = statements
        .filter((statement) => !('local' in statement) || inMemory[statement.local])
        .map((statement) => mapStep(statement, moved, at(statement.span)))
      this.addBlock(steps, { ...mapTerminator(terminator, moved), span: at(terminator.span) }, cleanup)
    }

    let unwindExit: BlockId | undefined
    const unwindOut = (): BlockId => {
      unwindExit ??= this.addBlock(
        leave(header),
        call ? unwindingOn(call) : { kind: 'resume', span: header },
        true,
      )
      return unwindExit
    }
    body.blocks.forEach(({ cleanup }, index) => {
      const block = draft.blocks[firstBlock + index]
      const { terminator } = block
      const { span } = terminator
      const costs = cleanup ? analysis.cleanupCosts : analysis.costs
      const edge = (target: BlockId): BlockId => {
        const steps = costs.edge(index, target)
        if (steps === 0) return firstBlock + target
        return this.addBlock(
          [
            { kind: 'spend', span, steps, bytes: 0 },
            { kind: 'poll', span },
          ],
          { kind: 'goto', span, target: firstBlock + target },
          cleanup,
        )
      }
      block.terminator = mapEdges(terminator, edge, (unwind) =>
        typeof unwind === 'number' ? firstBlock + unwind : unwind === 'continue' ? unwindOut() : unwind,
      )
      if (terminator.kind === 'return') {
        const inBetween = call === null ? 0 : this.temporaryFor(call.destination, body.locals[0].span)
        const target = inBetween === null ? (call as CallTerminator).destination : whole(inBetween)
        block.statements.push(assignment(span, target, copyOf(whole(firstLocal))))
        block.statements.push(...leave(span))
        if (call === null) return
        if (inBetween !== null) block.statements.push(assignment(call.span, call.destination, copyOf(target)))
        block.terminator = { kind: 'goto', span, target: call.target as BlockId }
      } else if (terminator.kind === 'resume') {
        block.terminator = { kind: 'goto', span, target: unwindOut() }
      } else if (terminator.kind === 'drop') {
        this.lowerDrop(firstBlock + index)
      }
      if (block.terminator.kind === 'call' && !cleanup)
        this.pending.push({ block: firstBlock + index, depth })
    })
    return entry
  }

  /** A result goes to memory only after the callee's protectors have ended. Null if it needs no stop. */
  private temporaryFor(destination: Place, span: SpanId): LocalId | null {
    const { draft } = this
    if (!draft.inMemory[destination.local]) return null
    return addLocal(draft, { type: typeOfPlace(draft, destination), name: null, span }, false)
  }

  private entrySteps(
    { body, inMemory, hasStorage, costs, pollsOnEntry }: Analysis,
    call: CallTerminator | null,
    firstLocal: LocalId,
    at: (span: SpanId) => number,
    header: number,
  ): Step[] {
    const { draft } = this
    const reads: Step[] = []
    const writes: Step[] = []
    body.parameters.forEach((parameter, index) => {
      const local = body.locals[parameter]
      const holder = inMemory[parameter] ? addLocal(draft, local, false) : firstLocal + parameter
      if (call === null) draft.parameters.push(holder)
      else reads.push(assignment(call.span, whole(holder), call.args[index]))
      if (inMemory[parameter])
        writes.push(assignment(at(local.span), whole(firstLocal + parameter), copyOf(whole(holder))))
    })
    const begins = body.locals.flatMap(({ span }, local): Step[] =>
      inMemory[local] && !hasStorage.has(local)
        ? [{ kind: 'storage-live', span: at(span), local: firstLocal + local }]
        : [],
    )
    const polls: Step[] = pollsOnEntry ? [{ kind: 'poll', span: header }] : []
    return [
      ...reads,
      { kind: 'spend', span: header, steps: costs.entry, bytes: 0 },
      ...polls,
      ...begins,
      ...writes,
    ]
  }

  /** Makes a drop a call of its glue, which can then be inlined. A value in variables is put in memory. */
  private lowerDrop(id: BlockId): void {
    const { draft } = this
    const { bundle } = this.program
    const block = draft.blocks[id]
    const drop = block.terminator as Terminator & { kind: 'drop' }
    if (drop.glue === null) return
    const { span } = drop
    const original = draft.positions[span].span
    const local = (type: number, inMemory: boolean): LocalId =>
      addLocal(draft, { type, name: null, span: original }, inMemory)
    let { place, target, unwind } = drop
    if (!draft.inMemory[place.local] && !isIndirect(place)) {
      const spilled = local(typeOfPlace(draft, place), true)
      block.statements.push(
        { kind: 'storage-live', span, local: spilled },
        assignment(span, whole(spilled), copyOf(place)),
      )
      place = whole(spilled)
      const endThen = (next: BlockId, cleanup: boolean): BlockId =>
        this.addBlock(
          [{ kind: 'storage-dead', span, local: spilled }],
          { kind: 'goto', span, target: next },
          cleanup,
        )
      target = endThen(target, block.cleanup)
      if (typeof unwind === 'number') unwind = endThen(unwind, true)
    }
    const { signature } = bundle.function(drop.glue)
    const { parameters, result } = bundle.signature(signature)
    const pointer = whole(local(parameters[0], false))
    block.statements.push({
      kind: 'assign',
      span,
      place: pointer,
      value: { kind: 'raw-pointer', place, fake: true },
    })
    block.terminator = {
      kind: 'call',
      span,
      callee: { kind: 'direct', function: drop.glue },
      signature,
      args: [copyOf(pointer)],
      location: original,
      destination: whole(local(result, false)),
      target,
      unwind,
    }
  }
}

/** What an inlined frame does once it has cleaned up: what its call says of unwinding. */
function unwindingOn({ unwind, span }: CallTerminator): Terminator {
  if (typeof unwind === 'number') return { kind: 'goto', span, target: unwind }
  if (unwind === 'continue') return { kind: 'resume', span }
  return unwind === 'unreachable'
    ? { kind: 'unreachable', span }
    : { kind: 'terminate', span, reason: unwind }
}
