/** A function with a body, which is translated on its first call in each form, and again once it is hot. */

import type { FunctionId } from '../../bundle/ids.ts'
import type { Body } from '../../bundle/mir.ts'
import { checkTargetFeatures } from '../checks/target-features.ts'
import type { BodyOwner } from '../compile/context.ts'
import type { Form } from '../compile/frame.ts'
import { observedCalls } from '../observe/calls.ts'
import { Linked, routineCallable } from '../runtime/callables.ts'
import { TailCall } from '../runtime/frames.ts'
import { type Callable, CallRequest, type ResumableFunction, type Routine } from '../threads/routine.ts'
import type { Slot, SlotFunction } from '../values/slots.ts'
import type { Program } from './program.ts'

/** Loading optimised code that an earlier run has kept costs far less than making it, so it is done sooner. */
const HEAT_FOR_KEPT_CODE = 40
const NEVER = 2 ** 30

export class MirFunction extends Linked implements BodyOwner {
  heat = 0
  /** Past these, the first translation of each form calls `warm`. */
  directLimit: number
  resumableLimit: number
  hasRun = false
  isOptimized = false
  private readonly program: Program
  private readonly id: FunctionId
  private decoded: Body | null = null
  private directForm: SlotFunction | null = null
  private resumableForm: ResumableFunction | null = null
  /** The body alone, in the forms that have been made, if it may return a `TailCall` for its caller to make. */
  private tailCalling: Partial<Record<Form, never>> | null = null

  constructor(program: Program, id: FunctionId) {
    super()
    this.program = program
    this.id = id
    this.directLimit = Math.min(HEAT_FOR_KEPT_CODE, program.mode.optimizeAfter)
    this.resumableLimit = this.directLimit
  }

  body(): Body {
    return this.decoded ?? this.program.bundle.body(this.id)
  }

  keptBody(): Body {
    this.decoded ??= this.body()
    return this.decoded
  }

  direct(): SlotFunction {
    if (this.directForm === null) {
      this.directForm = this.translate('direct').direct()
      if (this.directLimit === 0) this.warm('direct')
    }
    return this.directForm
  }

  resumable(): ResumableFunction {
    if (this.resumableForm === null) {
      this.resumableForm = this.translate('resumable').resumable()
      if (this.resumableLimit === 0) this.warm('resumable')
    }
    return this.resumableForm
  }

  /** Puts an optimised function in place for later calls, if one has been kept or is now worth making. */
  warm(form: Form): void {
    const { codeCache, mode, optimizer } = this.program
    const isHot = this.heat >= mode.optimizeAfter
    let faster = optimizer && codeCache.keptOptimized<never>(this.id, form)
    if (isHot) faster ??= codeCache.optimize<never>(this.id, form)
    this[`${form}Limit`] = isHot || faster !== null ? NEVER : mode.optimizeAfter
    if (faster === null) return
    this.isOptimized = true
    if (form === 'direct') this.run = this.directForm = faster
    else this.start = this.resumableForm = faster
  }

  /** What a chain of tail calls goes through, so that it needs no stack. */
  withoutTailCalls(): Callable {
    const bodyIn = <Whole>(form: Form, whole: Whole): Whole => this.tailCalling?.[form] ?? whole
    return {
      direct: () => bodyIn('direct', this.direct()),
      resumable: () => bodyIn('resumable', this.resumable()),
    }
  }

  /** Only the form that is asked for can be used. */
  private translate(form: Form): Callable {
    const { bundle, codeCache, mode } = this.program
    const info = bundle.function(this.id)
    checkTargetFeatures(bundle.manifest.target, info)
    const { run, hasTailCalls } = codeCache.function<never>(this.id, form)
    this.hasRun = true
    if (hasTailCalls) this.tailCalling = { ...this.tailCalling, [form]: run }
    const whole: Callable = hasTailCalls
      ? routineCallable((...args) => followTailCalls(this, args))
      : { direct: () => run, resumable: () => run }
    return mode.observesCalls ? observedCalls(whole, info) : whole
  }
}

/** Makes each call of a chain in turn. */
function* followTailCalls(first: Callable, args: readonly Slot[]): Routine<Slot> {
  let next: unknown = new TailCall(first, args)
  while (next instanceof TailCall) {
    const { target } = next
    next = yield new CallRequest(
      target instanceof MirFunction ? target.withoutTailCalls() : target,
      next.args,
    )
  }
  return next as Slot
}
