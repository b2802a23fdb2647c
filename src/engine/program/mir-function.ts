/** A function with a body, which is translated on its first call in each form, and again once it is hot. */
import type { FunctionInfo } from '../../bundle/bundle.ts'
import type { Body } from '../../bundle/mir.ts'
import { checkTargetFeatures } from '../checks/target-features.ts'
import type { Form } from '../compile/frame.ts'
import { observedCalls } from '../observe/calls.ts'
import { type Callable, CallRequest, type ResumableFunction, type Routine } from '../threads/routine.ts'
import type { Slot, SlotFunction } from '../values/slots.ts'
import { Linked, routineCallable } from './callables.ts'
import { TailCall } from './frames.ts'
import type { Program } from './program.ts'

export class MirFunction extends Linked {
  /** The calls and turns of loops that the first translation has counted. */
  heat = 0
  /** Whether it has been called at all. Some functions do not count their heat. */
  hasRun = false
  private readonly program: Program
  private readonly info: FunctionInfo
  private decoded: Body | null = null
  private directForm: SlotFunction | null = null
  private resumableForm: ResumableFunction | null = null
  /** The body alone, if it may return a `TailCall` for its caller to make. */
  private tailCalling: Callable | null = null
  private hasOptimizedDirect = false
  private hasOptimizedResumable = false

  constructor(program: Program, info: FunctionInfo) {
    super()
    this.program = program
    this.info = info
  }

  body(): Body {
    return this.decoded ?? this.program.bundle.body(this.info.id)
  }

  /** Keeps the body: one that is looked at before its first call is short, and is often asked for again. */
  smallBody(): Body {
    this.decoded ??= this.body()
    return this.decoded
  }

  direct(): SlotFunction {
    if (this.directForm === null) {
      this.directForm = this.whole('direct').direct()
      if (this.program.mode.optimizeAfter === 0) this.optimizeDirect()
    }
    return this.directForm
  }

  resumable(): ResumableFunction {
    if (this.resumableForm === null) {
      this.resumableForm = this.whole('resumable').resumable()
      if (this.program.mode.optimizeAfter === 0) this.optimizeResumable()
    }
    return this.resumableForm
  }

  /** The first translation calls this once it is hot. Later calls get the optimised function. */
  optimizeDirect(): void {
    if (this.hasOptimizedDirect) return
    this.hasOptimizedDirect = true
    this.directForm = this.program.codeCache.optimized<SlotFunction>(this.info, 'direct') ?? this.directForm
    this.run = this.direct()
  }

  optimizeResumable(): void {
    if (this.hasOptimizedResumable) return
    this.hasOptimizedResumable = true
    this.resumableForm =
      this.program.codeCache.optimized<ResumableFunction>(this.info, 'resumable') ?? this.resumableForm
    this.start = this.resumable()
  }

  /** What a chain of tail calls goes through, so that it needs no stack. */
  withoutTailCalls(): Callable {
    return {
      direct: () => this.direct() && (this.tailCalling ?? this).direct(),
      resumable: () => this.resumable() && (this.tailCalling ?? this).resumable(),
    }
  }

  private whole(form: Form): Callable {
    const { program, info } = this
    checkTargetFeatures(program.bundle.manifest.target, info)
    const { run, hasTailCalls } = program.codeCache.function<never>(info, form)
    this.hasRun = true
    let whole: Callable = { direct: () => run, resumable: () => run }
    if (hasTailCalls) {
      this.tailCalling = { ...(this.tailCalling ?? whole), [form]: () => run }
      whole = routineCallable((...args) => followTailCalls(this, args))
    }
    return program.mode.observesCalls ? observedCalls(whole, info) : whole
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
