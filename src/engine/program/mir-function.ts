/** A function with a body. It is interpreted from its first call, and optimised once it is hot. */
import type { FunctionInfo } from '../../bundle/bundle.ts'
import type { FunctionId } from '../../bundle/ids.ts'
import { checkTargetFeatures, missingFeatures } from '../checks/target-features.ts'
import { Code, type Loop, NEVER } from '../interpret/code.ts'
import { driveFrame, pushFrame, runFrame, setArguments } from '../interpret/fiber.ts'
import type { Frame, LoopEntry } from '../interpret/frame.ts'
import type { Values } from '../interpret/instruction.ts'
import { lowerFunction } from '../lower/function.ts'
import { observedCalls } from '../observe/calls.ts'
import type { Procedure } from '../operations/procedure.ts'
import { Optimizable } from '../optimize/optimizable.ts'
import { Source } from '../optimize/source.ts'
import type { Callable, ResumableFunction } from '../threads/routine.ts'
import type { SlotFunction } from '../values/slots.ts'
import { HotCode } from './hot-code.ts'
import type { Program } from './program.ts'
import { followingTailCalls } from './tail-calls.ts'
import { hotterCaller, hotterLoop, warmLoopsAround } from './tiering.ts'

/** Loading optimised code that an earlier run has kept costs far less than making it, so it is done sooner. */
const CALLS_FOR_KEPT_CODE = 40
/** A loop that runs fewer turns than this on each call is optimised with its function, for the next call. */
const LEAST_TURNS_PER_CALL = 100

export class MirFunction extends Optimizable {
  readonly info: FunctionInfo
  /** Null until its first call. */
  code: Code | null = null
  private readonly program: Program
  /** Past this many calls, the function is looked at again. */
  private limit = 0
  /** What runs in place of its interpreted body, if anything does. */
  private replacement: Callable | null = null
  private lowered: Procedure | null = null
  private analysed: Source | null = null
  /** Custom MIR breaks what the passes rely on, and a chain of tail calls needs no more speed than it has. */
  private isOnlyInterpreted = false
  private hasTailCalls = false
  private loopEntries: Map<Loop, LoopEntry> | null = null

  constructor(program: Program, id: FunctionId) {
    super()
    this.program = program
    this.info = program.bundle.function(id)
  }

  get isOptimized(): boolean {
    return this.replacement instanceof HotCode
  }

  procedure(): Procedure {
    if (this.lowered === null) {
      const { program, info } = this
      const body = program.bundle.body(info.id)
      this.hasTailCalls = body.blocks.some(({ terminator }) => terminator.kind === 'tail-call')
      const lacksFeatures = missingFeatures(program.bundle.manifest.target, info).length > 0
      this.isOnlyInterpreted = body.irregular || this.hasTailCalls || lacksFeatures
      this.lowered = lowerFunction(program, info, body)
    }
    return this.lowered
  }

  source(): Source | null {
    const procedure = this.procedure()
    if (!this.isOnlyInterpreted) this.analysed ??= new Source(procedure)
    return this.analysed
  }

  enter(caller: Frame | null): Code | null {
    if (++this.calls > this.limit) this.lookAgain(caller)
    return this.replacement === null || this.isHeldBack() ? this.code : null
  }

  direct(): SlotFunction {
    if (this.replacement !== null && !this.isHeldBack()) return this.replacement.direct()
    this.interpretDirectly ??= (...args: Values) => {
      const code = this.enter(null)
      return code === null
        ? this.direct()(...args)
        : runFrame(setArguments(pushFrame(this, code, null), args))
    }
    return this.interpretDirectly
  }

  resumable(): ResumableFunction {
    if (this.replacement !== null && !this.isHeldBack()) return this.replacement.resumable()
    this.interpretResumably ??= (...args: Values) => {
      const code = this.enter(null)
      return code === null
        ? this.resumable()(...args)
        : driveFrame(setArguments(pushFrame(this, code, null), args))
    }
    return this.interpretResumably
  }

  private interpretDirectly: SlotFunction | null = null
  private interpretResumably: ResumableFunction | null = null

