/** A function with a body, which is translated on its first call in each form. */

import type { FunctionInfo } from '../../bundle/bundle.ts'
import { checkTargetFeatures } from '../checks/target-features.ts'
import type { Form } from '../compile/frame.ts'
import { writeFunction } from '../compile/translate.ts'
import { machine } from '../machine.ts'
import { observedCalls } from '../observe/calls.ts'
import { type Callable, CallRequest, type ResumableFunction, type Routine } from '../threads/routine.ts'
import type { Slot, SlotFunction } from '../values/slots.ts'
import { once, routineCallable } from './callables.ts'
import { TailCall } from './frames.ts'
import type { Program } from './program.ts'

export class MirFunction implements Callable {
  /** The body alone, which may return a `TailCall` for its caller to make. */
  readonly body: Callable
  /** The calls and turns of loops that the plain translation has counted. */
  heat = 0
  /** Whether it has been called at all. A function that makes no calls does not count. */
  hasRun = false
  /** The fastest direct form that there is. Optimised code calls this, and so skips the plain one. */
  fastest: SlotFunction = (...slots) => {
    this.fastest = (this.optimizedForms.direct as SlotFunction) ?? this.direct()
    return this.fastest(...slots)
  }
  /** The same for generators, where going through the plain form would cost a second generator. */
  fastestResumable: ResumableFunction = (...slots) => {
    this.fastestResumable = (this.optimizedForms.resumable as ResumableFunction) ?? this.resumable()
    return this.fastestResumable(...slots)
  }
  private readonly optimizedForms: Partial<Record<Form, unknown>> = {}
  private readonly program: Program
  private readonly info: FunctionInfo
  private directForm: SlotFunction | undefined
  private resumableForm: ResumableFunction | undefined
  private hasTailCalls = false

  constructor(program: Program, info: FunctionInfo) {
    this.program = program
    this.info = info
    this.body = {
      direct: once(() => this.translate<SlotFunction>('direct')),
      resumable: once(() => this.translate<ResumableFunction>('resumable')),
    }
  }

  direct(): SlotFunction {
    this.directForm ??= this.whole('direct').direct()
    return this.directForm
  }

  resumable(): ResumableFunction {
    this.resumableForm ??= this.whole('resumable').resumable()
    return this.resumableForm
  }

  /** Null if there is to be no optimised form, or if this run is not to use one. */
  optimized(form: Form): unknown {
    if (!machine.usesOptimizedCode) return null
    const forms = this.optimizedForms
    if (forms[form] === undefined) {
      const body = this.program.optimizer?.optimize(this.info)
      const written = body && writeFunction(this.program, this.info, body, form)
      forms[form] = written ? written.scope.instantiate(written.source) : null
      if (body && form === 'direct') this.fastest = forms.direct as SlotFunction
      if (body && form === 'resumable') this.fastestResumable = forms.resumable as ResumableFunction
    }
    return forms[form]
  }

  private whole(form: Form): Callable {
    this.body[form]()
    const whole = this.hasTailCalls ? routineCallable((...args) => followTailCalls(this, args)) : this.body
    return this.program.mode.observesCalls ? observedCalls(whole, this.info) : whole
  }

  private translate<Translated>(form: Form): Translated {
    const { program, info } = this
    checkTargetFeatures(program.bundle.manifest.target, info)
    const { run, hasTailCalls } = program.codeCache.function<Translated>(info, form)
    this.hasTailCalls = hasTailCalls
    this.hasRun = true
    return run
  }
}

/** Makes each call of a chain in turn, so that the chain needs no stack. */
function* followTailCalls(first: Callable, args: readonly Slot[]): Routine<Slot> {
  let next: unknown = new TailCall(first, args)
  while (next instanceof TailCall) {
    next = yield new CallRequest(
      next.target instanceof MirFunction ? next.target.body : next.target,
      next.args,
    )
  }
  return next as Slot
}
