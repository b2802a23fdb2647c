/** The ends of a function. Each ends its protectors, and then its locals. */
import type { TerminateReason } from '../../bundle/mir.ts'
import { NO_REGISTERS } from '../operations/operation.ts'
import type { Block, Register } from '../operations/procedure.ts'
import { rules } from '../primitives/rules.ts'
import { terminatingFunction } from '../runtime/unwinding.ts'
import { spillLastsForFrame } from './dropped-locals.ts'
import { isSpilled, spillOf } from './drops.ts'
import type { FrameBuilder } from './frame.ts'

function releaseFrame(out: FrameBuilder, isUnwinding: boolean): void {
  const { protectors, storage, body } = out
  for (let at = protectors.length - 1; at >= 0; at--) {
    const { register, isList } = protectors[at]
    if (isList) out.perform(rules.releaseAll, register)
    else out.add('release', NO_REGISTERS, [register], null)
  }
  for (let local = 0; local < body.locals.length; local++) {
    if (storage.inMemory[local]) out.endLocal(out.allocationOf(local))
  }
  for (let block = 0; block < body.blocks.length; block++) {
    const { terminator, cleanup } = body.blocks[block]
    if (terminator.kind !== 'drop' || !isSpilled(out, terminator.place)) continue
    // A spill that ends with its drop is left only if that drop unwinds.
    if (isUnwinding || (!cleanup && spillLastsForFrame(body, terminator.place, cleanup)))
      out.endLocal(spillOf(out, terminator.place, block))
  }
}

export function lowerReturn(out: FrameBuilder, results: Register[]): void {
  const leave = (values: Register[]): void => {
    releaseFrame(out, false)
    out.add('return', NO_REGISTERS, values, null)
  }
  if (!out.protectsLate) {
    leave(results)
    return
  }
  // It has to wait until every block has been lowered, and so every protector is known.
  const held = out.procedure.variables(results.length)
  const { span } = out
  out.move(held, results)
  out.jump(
    out.later(() => {
      out.moveTo(span)
      leave(held)
    }),
  )
}

/** It has no position of its own: a fault in it lies at the call or the `resume` that led to it. */
export function unwindingExit(out: FrameBuilder): Block {
  out.unwindingExit ??= out.later(() => {
    out.forgetPosition()
    releaseFrame(out, true)
    out.add('resume', NO_REGISTERS, NO_REGISTERS, null)
  })
  return out.unwindingExit
}

/** Calls the function of `std` that explains why unwinding has to stop, and aborts. */
export function terminate(out: FrameBuilder, reason: TerminateReason): void {
  const [returned, unwound] = [out.procedure.block(), out.procedure.block()]
  const call = { callee: terminatingFunction(out.program, reason), count: 0 }
  out.add('call', NO_REGISTERS, NO_REGISTERS, call, [returned, unwound])
  out.block = returned
  out.fail(rules.rejectReturn)
  out.block = unwound
  out.fail(rules.rejectUnwinding)
}
