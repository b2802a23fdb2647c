/** The optimised code of a function or of a loop. Each form is emitted, or loaded, when it is first called. */
import type { FunctionInfo } from '../../bundle/bundle.ts'
import { type Emitted, emitFunction, type Form } from '../emit/function.ts'
import type { Loop } from '../interpret/code.ts'
import type { Register } from '../operations/procedure.ts'
import type { Optimizable } from '../optimize/optimizable.ts'
import { type Optimized, optimize, type Request } from '../optimize/optimizer.ts'
import { plainCallable } from '../runtime/callables.ts'
import type { Callable, ResumableFunction } from '../threads/routine.ts'
import type { SlotFunction } from '../values/slots.ts'
import type { Program } from './program.ts'

type Owner = Optimizable & { readonly info: FunctionInfo }

function maySuspend({ draft }: Optimized): boolean {
  return draft.blocks.some(({ operations }) =>
    operations.some(({ kind }) => kind === 'call' || kind === 'poll'),
  )
}

export class HotCode implements Callable {
  private readonly program: Program
  private readonly owner: Owner
  private readonly request: Request
  private optimized: Optimized | null = null
  private directForm: SlotFunction | null = null
  private resumableForm: ResumableFunction | null = null

  private constructor(program: Program, owner: Owner, request: Request) {
    this.program = program
    this.owner = owner
    this.request = request
  }

  static ofFunction(program: Program, owner: Owner): HotCode {
    owner.optimizedSize = 1
    return new HotCode(program, owner, { loopHead: null, runs: owner.calls - 1 })
  }

  static ofLoop(program: Program, owner: Owner, { head, turns }: Loop): HotCode {
    return new HotCode(program, owner, { loopHead: head.index, runs: turns })
  }

  /** Shows the code that a function would have with nothing inlined. It is not run. */
  static show(program: Program, owner: Owner): void {
    const code = new HotCode(program, owner, { loopHead: null, runs: 0, decisions: [] })
    program.onTranslated?.(owner.info.name, code.emit(code.optimize(), 'direct').source)
  }

  parameters(): readonly Register[] {
    return this.optimize().parameters
  }

  direct(): SlotFunction {
    this.directForm ??= this.make<SlotFunction>('direct')
    return this.directForm
  }

  resumable(): ResumableFunction {
    this.resumableForm ??= this.make<ResumableFunction>('resumable')
    return this.resumableForm
  }

  private optimize(): Optimized {
    this.optimized ??= optimize(this.program, this.owner, this.request)
    return this.optimized
  }

  private emit({ draft, firstSite }: Optimized, form: Form): Emitted {
    // Kept code may bring a name from another bundle.
    return emitFunction(draft, form, `f${this.owner.info.id}`, firstSite)
  }

  private make<Run>(form: Form): Run {
    const { program, owner, request } = this
    const { codeCache, onTranslated } = program
    // The blocks of a procedure are numbered as they are needed, so a loop has no name that another run would know.
    const isWhole = request.loopHead === null
    const again = (decisions: readonly boolean[]) => {
      const optimized = optimize(program, owner, { ...request, decisions })
      return { optimized, emitted: this.emit(optimized, form) }
    }
    // Whoever asks to see the code is to see it all.
    const kept = isWhole && !onTranslated ? codeCache.load<Run>(owner.info.id, form, again) : null
    if (kept !== null) {
      owner.optimizedSize = kept.size
      return kept.run
    }
    const optimized = this.optimize()
    if (form === 'resumable' && isWhole && !maySuspend(optimized)) {
      owner.neverSuspends = true
      return plainCallable(this.direct()).resumable() as Run
    }
    const emitted = this.emit(optimized, form)
    onTranslated?.(owner.info.name, emitted.source)
    if (isWhole) {
      owner.optimizedSize = optimized.size
      codeCache.keep(owner.info.id, form, { optimized, emitted })
    }
    return emitted.scope.instantiate(emitted.source)
  }
}
