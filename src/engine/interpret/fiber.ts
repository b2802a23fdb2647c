/**
 * Runs a stack of interpreted frames. A call between two of them uses no JavaScript stack, so the same code serves
 * the thread on the native stack and those on the trampoline.
 */
import { UNWINDING } from '../finding.ts'
import type { Call } from '../operations/operation.ts'
import { outOfFuel, preemptIfDue } from '../runtime/frames.ts'
import { type Callable, type Routine, SUSPEND } from '../threads/routine.ts'
import { MOST_DEPTH, stackOverflow } from '../threads/shadow-stack.ts'
import { registers } from '../values/registers.ts'
import type { Slot } from '../values/slots.ts'
import type { Code, Loop } from './code.ts'
import { Departed, Frame, Interpreted } from './frame.ts'
import { receive } from './handlers.ts'
import { gather, growValues, type Instruction, type Values } from './instruction.ts'

/** The limit itself is looked at as the steps pass. Functions of `std` alone can go past it unseen. */
const DEPTH_OF_NO_RETURN = 1.5 * MOST_DEPTH

export function pushFrame(owner: Interpreted, code: Code, caller: Frame | null): Frame {
  const depth = ++registers.depth
  if (depth > DEPTH_OF_NO_RETURN) throw stackOverflow()
  return new Frame(owner, code, caller, depth)
}

export function setArguments(frame: Frame, args: Values): Frame {
  const { parameters } = frame.code.procedure
  for (let slot = 0; slot < parameters.length; slot++) frame.values[parameters[slot]] = args[slot]
  return frame
}

/** Leaves all but the first of a function's results in the shared registers. */
export function sendResults({ inputs }: Instruction, values: Values): Slot {
  if (inputs.length > 3) registers.setResults(gather(values, inputs))
  else if (inputs.length > 1) {
    registers.r1 = values[inputs[1]]
    if (inputs.length > 2) registers.r2 = values[inputs[2]]
  }
  return inputs.length > 0 ? values[inputs[0]] : undefined
}

/** On the native stack. Gives the first slot of the frame's result. */
export function runFrame(frame: Frame): Slot {
  const fiber = new Fiber(frame, true)
  fiber.advance()
  return fiber.result
}

/** The same on the trampoline. */
export function* driveFrame(frame: Frame): Routine<Slot> {
  const fiber = new Fiber(frame, false)
  for (let request = fiber.advance(); request !== null; request = fiber.advance()) {
    let answer: Slot
    try {
      answer = yield request
    } catch (error) {
      fiber.fail(error)
      continue
    }
    fiber.answer(answer)
  }
  return fiber.result
}

type Request = Routine<unknown> | typeof SUSPEND

class Fiber {
  result: Slot = undefined
  /** The innermost. Null once the outermost has returned. */
  private frame: Frame | null
  private readonly isDirect: boolean

  constructor(frame: Frame, isDirect: boolean) {
    this.frame = frame
    this.isDirect = isDirect
  }

  /** Runs until the outermost frame returns, and then gives null; or until the trampoline is needed. */
  advance(): Request | null {
    const { sites } = registers
    for (let { frame } = this; frame !== null; frame = this.frame) {
      const { values, depth } = frame
      if (values.length < frame.code.initial.length) growValues(values, frame.code.initial)
      let { at } = frame
      for (;;) {
        if (at.site !== 0) sites[depth] = at.site
        if (at.run === null) break
        at = at.run(at, values)
      }
      frame.at = at
      if (at.exit === 'return') {
        this.return(frame, at)
      } else {
        const request = at.exit === 'call' ? this.call(frame, at) : this.leaveOtherwise(frame, at)
        if (request !== null) return request
      }
    }
    return null
  }

