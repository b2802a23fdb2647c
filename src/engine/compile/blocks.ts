/** A block: its statements, and the terminator that says where control goes next. */

import type { BlockId } from '../../bundle/ids.ts'
import type { Terminator } from '../../bundle/mir.ts'
import { undefinedBehavior, unsupported } from '../finding.ts'
import { intLiteral, wrap } from '../numeric/int.ts'
import { raise } from '../program/frames.ts'
import { terminatingFunction } from '../program/unwinding.ts'
import { callExpression, emitCall, emitDrop, knownCallCode, readArguments, tailCallCode } from './calls.ts'
import { emitUseCheck } from './casts.ts'
import type { BlockEmitter } from './control-flow.ts'
import type { FlowGraph } from './flow-graph.ts'
import type { FrameWriter } from './frame.ts'
import { readOperand, shapeOfOperand } from './operands.ts'
import type { Code } from './scope.ts'
import { emitStatement } from './statements.ts'
import type { StepCosts } from './step-costs.ts'

type Jump = (target: BlockId) => void

export function unreachable(): unknown {
  return undefinedBehavior('unreachable', 'the program reached code that it declared unreachable')
}

export function returnedFromNever(): unknown {
  return undefinedBehavior('unreachable', 'a function returned that was declared never to return')
}

/** `leave` readies the function's result before its exit. It may be given a tail call to return. */
export function blockEmitter(
  out: FrameWriter,
  graph: FlowGraph,
  costs: StepCosts | null,
  leave: (tailCall?: Code) => void,
): BlockEmitter {
  return (id, jump) => {
    const { statements, terminator } = out.body.blocks[id]
    if (graph.predecessors[id].length !== 1 || graph.successors[graph.predecessors[id][0]].length > 1)
      out.forgetSite()
    for (const statement of statements) out.at(statement.span, () => emitStatement(out, statement))
    emitTerminator(out, terminator, leave, (target) => {
      const steps = costs?.edge(id, target) ?? 0
      if (steps > 0) {
        out.anywhere(terminator.span, () => out.emitPoll(steps))
        if (out.countsHeat) out.emit(`${out.self}.heat++`)
      }
      jump(target)
    })
  }
}

function emitTerminator(
  out: FrameWriter,
  terminator: Terminator,
  leave: (tailCall?: Code) => void,
  jump: Jump,
): void {
  const { scope } = out
  const { span } = terminator
  const fail = (finding: () => unknown): void => out.at(span, () => out.emit(`throw ${scope.call(finding)}`))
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
      out.atCall(span, out.layout.positionOf(span).span, terminator.unwind, () =>
        emitDrop(out, terminator.place, terminator.glue),
      )
      jump(terminator.target)
      break
    case 'assert': {
      const { panic, expected } = terminator
      const condition = readInto(out, terminator, terminator.condition)
      out.structure(`if(${condition}!==${expected ? 1 : 0}){`)
      out.atCall(span, panic.location, terminator.unwind, () => {
        out.emit(callExpression(out, panic, readArguments(out, panic)))
        out.emit(`throw ${scope.call(returnedFromNever)}`)
      })
      out.structure('}')
      out.forgetSite()
      jump(terminator.target)
      break
    }
    case 'unsupported':
      out.at(span, () => out.emit(scope.call(raise, scope.use(unsupported(terminator.reason)))))
      break
  }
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
  const { type } = shapeOfOperand(out, operand)
  const value = readInto(out, terminator, operand)
  out.at(terminator.span, () => emitUseCheck(out, type, value))
  const labels = new Map<BlockId, Code[]>()
  targets.forEach((target, index) => {
    const bits = type.kind === 'int' && type.signed ? wrap(values[index], type.size * 8, true) : values[index]
    if (target !== otherwise) labels.set(target, [...(labels.get(target) ?? []), intLiteral(bits)])
  })
  const isShort = targets.length <= 2
  if (!isShort) out.structure(`switch(${value}){`)
  for (const [target, literals] of labels) {
    out.structure(
      isShort
        ? `if(${literals.map((literal) => `${value}===${literal}`).join('||')}){`
        : `${literals.map((literal) => `case ${literal}:`).join('')}{`,
    )
    jump(target)
    out.structure('}')
  }
  if (!isShort) out.structure('}')
  out.forgetSite()
  jump(otherwise)
}
