/** A block: its statements, and the terminator that says where control goes next. */

import type { BlockId } from '../../bundle/ids.ts'
import type { Terminator } from '../../bundle/mir.ts'
import { returnedFromNever, unreachable } from '../checks/statements.ts'
import { literalValue } from '../code/arithmetic-int.ts'
import type { Code } from '../code/scope.ts'
import { unsupported } from '../finding.ts'
import { intLiteral, wrap } from '../numeric/int.ts'
import { raise } from '../runtime/frames.ts'
import { terminatingFunction } from '../runtime/unwinding.ts'
import { callExpression, emitCall, emitDrop, knownCallCode, readArguments, tailCallCode } from './calls.ts'
import { emitUseCheck } from './casts.ts'
import { type BlockEmitter, emitControlFlow, emitDispatch } from './control-flow.ts'
import { FlowGraph } from './flow-graph.ts'
import type { FrameWriter } from './frame.ts'
import { readOperand, shapeOfOperand } from './operands.ts'
import { emitStatement } from './statements.ts'
import { cleanupEntries, type StepCosts, stepCosts } from './step-costs.ts'
import { withCopyChecks } from './unretagged-copies.ts'

type Jump = (target: BlockId) => void

/** Readies the function's result before its exit. It may be given a tail call to return. */
type Leave = (tailCall?: Code) => void

/** The normal path, which ends by breaking out of a block labelled `X`. */
export function emitBody(out: FrameWriter, leave: Leave): void {
  const { graph, costs } = out.layout
  emitControlFlow(out, graph, blockEmitter(out, graph, costs, graph.dominance() !== null, leave))
}

/** They start at the block that the variable `b` names. */
export function emitCleanupBlocks(out: FrameWriter): void {
  const { body } = out
  const graph = new FlowGraph(body.blocks, cleanupEntries(body))
  const costs = body.optimized ? null : stepCosts(body, graph)
  emitDispatch(
    out,
    graph,
    blockEmitter(out, graph, costs, false, () => {}),
  )
}

function blockEmitter(
  out: FrameWriter,
  graph: FlowGraph,
  costs: StepCosts | null,
  isStructured: boolean,
  leave: Leave,
): BlockEmitter {
  /** Such a block is written right where it is jumped to, so what is known there still holds. */
  const hasOneWayIn = (id: BlockId): boolean =>
    isStructured && graph.predecessors[id].length <= (id === 0 ? 0 : 1)
  if (!hasOneWayIn(0)) out.costs.pay()
  return (id, jump) => {
    const { body, program, layout } = out
    const { statements: given, terminator, cleanup } = body.blocks[id]
    const statements = body.optimized ? given : withCopyChecks(program.bundle, body, layout.inMemory, given)
    if (!hasOneWayIn(id)) {
      if (!isStructured || graph.predecessors[id].some((from) => graph.isBackEdge(from, id)))
        out.knownTags.forget()
      else out.knownTags.arriveAt(id)
    }
    statements.forEach((statement, index) => {
      out.at(statement.span, () => emitStatement(out, statement, index > 0 ? statements[index - 1] : null))
    })
    emitTerminator(out, terminator, cleanup, leave, (target) => {
      const steps = costs?.edge(id, target) ?? 0
      if (steps > 0) {
        out.costs.owe(steps)
        out.emitPoll(terminator.span)
        if (out.countsHeat) out.emit(`${out.self}.heat++`)
      }
      if (!hasOneWayIn(target)) {
        out.costs.pay()
        out.knownTags.jumpTo(target)
      }
      jump(target)
    })
  }
}

function emitTerminator(
  out: FrameWriter,
  terminator: Terminator,
  isCleanup: boolean,
  leave: Leave,
  jump: Jump,
): void {
  const { scope } = out
  const { span } = terminator
  const fail = (finding: () => unknown): void => {
    out.costs.pay()
    out.at(span, () => out.emit(`throw ${scope.call(finding)}`))
  }
  switch (terminator.kind) {
    case 'goto':
      jump(terminator.target)
      break
    case 'switch':
      emitSwitch(out, terminator, jump)
      break
    case 'return':
    case 'resume':
      out.at(span, () => leave())
      out.emitExit(span)
      break
    case 'unreachable':
      fail(unreachable)
      break
    case 'terminate':
      out.atCall(span, out.layout.positionOf(span).span, 'unreachable', () => {
        out.emit(knownCallCode(out, terminatingFunction(out.program, terminator.reason), []))
      })
      fail(returnedFromNever)
      break
    case 'call':
      emitCall(out, terminator)
      if (terminator.target === null) fail(returnedFromNever)
      else jump(terminator.target)
      break
    case 'tail-call':
      out.at(span, () => leave(tailCallCode(out, terminator)))
      out.emitExit(span)
      break
    case 'drop':
      emitDrop(out, terminator, isCleanup)
      jump(terminator.target)
      break
    case 'assert':
      emitAssert(out, terminator)
      jump(terminator.target)
      break
    case 'unsupported':
      out.costs.pay()
      out.at(span, () => out.emit(scope.call(raise, scope.use(unsupported(terminator.reason)))))
      break
  }
}

function emitAssert(out: FrameWriter, terminator: Terminator & { kind: 'assert' }): void {
  const { panic, span, unwind } = terminator
  const expected = terminator.expected ? '1' : '0'
  const condition = readInto(out, terminator, terminator.condition)
  if (condition === expected && !out.isExact) return
  out.costs.pay()
  const { path } = out.knownTags
  out.structure(`if(${condition}!==${expected}){`)
  out.atCall(span, panic.location, unwind, () => {
    out.emit(callExpression(out, panic, readArguments(out, panic)))
    out.emit(`throw ${out.scope.call(returnedFromNever)}`)
  })
  out.structure('}')

  out.knownTags.path = path
}

/** The name or literal that holds a scalar operand. It must be used before the next statement. */
function readInto(out: FrameWriter, { span }: Terminator, operand: Parameters<typeof readOperand>[1]): Code {
  let value = '0'
  out.at(span, () => {
    value = readOperand(out, operand)[0]
  })
  return value
}

function emitSwitch(out: FrameWriter, terminator: Terminator & { kind: 'switch' }, jump: Jump): void {
  const { operand, values, targets, otherwise } = terminator
  const { type } = shapeOfOperand(out.layout, operand)
  const value = readInto(out, terminator, operand)
  if (out.isExact) out.at(terminator.span, () => emitUseCheck(out, type, value))
  const literals = values.map((bits) =>
    intLiteral(type.kind === 'int' && type.signed ? wrap(bits, type.size * 8, true) : bits),
  )
  if (!out.isExact && literalValue(value) !== undefined) {
    jump(targets[literals.indexOf(value)] ?? otherwise)
    return
  }
  const labels = new Map<BlockId, Code[]>()
  targets.forEach((target, index) => {
    if (target !== otherwise) labels.set(target, [...(labels.get(target) ?? []), literals[index]])
  })
  out.costs.pay()
  const { path } = out.knownTags
  const follow = (target: BlockId): void => {
    out.knownTags.path = path
    jump(target)
  }
  const isShort = targets.length <= 2
  if (!isShort) out.structure(`switch(${value}){`)
  for (const [target, cases] of labels) {
    out.structure(
      isShort
        ? `if(${cases.map((literal) => `${value}===${literal}`).join('||')}){`
        : `${cases.map((literal) => `case ${literal}:`).join('')}{`,
    )
    follow(target)
    out.structure('}')
  }
  if (!isShort) out.structure('}')
  follow(otherwise)
}
