/** A procedure as instructions. Each block is given its handlers when it is first reached. */
import type { Type } from '../../bundle/types.ts'
import type { Details, Operation, OperationOf } from '../operations/operation.ts'
import { type Block, NULL, operationsOf, type Procedure } from '../operations/procedure.ts'
import { rules } from '../primitives/rules.ts'
import { machine } from '../runtime/machine.ts'
import * as handlers from './handlers.ts'
import { type Exit, growValues, type Handler, Instruction, type Values } from './instruction.ts'

/** A loop of a function's normal path. */
export class Loop implements handlers.LoopCounter {
  readonly head: Block
  turnsLeft: number
  /** The turns that have been counted down, and those that are being. */
  turnsGiven: number
  /** Whether it has been looked at early, in place of something hot within it. */
  wasHurried = false

  constructor(head: Block, turns: number) {
    this.head = head
    this.turnsLeft = turns
    this.turnsGiven = turns
  }

  get turns(): number {
    return this.turnsGiven - this.turnsLeft
  }

  /** Asks to be looked at again after this many more turns. */
  lookAgainAfter(turns: number): void {
    this.turnsGiven = this.turns + turns
    this.turnsLeft = turns
  }
}

/** The most that a counter holds and stays one of V8's small integers. */
export const NEVER = 2 ** 30 - 1

export class Code {
  readonly procedure: Procedure
  /** The procedure's own list, which grows. */
  readonly initial: Values
  readonly entry: Instruction
  readonly loops: Loop[] = []
  private readonly starts: (Instruction | undefined)[] = []
  private readonly turnsUntilHot: number

  constructor(procedure: Procedure, turnsUntilHot = NEVER) {
    this.procedure = procedure
    this.initial = procedure.initial as Values
    this.turnsUntilHot = turnsUntilHot
    this.entry = this.startOf(procedure.blocks[0])
  }

  /** Until the block is reached, this is an instruction that puts the block's first in its own place. */
  startOf(block: Block): Instruction {
    const { starts } = this
    while (starts.length <= block.index) starts.push(undefined)
    let start = starts[block.index]
    if (start === undefined) {
      start = new Instruction()
      start.run = bindOnArrival
      start.detail = { code: this, block }
      starts[block.index] = start
    }
    return start
  }

  bindBlock(block: Block, start: Instruction): void {
    const operations = operationsOf(block)
    let count = operations.length
    const last = operations[count - 1]
    let next = start
    // A plain jump needs no instruction: the one before it leads straight on.
    if (last.kind === 'jump' && !last.detail && count > 1) {
      next = this.startOf(last.targets[0])
      count--
    }
    while (count-- > 0) {
      const operation = operations[count]
      const isBorrow = count > 0 && isCheckOf(operations[count - 1], operation)
      if (isBorrow) count--
      const instruction = count === 0 ? start : new Instruction()
      instruction.next = next
      this.bind(instruction, operation)
      if (isBorrow)
        instruction.run = instruction.run === handlers.retagThin ? handlers.borrowThin : handlers.borrowSlice
      next = instruction
    }
  }

  private bind(it: Instruction, operation: Operation): void {
    const { inputs, outputs } = operation
    it.site = operation.site
    it.inputs = inputs
    it.outputs = outputs
    it.detail = operation.detail
    it.a = inputs.length > 0 ? inputs[0] : NULL
    it.b = inputs.length > 1 ? inputs[1] : NULL
    it.c = inputs.length > 2 ? inputs[2] : NULL
    it.d = inputs.length > 3 ? inputs[3] : NULL
    it.first = outputs.length > 0 ? outputs[0] : NULL
    it.second = outputs.length > 1 ? outputs[1] : it.first
    it.run = this.handlerOf(it, operation)
  }

  /** It may also change the instruction's operands to suit the handler. */
  private handlerOf(it: Instruction, operation: Operation): Handler | null {
    switch (operation.kind) {
      case 'move':
      case 'recast':
        return moveHandler(operation)
      case 'apply':
        return applyHandler(operation)
      case 'begin-local':
        return handlers.begin
      case 'end-local':
        return handlers.end
      case 'address-of':
        return handlers.addressOf
      case 'project':
        return operation.detail.isUnchecked ? handlers.addOffset : handlers.projectPointer
      case 'load':
        return operation.detail.check === rules.read && operation.detail.codec
          ? handlers.loadUsually
          : handlers.load
      case 'store':
        return storeHandler(operation)
      case 'check-reference':
        return referenceHandler(it, operation.detail)
      case 'retag':
        return retagHandler(it, operation.detail)
      case 'release':
        return handlers.release
      case 'spend':
        return handlers.spend
      case 'poll':
        it.other = exitBeside(it, 'preempt')
        return handlers.poll
      case 'jump':
        return this.jumpHandler(it, operation)
      case 'branch':
        return this.branchHandler(it, operation)
      case 'call':
        return this.bindCall(it, operation)
      case 'return':
      case 'resume':
      case 'stop':
        it.exit = operation.kind
        return null
      case 'depart':
        throw new Error('only emitted code departs to the interpreter')
    }
  }