  /** What the innermost frame was waiting for has come. */
  answer(first: unknown): void {
    const frame = this.frame as Frame
    const { at, values } = frame
    if (at.exit !== 'hot-loop') {
      receive(at.outputs, values, first)
      frame.at = at.next
    } else if (first instanceof Departed) {
      const { block, registers: targets } = first.departure
      growValues(values, frame.code.initial)
      for (let slot = 0; slot < targets.length; slot++) values[targets[slot]] = first.values[slot]
      registers.depth = frame.depth
      frame.at = frame.code.startOf(block)
    } else {
      this.frame = frame.caller
      if (frame.caller === null) this.result = first as Slot
      else this.answer(first)
    }
  }

  /** What it was waiting for has thrown. Optimised code that has taken a frame over also cleans it up. */
  fail(error: unknown): void {
    if (error !== UNWINDING) throw error
    const frame = this.frame as Frame
    this.unwindInto(frame.at.exit === 'hot-loop' ? frame.caller : frame)
  }

  private call(frame: Frame, at: Instruction): Request | null {
    const call = at.detail as Call
    const { values } = frame
    const callee: Callable = call.callee ?? values[at.a]
    call.count++
    const code = callee instanceof Interpreted ? callee.enter(frame) : null
    if (code === null) return this.callOut(callee, gather(values, at.inputs))
    const entered = pushFrame(callee as Interpreted, code, frame)
    const { parameters } = code.procedure
    const { inputs } = at
    const own = entered.values
    for (let slot = 0; slot < parameters.length; slot++) own[parameters[slot]] = values[inputs[slot]]
    this.frame = entered
    return null
  }

  private callOut(callee: Callable, args: Values): Request | null {
    let first: unknown
    try {
      if (!this.isDirect && !callee.neverSuspends) return callee.resumable()(...args)
      first = callee.direct()(...args)
    } catch (error) {
      this.fail(error)
      return null
    }
    this.answer(first)
    return null
  }

  private return({ caller, values, depth }: Frame, at: Instruction): void {
    registers.depth = depth - 1
    this.frame = caller
    if (caller === null) {
      this.result = sendResults(at, values)
      return
    }
    const { inputs } = at
    const { outputs, next } = caller.at
    const own = caller.values
    for (let slot = 0; slot < outputs.length; slot++) own[outputs[slot]] = values[inputs[slot]]
    caller.at = next
  }

  private leaveOtherwise(frame: Frame, at: Instruction): Request | null {
    switch (at.exit) {
      case 'preempt':
        if (this.isDirect) preemptIfDue()
        else if (outOfFuel()) return SUSPEND
        frame.at = at.next
        return null
      case 'hot-loop':
        return this.enterLoop(frame, at)
      case 'resume':
        this.unwindInto(frame.caller)
        return null
      default:
        throw new Error('an operation that should have ended the run did not')
    }
  }

  private enterLoop(frame: Frame, at: Instruction): Request | null {
    const entry = frame.owner?.enterLoop(at.detail as Loop, frame) ?? null
    if (entry === null) {
      frame.at = at.next
      return null
    }
    growValues(frame.values, frame.code.initial)
    // The optimised code takes the frame's place on the shadow stack.
    registers.depth = frame.depth - 1
    return this.callOut(entry.target, gather(frame.values, entry.parameters))
  }

  /** A panic has reached the call that `waiting` waits at. */
  private unwindInto(waiting: Frame | null): void {
    let frame = waiting
    while (frame !== null && frame.at.other === null) frame = frame.caller
    if (frame === null) throw UNWINDING
    registers.depth = frame.depth
    frame.at = frame.at.other as Instruction
    this.frame = frame
  }
}

/** For a procedure that calls nothing and has no position, and so needs no frame. */
export function runHelper({ initial, entry, procedure }: Code, args: Values): Slot {
  const values = initial.slice()
  const { parameters } = procedure
  for (let slot = 0; slot < parameters.length; slot++) values[parameters[slot]] = args[slot]
  let at = entry
  while (at.run !== null) at = at.run(at, values)
  return sendResults(at, values)
}
