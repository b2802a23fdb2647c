/**
 * Copies one call of a function into a draft.
 *
 * All that a call does implicitly is written out as steps, in the same order: paying, beginning and ending
 * locals, and ending protectors. So steps, addresses and schedules are those of the plain translation.
 */
import type { Bundle } from '../../bundle/bundle.ts'
import type { BlockId, LocalId, SpanId } from '../../bundle/ids.ts'
import type { Block, Place, Terminator, Unwind } from '../../bundle/mir.ts'
import { spillLastsForFrame } from '../compile/dropped-locals.ts'
import type { InlinedFrame, Step } from '../compile/ir.ts'
import { withCopyChecks } from '../compile/unretagged-copies.ts'
import type { Analysis } from './analysis.ts'
import {
  addBlock,
  addLocal,
  assignment,
  copyOf,
  type Draft,
  type DraftBlock,
  goto,
  mapEdges,
  mapLocals,
  mapStep,
  mapTerminator,
  moveOf,
  typeOfPlace,
  whole,
} from './draft.ts'
import { addSpill, lowerDrop, type Spill } from './lower-drop.ts'

export type CallTerminator = Terminator & { kind: 'call' }

export class FrameCopy {
  /** The block that begins the frame. The body's own blocks follow it, in order. */
  readonly entry: BlockId
  private readonly bundle: Bundle
  private readonly draft: Draft
  private readonly frame: InlinedFrame
  private readonly analysis: Analysis
  private readonly call: CallTerminator | null
  private readonly firstLocal: LocalId
  private readonly positions = new Map<SpanId, number>()
  private readonly header: number
  /** For each block. */
  private spills: (Spill | null)[] = []
  private unwindExit: BlockId | undefined

  /** `call` is null for the root, which is the function that is being optimised. */
  constructor(
    bundle: Bundle,
    draft: Draft,
    frame: InlinedFrame,
    analysis: Analysis,
    call: CallTerminator | null,
  ) {
    this.bundle = bundle
    this.draft = draft
    this.frame = frame
    this.analysis = analysis
    this.call = call
    this.entry = draft.blocks.length
    this.header = this.positionOf(frame.function.span)
    // The root's result is copied to a local of its own, so that its local 0 is like any other.
    if (call === null) addLocal(draft, analysis.body.locals[0], false)
    this.firstLocal = draft.locals.length
  }

  /** Adds the locals and blocks. Gives the blocks whose calls could be inlined in turn. */
  add(): DraftBlock[] {
    const { draft } = this
    const { body, inMemory, outlasting, isLive } = this.analysis
    for (const [id, local] of body.locals.entries()) addLocal(draft, local, inMemory[id])
    for (const local of outlasting) draft.outlasting.add(this.localOf(local))
    addBlock(draft, this.entrySteps(), goto(this.header, this.blockOf(0)), false)
    const blocks = body.blocks.map((block, id) => (isLive[id] ? this.copyBlock(block) : this.deadBlock()))
    draft.blocks.push(...blocks)
    this.spills = body.blocks.map(({ terminator, cleanup }, id) =>
      terminator.kind === 'drop'
        ? addSpill(draft, blocks[id], spillLastsForFrame(body, terminator.place, cleanup))
        : null,
    )
    for (const [id, block] of blocks.entries()) this.connect(id, block)
    return blocks.filter(({ terminator, cleanup }) => terminator.kind === 'call' && !cleanup)
  }

  private readonly localOf = (local: LocalId): LocalId => this.firstLocal + local

  private blockOf(block: BlockId): BlockId {
    return this.entry + 1 + block
  }

  private positionOf(span: SpanId): number {
    const position = this.positions.get(span) ?? this.draft.positions.push({ frame: this.frame, span }) - 1
    this.positions.set(span, position)
    return position
  }

  /** Arguments are read in the caller's frame, and those that need memory are stored in the callee's. */
  private entrySteps(): Step[] {
    const { draft, call, header } = this
    const { body, inMemory, hasStorage, costs, pollsOnEntry } = this.analysis
    const steps: Step[] = []
    const stores: Step[] = []
    body.parameters.forEach((parameter, index) => {
      const local = body.locals[parameter]
      const own = this.localOf(parameter)
      const holder = inMemory[parameter] ? addLocal(draft, local, false) : own
      if (call === null) draft.parameters.push(holder)
      else steps.push(assignment(call.span, whole(holder), call.args[index]))
      if (holder !== own)
        stores.push(assignment(this.positionOf(local.span), whole(own), copyOf(whole(holder))))
    })
    steps.push({ kind: 'spend', span: header, steps: costs.entry, bytes: 0 })
    if (pollsOnEntry) steps.push({ kind: 'poll', span: header })
    body.locals.forEach(({ span }, local) => {
      if (inMemory[local] && !hasStorage.has(local))
        steps.push({ kind: 'storage-live', span: this.positionOf(span), local: this.localOf(local) })
    })
    return [...steps, ...stores]
  }