  /** Its body alone, which may return a `TailCall` for its caller to make. */
  interpretedBody(): Callable {
    const frameFor = (args: Values): Frame => setArguments(pushFrame(this, this.begin(), null), args)
    return {
      direct:
        () =>
        (...args: Values) =>
          runFrame(frameFor(args)),
      resumable:
        () =>
        (...args: Values) =>
          driveFrame(frameFor(args)),
    }
  }

  /** What a chain of tail calls goes through, so that it needs no stack. */
  withoutTailCalls(): Callable {
    this.procedure()
    return this.hasTailCalls ? this.interpretedBody() : this
  }

  enterLoop(loop: Loop, frame: Frame): LoopEntry | null {
    if (this.program.windows?.isOpen()) return null
    const known = this.loopEntries?.get(loop)
    if (known !== undefined) return known
    const { optimizeAfter } = this.program.mode
    const source = optimizeAfter === null ? null : this.source()
    if (optimizeAfter === null || source === null) {
      loop.lookAgainAfter(NEVER)
      return null
    }
    if (!this.isOptimized && loop.turns < LEAST_TURNS_PER_CALL * this.calls) {
      this.becomeHot(frame.caller, optimizeAfter)
      loop.lookAgainAfter(optimizeAfter)
      return null
    }
    const outer = hotterLoop(loop, frame.code.loops, source, optimizeAfter)
    if (outer !== null) {
      outer.lookAgainAfter(0)
      loop.lookAgainAfter(optimizeAfter)
      return null
    }
    const target = HotCode.ofLoop(this.program, this, loop)
    const entry = { parameters: target.parameters(), target }
    this.loopEntries ??= new Map()
    this.loopEntries.set(loop, entry)
    return entry
  }

  /** Whether it has optimised code that is not to run now. */
  private isHeldBack(): boolean {
    const { windows } = this.program
    return windows !== null && this.isOptimized && windows.isOpen()
  }

  private begin(): Code {
    if (this.code === null) {
      const { bundle, mode } = this.program
      checkTargetFeatures(bundle.manifest.target, this.info)
      this.code = new Code(this.procedure(), Math.min(mode.optimizeAfter ?? NEVER, NEVER))
      if (this.program.showsEachFunction && this.source() !== null) HotCode.show(this.program, this)
    }
    return this.code
  }

  private lookAgain(caller: Frame | null): void {
    const { mode, codeCache } = this.program
    const { optimizeAfter, observesCalls } = mode
    this.begin()
    if (this.replacement === null && (this.hasTailCalls || observesCalls)) {
      const whole = this.hasTailCalls ? followingTailCalls(this) : this.interpretedBody()
      this.replaceBy(observesCalls ? observedCalls(whole, this.info) : whole)
    }
    if (optimizeAfter === null || this.isOnlyInterpreted || this.replacement !== null) {
      this.limit = Number.POSITIVE_INFINITY
    } else if (this.calls > optimizeAfter) {
      this.becomeHot(caller, optimizeAfter)
    } else if (this.calls <= CALLS_FOR_KEPT_CODE) {
      this.limit = Math.min(CALLS_FOR_KEPT_CODE, optimizeAfter)
    } else {
      this.limit = optimizeAfter
      // What is shown must not depend on what an earlier run has kept.
      if (!this.program.showsEachFunction && codeCache.has(this.info.id)) this.optimize()
    }
  }

  /** A caller that is nearly as hot would inline this function, so that one is optimised instead, at first. */
  private becomeHot(caller: Frame | null, optimizeAfter: number): void {
    const { root, rootCaller } = hotterCaller(this, caller, optimizeAfter)
    const isLeftToLoop = warmLoopsAround(rootCaller, optimizeAfter)
    if (!isLeftToLoop) (root as MirFunction).optimize()
    if (!this.isOptimized) this.limit = this.calls + Math.ceil(optimizeAfter / 2)
  }

  private optimize(): void {
    this.replaceBy(HotCode.ofFunction(this.program, this))
    this.program.windows?.onChange(() => this.relink())
  }

  private replaceBy(replacement: Callable): void {
    this.replacement = replacement
    this.limit = Number.POSITIVE_INFINITY
    this.relink()
  }
}