  private jumpHandler(it: Instruction, { targets, detail: closesLoop }: OperationOf<'jump'>): Handler {
    const head = targets[0]
    it.next = this.startOf(head)
    if (!closesLoop) return handlers.pass
    let loop = this.loops.find((each) => each.head === head)
    if (loop === undefined) {
      loop = new Loop(head, this.turnsUntilHot)
      this.loops.push(loop)
    }
    it.detail = loop
    it.other = exitBeside(it, 'hot-loop')
    return handlers.closeLoop
  }

  private branchHandler(it: Instruction, { targets, detail: cases }: OperationOf<'branch'>): Handler {
    it.other = this.startOf(targets[cases.length])
    if (cases.length === 1) {
      it.detail = cases[0]
      it.next = this.startOf(targets[0])
      return handlers.branchOnOne
    }
    // Backwards, so that of two equal cases the first counts.
    it.detail = new Map(
      cases.map((value, position) => [value, this.startOf(targets[position])] as const).reverse(),
    )
    return handlers.branch
  }

  private bindCall(it: Instruction, { inputs, targets, detail }: OperationOf<'call'>): null {
    it.exit = 'call'
    it.next = this.startOf(targets[0])
    it.other = targets.length > 1 ? this.startOf(targets[1]) : null
    if (detail.callee === null) {
      it.a = inputs[inputs.length - 1]
      it.inputs = inputs.slice(0, -1)
    }
    return null
  }
}

function bindOnArrival(start: Instruction, values: Values): Instruction {
  const { code, block } = start.detail as { code: Code; block: Block }
  code.bindBlock(block, start)
  growValues(values, code.initial)
  return start
}

function exitBeside({ next, detail }: Instruction, exit: Exit): Instruction {
  const instruction = new Instruction()
  instruction.exit = exit
  instruction.next = next
  instruction.detail = detail
  return instruction
}

function moveHandler({ inputs, outputs }: Operation): Handler {
  if (outputs.length <= 2) return outputs.length === 1 ? handlers.moveOne : handlers.moveTwo
  return outputs.some((output) => inputs.includes(output)) ? handlers.moveAtOnce : handlers.moveApart
}

function storeHandler({ detail: { check, codec }, inputs }: OperationOf<'store'>): Handler {
  if (check !== rules.write || codec === null) return handlers.store
  return inputs.length === 4 ? handlers.storeOne : inputs.length === 5 ? handlers.storeTwo : handlers.store
}

function applyHandler({ inputs, outputs }: Operation): Handler {
  if (outputs.length === 1 && inputs.length === 2) return handlers.computeOfTwo
  if (outputs.length <= 1 && inputs.length === 1)
    return outputs.length === 1 ? handlers.computeOfOne : handlers.performOfOne
  return inputs.length === 4 ? handlers.applyToFour : handlers.apply
}

function referenceHandler(it: Instruction, { pointee, aspect }: Details['check-reference']): Handler {
  if (!pointee.sized || aspect !== 'all' || machine.options.alignment !== 'address')
    return handlers.checkAnyReference
  it.detail = { size: pointee.size, align: pointee.align } satisfies handlers.Extent
  return handlers.checkThinReference
}

/** The size of a sized pointee, or of an element of a slice that has no cells; else null. */
function plainSize(pointee: Type): number | null {
  if (pointee.sized) return pointee.size
  if (pointee.kind === 'str') return 1
  return pointee.kind === 'slice' && pointee.freeze ? machine.bundle.type(pointee.element).size : null
}

function retagHandler(it: Instruction, { retagger, pointee, isOnlyForRaces }: Details['retag']): Handler {
  if (retagger === null) {
    it.a = it.b
    return handlers.moveOne
  }
  const size = isOnlyForRaces ? null : plainSize(pointee)
  if (size === null) return handlers.retagAny
  const cells = pointee.freeze ? undefined : machine.program.extents.cells(pointee)
  it.detail = { retagger, pointee, size, align: pointee.align, cells } satisfies handlers.PlainRetag
  return pointee.sized ? handlers.retagThin : handlers.retagSlice
}

/** Whether one instruction can do both the check of a new reference and its retag. */
function isCheckOf(check: Operation, retag: Operation): boolean {
  if (check.kind !== 'check-reference' || retag.kind !== 'retag' || check.site !== retag.site) return false
  const { pointee, retagger, isOnlyForRaces } = retag.detail
  const isUsual = check.detail.aspect === 'all' && machine.options.alignment === 'address'
  const isPlain = retagger !== null && !isOnlyForRaces && plainSize(pointee) !== null
  return (
    isUsual &&
    isPlain &&
    check.detail.pointee === pointee &&
    check.inputs.every((input, slot) => input === retag.inputs[slot])
  )
}
