/**
 * Removes retags that provably change nothing.
 *
 * If a fresh reference is used only to derive another of the same type, and nothing happens in between, one
 * of the two retags is enough: the parent could only ever have been reached through its child.
 */

import type { LocalId } from '../../bundle/ids.ts'
import type { Place } from '../../bundle/mir.ts'
import type { Translator } from '../compile/context.ts'
import type { Step } from '../compile/ir.ts'
import { visitStatement } from '../compile/visit.ts'
import {
  assignment,
  copiedPlace,
  type Draft,
  type DraftBlock,
  isInVariables,
  moveOf,
  whole,
} from './draft.ts'
import { type Use, usesOfLocals } from './uses.ts'

type Retag = Step & { kind: 'retag' }
type Assignment = Step & { kind: 'assign' }

/** The newest tag, while nothing has touched memory since it was made. */
interface FreshTag {
  /** The only local that has it. */
  holder: LocalId
  /** The index of the step that made it. */
  readonly madeAt: number
  /** False once a frame has ended, since a retag that came after that would not meet its protectors. */
  canWait: boolean
}

export function foldRetags(program: Translator, draft: Draft): void {
  const uses = usesOfLocals(draft)
  for (const block of draft.blocks) new BlockFolder(program, draft, uses, block).fold()
}

class BlockFolder {
  private readonly program: Translator
  private readonly draft: Draft
  private readonly uses: readonly Use[][]
  private readonly block: DraftBlock
  private readonly removed = new Set<number>()
  private fresh: FreshTag | null = null

  constructor(program: Translator, draft: Draft, uses: readonly Use[][], block: DraftBlock) {
    this.program = program
    this.draft = draft
    this.uses = uses
    this.block = block
  }

  fold(): void {
    const { block } = this
    block.statements.forEach((step, index) => {
      if (step.kind === 'retag' && this.isReference(step.place)) this.visitRetag(step, index)
      else if (step.kind === 'assign' && this.isReference(step.place)) this.visitAssignment(step, index)
      else this.visitOther(step)
    })
    block.statements = block.statements.filter((_, index) => !this.removed.has(index))
  }

  /** Of two retags the second goes, unless it protects. Then the first goes. */
  private visitRetag({ retag, place }: Retag, index: number): void {
    const fresh = this.fresh?.holder === place.local ? this.fresh : null
    if (retag === 'default') {
      if (fresh) this.removed.add(index)
      else this.fresh = { holder: place.local, madeAt: index, canWait: true }
      return
    }
    if (retag === 'function-entry' && fresh?.canWait) this.undoRetag(fresh.madeAt)
    this.fresh = null
  }

  private visitAssignment(step: Assignment, index: number): void {
    const { fresh } = this
    const { value, place } = step
    const reborrowed = value.kind === 'reference' && !value.twoPhase ? value.place : null
    const source = reborrowed ?? copiedPlace(value)
    const isWholeOfFresh =
      source?.local === fresh?.holder && source?.projections.length === (reborrowed ? 1 : 0)
    if (fresh && isWholeOfFresh && this.canHandOver(fresh.holder, place.local, index)) {
      this.block.statements[index] = assignment(step.span, place, moveOf(whole(fresh.holder)))
      fresh.holder = place.local
    } else if (reborrowed) {
      this.fresh = { holder: place.local, madeAt: index, canWait: true }
    } else {
      this.visitOther(step)
    }
  }

  private visitOther(step: Step): void {
    const { fresh } = this
    if (fresh === null) return
    if (step.kind === 'leave') fresh.canWait = false
    else if (!this.leavesAlone(step, fresh.holder)) this.fresh = null
  }

  /** A poll does not: another thread may end the tag there, or race with one retag and not the other. */
  private leavesAlone(step: Step, holder: LocalId): boolean {
    if (step.kind === 'spend') return true
    let isApart = step.kind === 'assign' || step.kind === 'assume'
    visitStatement(step, (place) => {
      isApart &&= place.local !== holder && isInVariables(this.draft, place)
    })
    return isApart
  }

  /** Whether the two have one type, and the step at `index` is the only and last one to read `from`. */
  private canHandOver(from: LocalId, to: LocalId, index: number): boolean {
    const uses = this.uses[from]
    return (
      this.draft.locals[from].type === this.draft.locals[to].type &&
      uses.every((use) => use.block === this.block && use.index <= index) &&
      uses.filter(({ how }) => how !== 'write' && how !== 'retag').length === 1
    )
  }

  /** A reborrow still has to give its pointer, which a fake raw pointer does with no retag. */
  private undoRetag(index: number): void {
    const { statements } = this.block
    const step = statements[index]
    if (step.kind === 'assign' && step.value.kind === 'reference') {
      statements[index] = { ...step, value: { kind: 'raw-pointer', place: step.value.place, fake: true } }
    } else {
      this.removed.add(index)
    }
  }

  private isReference({ local, projections }: Place): boolean {
    if (projections.length > 0 || this.draft.inMemory[local]) return false
    const type = this.program.bundle.type(this.draft.locals[local].type)
    return type.kind === 'pointer' && type.reference
  }
}
