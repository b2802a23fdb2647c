/**
 * Leaves: functions that cannot unwind, wait, loop or ask where they are, and call only others of their kind.
 * They are most of the calls in `std`. A call of one needs no position, no clean-up and no generator.
 */

import type { FunctionInfo } from '../../bundle/bundle.ts'
import type { BlockId, FunctionId } from '../../bundle/ids.ts'
import type { Block, Body, Call, Terminator } from '../../bundle/mir.ts'
import { missingFeatures } from '../checks/target-features.ts'
import type { Translator } from './context.ts'
import type { StepBody } from './ir.ts'
import { onlyReads } from './known-tags.ts'
import { findStorage } from './locals.ts'
import { pollsBeforeCall, pollsOnEntry } from './step-costs.ts'
import { type Template, writeTemplate } from './templates.ts'
import { isDirect, successorsOf } from './visit.ts'

export interface Leaf {
  /** It ends no shared tag, so its own need no protectors. */
  readonly onlyReads: boolean
  /** Its callers poll for it. Such a leaf is called by no other. */
  readonly pollsOnEntry: boolean
  /** Its code, if that is short enough to be copied into each caller. */
  readonly template: Template | null
}

/** A longer record is seldom a leaf, and is not worth decoding before it is called. */
const MOST_BODY_VALUES = 360
/** Of a template, as estimated before it is written. */
const MOST_LENGTH = 200
const LENGTH_OF_CHECK = 25

export class Leaves {
  private readonly program: Translator
  private readonly found = new Map<FunctionId, Leaf | null>()

  constructor(program: Translator) {
    this.program = program
  }

  of(id: FunctionId): Leaf | null {
    let leaf = this.found.get(id)
    if (leaf === undefined) {
      // A function that reaches itself is none.
      this.found.set(id, null)
      leaf = this.examine(this.program.bundle.function(id))
      this.found.set(id, leaf)
    }
    return leaf
  }

  calledBy({ callee, signature }: Call): Leaf | null {
    if (callee.kind !== 'direct') return null
    return this.program.bundle.function(callee.function).signature === signature
      ? this.of(callee.function)
      : null
  }

  /** `std` guards its optional checks with calls that give a constant. This takes the branches that they decide. */
  decideBranches<Made extends StepBody>(body: Made): Made {
    let { blocks } = body
    for (const { terminator: call } of body.blocks) {
      if (call.kind !== 'call' || call.args.length > 0 || call.target === null) continue
      const next = blocks[call.target]
      const { terminator: branch } = next
      if (branch.kind !== 'switch' || branch.operand.kind === 'constant' || next.statements.length > 0)
        continue
      const { place } = branch.operand
      const isResult = place.local === call.destination.local
      if (!isResult || place.projections.length + call.destination.projections.length > 0) continue
      const constant = this.calledBy(call)?.template?.constant ?? null
      if (constant === null || edgesTo(body, call.target) > 1) continue
      const target = branch.targets[branch.values.indexOf(constant)] ?? branch.otherwise
      blocks = blocks.with(call.target, { ...next, terminator: { kind: 'goto', span: branch.span, target } })
    }
    return blocks === body.blocks ? body : { ...body, blocks }
  }

  private examine(info: FunctionInfo): Leaf | null {
    const { program } = this
    const { bundle } = program
    if (!program.linker.runsBody(info.id) || bundle.bodySize(info.id) > MOST_BODY_VALUES) return null
    const body = program.linker.mir(info.id).keptBody()
    const isUnusual =
      body.irregular ||
      missingFeatures(bundle.manifest.target, info).length > 0 ||
      bundle.signature(info.signature).fixedCount !== null
    if (isUnusual) return null
    const survey = new Survey(program, this, this.decideBranches(body))
    if (!survey.isLeaf()) return null

    const { inMemory } = findStorage(program.shapes, body, false)
    const isReadOnly =
      survey.callsOnlyRead &&
      survey.blocks.every(({ statements }) =>
        statements.every((step) => onlyReads(program, { inMemory, body }, step)),
      ) &&
      !inMemory.includes(true)
    const isShort = survey.length <= MOST_LENGTH && !inMemory.includes(true)
    const polls = pollsOnEntry(bundle, info)
    if (polls && !isShort) return null
    const template = isShort ? writeTemplate(program, info, body, isReadOnly) : null
    return { onlyReads: isReadOnly, pollsOnEntry: polls, template }
  }
}

function edgesTo({ blocks }: StepBody, block: BlockId): number {
  return blocks.filter(({ terminator }) => successorsOf(terminator).includes(block)).length
}

/** A walk over the blocks that can run, which stops at the first thing that no leaf does. */
class Survey {
  readonly blocks: Block[] = []
  /** About how long the function's code would be. */
  length = 0
  callsOnlyRead = true
  private readonly program: Translator
  private readonly leaves: Leaves
  private readonly body: Body
  private readonly states: ('open' | 'done' | undefined)[] = []

  constructor(program: Translator, leaves: Leaves, body: Body) {
    this.program = program
    this.leaves = leaves
    this.body = body
  }

  isLeaf(id: BlockId = 0): boolean {
    if (this.states[id] !== undefined) return this.states[id] === 'done'
    this.states[id] = 'open'
    const block = this.body.blocks[id]
    for (const statement of block.statements) {
      if (statement.kind === 'assign') {
        const { value } = statement
        // Its warning shows the stack.
        if (value.kind === 'cast' && value.cast === 'from-exposed') return false
        const isCopy = value.kind === 'cast' || value.kind === 'aggregate'
        if (isCopy || (value.kind === 'use' && value.operand.kind === 'constant')) continue
      }
      this.length += LENGTH_OF_CHECK
    }
    if (!this.allows(block.terminator) || !successorsOf(block.terminator).every((next) => this.isLeaf(next)))
      return false
    this.states[id] = 'done'
    this.blocks.push(block)
    return true
  }

  private allows(terminator: Terminator): boolean {
    switch (terminator.kind) {
      case 'goto':
      case 'return':
        return true
      case 'switch':
      case 'unreachable':
        this.length += LENGTH_OF_CHECK
        return true
      case 'call':
        return terminator.target !== null && this.allowsCall(terminator)
      case 'drop':
        this.length = Number.POSITIVE_INFINITY
        this.callsOnlyRead = false
        return terminator.glue !== null && this.leaves.of(terminator.glue)?.pollsOnEntry === false
      default:
        return false
    }
  }

  private allowsCall(call: Terminator & { kind: 'call' }): boolean {
    if (call.callee.kind !== 'direct') return false
    const { bundle, linker } = this.program
    if (!isDirect(call.destination)) this.callsOnlyRead = false
    const intrinsic = linker.intrinsicFor(call.callee.function)
    if (intrinsic !== null) {
      this.length += LENGTH_OF_CHECK
      this.callsOnlyRead &&= intrinsic.inline !== undefined
      return !pollsBeforeCall(bundle.function(call.callee.function)) && !intrinsic.needsPosition
    }
    const leaf = this.leaves.calledBy(call)
    if (leaf === null || leaf.pollsOnEntry) return false
    this.length += leaf.template?.length ?? Number.POSITIVE_INFINITY
    this.callsOnlyRead &&= leaf.onlyReads
    return true
  }
}
