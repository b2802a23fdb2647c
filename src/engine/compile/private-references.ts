/**
 * Finds the references whose tag is private: it is used only to reach the referent, and to derive references
 * that get tags of their own.
 *
 * Invariant: only references that the borrow checker has followed ever hold a private tag, and the borrow
 * checker's rules for them are at least as strict as Stacked Borrows. So the tag is never stored, cast or
 * returned; it is passed only to a parameter that is seen to be retagged; no tag that shares writes is made right
 * above it; and its bytes are no part of a union or enum that a shared reference could write to.
 * `borrows/stacked/lending.ts` has the rest of the argument.
 */
import type { Bundle } from '../../bundle/bundle.ts'
import type { LocalId } from '../../bundle/ids.ts'
import type { Local, Place, Terminator } from '../../bundle/mir.ts'
import type { PointerType, Type } from '../../bundle/types.ts'
import type { Translator } from './context.ts'
import type { FrameLayout } from './frame-layout.ts'
import type { InlinedFrame, Step } from './ir.ts'
import { isRetaggedOnEntry } from './locals.ts'
import { shapeOfOperand } from './operands.ts'
import { type PlaceUse, visitStatement, visitTerminator } from './visit.ts'

type Assignment = Step & { kind: 'assign' }

/** For each local. A `*const` that is made only for its length counts too, as `len` makes one. */
export function findPrivateReferences(program: Translator, layout: FrameLayout): readonly boolean[] {
  return new Privacy(program, layout).find()
}

/**
 * Whether a place is part of a union, enum or `UnsafeCell` that holds a cell. All of such a value can be written
 * through a shared reference, which the borrow checker allows beside a shared borrow of the part.
 */
function liesAmongCells(bundle: Bundle, locals: readonly Local[], { local, projections }: Place): boolean {
  let isAmongCells = false
  let outer = bundle.type(locals[local].type)
  for (const { kind, type } of projections) {
    const keepsCellsApart =
      outer.kind === 'array' ||
      outer.kind === 'slice' ||
      (outer.kind === 'struct' && outer.role !== 'unsafe-cell')
    isAmongCells = kind !== 'deref' && (isAmongCells || (!outer.freeze && !keepsCellsApart))
    outer = bundle.type(type)
  }
  return isAmongCells
}

class Privacy {
  private readonly program: Translator
  private readonly layout: FrameLayout
  private readonly isPrivate: boolean[]
  /** `to` gets the tag of `from`, or one right above it that shares writes. */
  private readonly handovers: { from: LocalId; to: LocalId; sharesWrites: boolean }[] = []
  private readonly retagged = new Set<LocalId>()
  private readonly homes = new Map<LocalId, InlinedFrame>()

  constructor(program: Translator, layout: FrameLayout) {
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
      if (step.kind === 'retag' && step.retag !== 'only-check' && place.projections.length === 0)
        this.retagged.add(local)
      if (isPrivate[local]) isPrivate[local] = this.allows(step, place, how) && this.staysInFrame(step, local)
    }
    for (const block of layout.graph.order) {
      const { statements, terminator } = layout.body.blocks[block]
      for (step of statements) visitStatement(step, visit)
      step = terminator
      visitTerminator(terminator, visit)
    }
    // A local is assigned before its uses, so the later handovers are decided first.
    for (const { from, to, sharesWrites } of this.handovers.reverse()) {
      // A shared tag of its own serves all its copies, so it is cheaper than a lent one that each must retag.
      const isRetagged = this.pointerType(from).mutable && layout.isSingle[to] && this.retagged.has(to)
      if (!isPrivate[to] && (sharesWrites || !isRetagged)) isPrivate[from] = false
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
    if (how === 'write' && step.kind === 'assign' && step.value.kind === 'reference')
      return !liesAmongCells(this.program.bundle, this.layout.body.locals, step.value.place)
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
    // A two-phase tag shares writes, so it must not get away either.
    if (value.kind === 'reference' && value.twoPhase) return this.handsOver(source.local, target, true)
    return keepsTag || isSameAgain ? this.handsOver(source.local, target) : true
  }

  private handsOver(from: LocalId, { local, projections }: Place, sharesWrites = false): boolean {
    this.handovers.push({ from, to: local, sharesWrites })
    return projections.length === 0
  }

  /** A function that retags a reference on entry forgets the tag that it came with. */
  private allowsArgument(call: Terminator & { kind: 'call' }, place: Place): boolean {
    const { bundle, linker, leaves } = this.program
    const { callee, args } = call
    const { reference, mutable } = this.pointerType(place.local)
    if (mutable && args.some((each) => each.kind === 'copy' && each.place.local === place.local)) return false
    if (callee.kind !== 'direct' || !linker.runsBody(callee.function)) return false
    if (bundle.function(callee.function).signature !== call.signature) return false
    const template = mutable ? null : leaves?.calledBy(call)?.template
    let slot = 0
    return args.every((argument, position) => {
      const first = slot
      slot += shapeOfOperand(this.layout, argument).slotCount
      if (argument.kind === 'constant' || argument.place.local !== place.local) return true
      if (!reference)
        return template?.holes.every((hole) => hole.kind !== 'argument' || hole.slot !== first + 1)
      const body = linker.mir(callee.function).keptBody()
      if (!isRetaggedOnEntry(body, body.parameters[position])) return false
      return template?.sharedArguments.find((each) => each.slot === first)?.isPrivate !== false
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
