/** Generated functions that outlive the process. One that is found runs with no decoding of its body. */

import type { FunctionInfo } from '../../bundle/bundle.ts'
import type { FunctionId, TypeId } from '../../bundle/ids.ts'
import { evaluateFactory, type Written } from '../code/scope.ts'
import type { Translator } from '../compile/context.ts'
import type { Form } from '../compile/frame.ts'
import { type WrittenFunction, writeFunction } from '../compile/translate.ts'
import type { Optimized, Optimizer } from '../optimize/optimizer.ts'
import { LazyCallable, once } from '../runtime/callables.ts'
import type { Cleanup } from '../runtime/unwinding.ts'
import type { CodeStore } from './code-store.ts'
import type { KeptRecipe } from './kept-recipes.ts'
import { followRecipe, keepRecipe } from './kept-recipes.ts'
import type { Keys } from './keys.ts'

/** Two values of a function's scope are its own: the number of its first site, and its clean-up. */
type FunctionRecipe = KeptRecipe | 'first-site' | 'cleanup'
/** `inlined` holds the keys of the callees that the optimiser chose. */
type FunctionNotes = [recipes: FunctionRecipe[], siteCount: number, hasTailCalls: boolean, inlined: number[]]

export interface Translated<Run> {
  readonly run: Run
  readonly hasTailCalls: boolean
}

export class CodeCache {
  private readonly program: Translator
  private readonly optimizer: Optimizer | null
  private readonly store: CodeStore | undefined
  private readonly keys: Keys

  constructor(program: Translator, optimizer: Optimizer | null, store: CodeStore | undefined, keys: Keys) {
    this.program = program
    this.optimizer = optimizer
    // Translation for coverage also hands out the counters.
    this.store = program.mode.coverage ? undefined : store
    this.keys = keys
  }

  /** A function as its own MIR has it. */
  function<Run>(id: FunctionId, form: Form): Translated<Run> {
    const { program } = this
    const name = `${form} ${this.keys.name('functions', id)}`
    const info = program.bundle.function(id)
    const write = (): WrittenFunction => writeFunction(program, info, program.linker.mir(id).body(), form)
    // The leaves that are copied into it call nothing.
    return this.load<Run>(name, write, info) ?? this.keep(name, write(), [])
  }

  /** Null unless an earlier run found the function hot. */
  keptOptimized<Run>(id: FunctionId, form: Form): Run | null {
    const { program } = this
    const write = (inlined: readonly FunctionId[]): WrittenFunction => {
      const info = program.bundle.function(id)
      const optimized = (this.optimizer as Optimizer).optimize(info, (callee) => inlined.includes(callee))
      return writeFunction(program, info, (optimized as Optimized).body, form)
    }
    return this.load<Run>(this.optimizedName(id, form), write)?.run ?? null
  }

  /** Null if the optimiser leaves the function alone. */
  optimize<Run>(id: FunctionId, form: Form): Run | null {
    const { program } = this
    const info = program.bundle.function(id)
    const optimized = this.optimizer?.optimize(info)
    if (!optimized) return null
    const written = writeFunction(program, info, optimized.body, form)
    return this.keep<Run>(this.optimizedName(id, form), written, optimized.inlined).run
  }

  /** A generated function that has no sites. */
  helper<Helper>(kind: 'load' | 'store', type: TypeId, write: () => Written): Helper {
    const name = `${kind} ${this.keys.name('types', type)}`
    const whole = (): WrittenFunction => ({
      ...write(),
      cleanup: null,
      firstSite: -1,
      siteCount: 0,
      hasTailCalls: false,
    })
    return (this.load<Helper>(name, whole) ?? this.keep<Helper>(name, whole(), [])).run
  }

  private optimizedName(id: FunctionId, form: Form): string {
    return `optimized ${form} ${this.keys.name('functions', id)}`
  }

  /**
   * Positions differ from bundle to bundle, so none is kept. Translation is deterministic: doing it again, when a
   * site is first looked at or a panic comes, finds them and the variables that the kept code hands over.
   */
  private load<Run>(
    name: string,
    write: (inlined: readonly FunctionId[]) => WrittenFunction,
    caller: FunctionInfo | null = null,
  ): Translated<Run> | null {
    const { keys, program } = this
    // Whoever asks to see translations is to see them all.
    const kept = program.onTranslated ? undefined : this.store?.find(name)
    if (kept === undefined) return null
    const notes = JSON.parse(kept.notes) as FunctionNotes
    const inlined = notes[3].map((key) => keys.find('functions', key) ?? -1)
    if (inlined.includes(-1)) return null
    const again = once(() => write(inlined))
    const values: unknown[] = []
    for (const recipe of notes[0]) {
      if (recipe === 'first-site')
        values.push(program.sites.reserve(notes[1], () => again().firstSite, caller))
      else if (recipe === 'cleanup') values.push(new LazyCallable(() => again().cleanup as Cleanup))
      else values.push(followRecipe(program.recipes, recipe, keys))
    }
    if (values.includes(undefined)) return null
    return { run: evaluateFactory(kept.source)(...values) as Run, hasTailCalls: notes[2] }
  }

  private keep<Run>(name: string, written: WrittenFunction, inlined: readonly FunctionId[]): Translated<Run> {
    const { keys, store } = this
    const { scope, firstSite, siteCount, cleanup, hasTailCalls } = written
    const source = scope.factorySource(written.source)
    const values = scope.values()
    if (store !== undefined) {
      const recipes = values.map((value): FunctionRecipe | undefined => {
        if (value === firstSite) return 'first-site'
        return value === cleanup ? 'cleanup' : keepRecipe(this.program.recipes, value, keys)
      })
      const notes = [recipes, siteCount, hasTailCalls, inlined.map((id) => keys.key('functions', id))]
      if (!recipes.includes(undefined)) store.add(name, source, JSON.stringify(notes))
    }
    return { run: evaluateFactory(source)(...values) as Run, hasTailCalls }
  }
}