  /** Ends the frame's protectors, and then its locals. */
  private exitSteps(span: number, isUnwinding: boolean): Step[] {
    const steps: Step[] = [{ kind: 'leave', span }]
    this.analysis.inMemory.forEach((inMemory, local) => {
      if (inMemory) steps.push({ kind: 'storage-dead', span, local: this.localOf(local) })
    })
    for (const spill of this.spills) {
      if (spill && (isUnwinding || (spill.lastsForFrame && !spill.isInCleanup)))
        steps.push({ kind: 'storage-dead', span, local: spill.local })
    }
    return steps
  }

  private deadBlock(): DraftBlock {
    return { statements: [], terminator: { kind: 'unreachable', span: this.header }, cleanup: false }
  }

  /** With the draft's locals and positions, but still with the body's own edges. */
  private copyBlock({ statements, terminator, cleanup }: Block): DraftBlock {
    const { body, inMemory } = this.analysis
    const moved = (place: Place): Place => mapLocals(place, this.localOf)
    return {
      statements: withCopyChecks(this.bundle, body, inMemory, statements)
        .filter((statement) => !('local' in statement) || inMemory[statement.local])
        .map((statement) => mapStep(statement, moved, this.positionOf(statement.span))),
      terminator: { ...mapTerminator(terminator, moved), span: this.positionOf(terminator.span) },
      cleanup,
    }
  }

  private connect(id: BlockId, block: DraftBlock): void {
    const { kind, span } = block.terminator
    block.terminator = mapEdges(
      block.terminator,
      (target) => this.edge(id, target, span),
      (unwind) => this.unwindEdge(unwind),
    )
    if (kind === 'return') this.connectReturn(block)
    else if (kind === 'resume') block.terminator = goto(span, this.unwindOut())
    else if (kind === 'drop') lowerDrop(this.bundle, this.draft, block, this.spills[id])
  }

  /** An edge that closes a loop passes through a block that pays for the turn. */
  private edge(from: BlockId, to: BlockId, span: number): BlockId {
    const { body, costs, cleanupCosts } = this.analysis
    const { cleanup } = body.blocks[from]
    const steps = (cleanup ? cleanupCosts : costs).edge(from, to)
    if (steps === 0) return this.blockOf(to)
    const pay: Step = { kind: 'spend', span, steps, bytes: 0 }
    return addBlock(this.draft, [pay, { kind: 'poll', span }], goto(span, this.blockOf(to)), cleanup)
  }

  private unwindEdge(unwind: Unwind): Unwind {
    if (typeof unwind === 'number') return this.blockOf(unwind)
    return unwind === 'continue' ? this.unwindOut() : unwind
  }

  /** The block through which a panic leaves the frame. */
  private unwindOut(): BlockId {
    const { call, header } = this
    if (this.unwindExit === undefined) {
      const steps = this.exitSteps(header, true)
      if (call?.unwind === 'unreachable') steps.push({ kind: 'forbidden-unwind', span: call.span })
      const terminator: Terminator = call ? unwindingOn(call) : { kind: 'resume', span: header }
      this.unwindExit = addBlock(this.draft, steps, terminator, true)
    }
    return this.unwindExit
  }

  private connectReturn(block: DraftBlock): void {
    const { draft, call } = this
    const { span } = block.terminator
    const leaveWith = (place: Place): void => {
      block.statements.push(
        assignment(span, place, moveOf(whole(this.localOf(0)))),
        ...this.exitSteps(span, false),
      )
    }
    if (call === null) {
      leaveWith(whole(0))
      return
    }
    const { destination } = call
    if (draft.inMemory[destination.local]) {
      // A result goes to memory only after the callee's protectors have ended.
      const result = { ...this.analysis.body.locals[0], type: typeOfPlace(draft, destination) }
      const held = whole(addLocal(draft, result, false))
      leaveWith(held)
      block.statements.push(assignment(call.span, destination, copyOf(held)))
    } else {
      leaveWith(destination)
    }
    block.terminator = goto(span, call.target as BlockId)
  }
}

/** What an inlined frame does once it has cleaned up: what its call says of unwinding. */
function unwindingOn({ unwind, span }: CallTerminator): Terminator {
  if (typeof unwind === 'number') return goto(span, unwind)
  if (unwind === 'continue') return { kind: 'resume', span }
  return unwind === 'unreachable'
    ? { kind: 'unreachable', span }
    : { kind: 'terminate', span, reason: unwind }
}
