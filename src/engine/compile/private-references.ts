/**
 * Finds the references whose tag is private: it is used only to reach the referent, and to derive references
 * that get tags of their own. It is never stored, cast, returned, or made into a pointer that can share writes.
 *
 * The borrow checker has proved how such references nest, so under Stacked Borrows a chain of them can do with
 * one tag. `borrows/stacked/lending.ts` has the rest of the argument.
 */
import type { LocalId } from '../../bundle/ids.ts'
import type { Place, Terminator } from '../../bundle/mir.ts'
import type { PointerType, Type } from '../../bundle/types.ts'
import type { InlinedFrame, Step } from '../optimize/ir.ts'
import type { Program } from '../program/program.ts'
import type { FrameLayout } from './frame-layout.ts'
import { shapeOfOperand } from './operands.ts'
import { type PlaceUse, visitStatement, visitTerminator } from './visit.ts'

type Assignment = Step & { kind: 'assign' }

/** For each local. A `*const` that is made only for its length counts too, as `len` makes one. */
export function findPrivateReferences(program: Program, layout: FrameLayout): readonly boolean[] {
  return new Privacy(program, layout).find()
}

class Privacy {
  private readonly program: Program
  private readonly layout: FrameLayout
  private readonly isPrivate: boolean[]
  /** Each first local hands its tag to the second. */
  private readonly handovers: [LocalId, LocalId][] = []
  private readonly retagged = new Set<LocalId>()
  private readonly homes = new Map<LocalId, InlinedFrame>()

  constructor(program: Program, layout: FrameLayout) {
    this.program = program
    this.layout = layout
    this.isPrivate = layout.isSingle.map(
      (isSingle, local) => isSingle && local !== 0 && this.isPlainReborrow(layout.shapeOf(local).type),
    )
  }

  find(): readonly boolean[] {
    const { isPrivate, layout } = this
    if (!isPrivate.includes(true)) return isPrivate
    let step: Step | Terminator
    const visit = (place: Place, how: PlaceUse): void => {
      const { local } = place
      if (how === 'retag' && place.projections.length === 0) this.retagged.add(local)
      if (isPrivate[local]) isPrivate[local] = this.allows(step, place, how) && this.staysInFrame(step, local)
    }
    for (const block of layout.graph.order) {
      const { statements, terminator } = layout.body.blocks[block]
      for (step of statements) visitStatement(step, visit)
      step = terminator
      visitTerminator(terminator, visit)
    }
    // A local is assigned before its uses, so the later handovers are decided first.
    for (const [from, to] of this.handovers.reverse()) {
      // A shared tag of its own serves all its copies, so it is cheaper than a lent one that each must retag.
      const isRetagged = this.pointerType(from).mutable && layout.isSingle[to] && this.retagged.has(to)
      if (!isPrivate[to] && !isRetagged) isPrivate[from] = false
    }
    return isPrivate
  }

  /** Whether a reborrow of this type makes a unique or a read-only tag, and none that shares writes. */
  private isPlainReborrow(type: Type): boolean {
    if (type.kind !== 'pointer') return false
    const pointee = this.program.bundle.type(type.pointee)
    return type.mutable ? type.reference && pointee.unpin : pointee.freeze
  }

  private pointerType(local: LocalId): PointerType {
    return this.layout.shapeOf(local).type as PointerType
  }

  private allows(step: Step | Terminator, place: Place, how: PlaceUse): boolean {
    if (place.projections.length > 0) {
      // The borrow checker does not follow a raw pointer.
      if (!this.pointerType(place.local).reference) return false
      const isBeyond = place.projections.findLastIndex(({ kind }) => kind === 'deref') > 0
      if (isBeyond || (how !== 'address' && how !== 'drop')) return true
      return step.kind === 'assign' && this.allowsReborrow(step, place)
    }
    if (how !== 'read') return true
    if (step.kind === 'call') return this.allowsArgument(step, place)
    if (step.kind !== 'assign') return false
    if (step.value.kind === 'unary') return true
    // A copy of a `&mut` comes only from a read through a raw pointer, which can make two of it.
    if (
      step.value.kind !== 'use' ||
      (step.value.operand.kind === 'copy' && this.pointerType(place.local).mutable)
    )
      return false
    return this.handsOver(place.local, step.place)
  }

  private allowsReborrow({ place: target, value }: Assignment, source: Place): boolean {
    const last = target.projections.at(-1)
    const made = last ? this.program.bundle.type(last.type) : this.pointerType(target.local)
    if (!this.isPlainReborrow(made)) return false
    const keepsTag = value.kind === 'raw-pointer' && value.fake && !(made as PointerType).reference
    const isSameAgain = source.projections.length === 1 && !this.pointerType(source.local).mutable
    if (keepsTag && this.pointerType(source.local).mutable) return false
    return keepsTag || isSameAgain ? this.handsOver(source.local, target) : true
  }

  private handsOver(from: LocalId, { local, projections }: Place): boolean {
    this.handovers.push([from, local])
    return projections.length === 0
  }

  /** A Rust function retags the references that it is given, and forgets the tags that they came with. */
  private allowsArgument(call: Terminator & { kind: 'call' }, place: Place): boolean {
    const { bundle, linker, leaves } = this.program
    const { callee, args } = call
    const { reference, mutable } = this.pointerType(place.local)
    if (mutable && args.some((each) => each.kind === 'copy' && each.place.local === place.local)) return false
    if (callee.kind !== 'direct') return reference && callee.kind === 'virtual'
    if (!linker.runsBody(callee.function) || bundle.function(callee.function).signature !== call.signature)
      return false
    const template = mutable ? null : leaves?.calledBy(call)?.template
    if (!template) return reference
    let slot = 0
    return args.every((argument) => {
      const first = slot
      slot += shapeOfOperand(this.layout, argument).slotCount
      if (argument.kind === 'constant' || argument.place.local !== place.local) return true
      if (reference) return template.sharedArguments.find((each) => each.slot === first)?.isPrivate !== false
      return !template.holes.some((hole) => hole.kind === 'argument' && hole.slot === first + 1)
    })
  }

  /** A lent tag may rest on a protector, so it must not outlive the inlined call that it was made in. */
  private staysInFrame(step: Step | Terminator, local: LocalId): boolean {
    const { homes, layout } = this
    if (!layout.body.optimized || !this.pointerType(local).reference) return true
    const { frame } = layout.positionOf(step.span)
    if (!homes.has(local) || (step.kind === 'retag' && step.retag === 'function-entry'))
      homes.set(local, frame)
    return homes.get(local) === frame
  }
}
