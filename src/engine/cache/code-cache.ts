/** Generated functions that outlive the process. One that is found runs with no decoding of its body. */
import type { FunctionInfo } from '../../bundle/bundle.ts'
import type { SpanId } from '../../bundle/ids.ts'
import type { Unwind } from '../../bundle/mir.ts'
import type { Form } from '../compile/frame.ts'
import { type Code, evaluateFactory, type Scope, type Written } from '../compile/scope.ts'
import { writeFunction } from '../compile/translate.ts'
import { LazyCallable } from '../program/callables.ts'
import type { Program } from '../program/program.ts'
import type { Cleanup } from '../program/unwinding.ts'
import type { CodeStore } from './code-store.ts'
import type { Recipe } from './recipes.ts'

type KeptSite = [span: SpanId, location: SpanId | null, unwind: Unwind]

/** Two values of a function's scope are its own: the number of its first site, and its clean-up. */
type FunctionRecipe = Recipe | 'first-site' | 'cleanup'
type FunctionNotes = [recipes: FunctionRecipe[], sites: KeptSite[], hasTailCalls: boolean]

export interface TranslatedFunction<Translated> {
  readonly run: Translated
  readonly hasTailCalls: boolean
}

export class CodeCache {
  private readonly program: Program
  private readonly store: CodeStore | undefined

  constructor(program: Program, store: CodeStore | undefined) {
    this.program = program
    // Translation for coverage also hands out the counters.
    this.store = program.mode.coverage ? undefined : store
  }

  /** A function as its own MIR has it. */
  function<Translated>(info: FunctionInfo, form: Form): TranslatedFunction<Translated> {
    const key = `${form} ${info.id}`
    // Whoever asks to see translations is to see them all.
    const kept = this.program.onTranslated ? undefined : this.store?.find(key)
    if (kept === undefined) return this.translate(key, info, form)

    const { sites, recipes, linker } = this.program
    const [ownRecipes, ownSites, hasTailCalls] = JSON.parse(kept.notes) as FunctionNotes
    const firstSite = sites.next
    for (const site of ownSites)
      sites.add({ function: info, span: site[0], location: site[1], unwind: site[2], inlinedAt: null })
    const values = ownRecipes.map((recipe) => {
      if (recipe === 'first-site') return firstSite
      if (recipe !== 'cleanup') return recipes.make(recipe)
      // Translation is deterministic, so doing it again finds the variables that the kept code hands over.
      return new LazyCallable(
        () => writeFunction(this.program, info, linker.mir(info.id).body(), form).cleanup as Cleanup,
      )
    })
    return { run: evaluateFactory(kept.source)(...values) as Translated, hasTailCalls }
  }

  /** Null if the optimiser leaves the function alone. */
  optimized<Translated>(info: FunctionInfo, form: Form): Translated | null {
    const body = this.program.optimizer?.optimize(info)
    if (!body) return null
    const { scope, source } = writeFunction(this.program, info, body, form)
    return scope.instantiate(source)
  }

  /** A generated function that has no sites, such as the loader of a type. */
  helper<Helper>(key: string, write: () => Written): Helper {
    const { recipes } = this.program
    const kept = this.store?.find(key)
    if (kept !== undefined) {
      const values = (JSON.parse(kept.notes) as Recipe[]).map((recipe) => recipes.make(recipe))
      return evaluateFactory(kept.source)(...values) as Helper
    }
    const { scope, source } = write()
    const ownRecipes = scope.values().map((value) => recipes.of(value))
    return this.keep(key, scope, source, ownRecipes.includes(undefined) ? null : ownRecipes)
  }

  private translate<Translated>(key: string, info: FunctionInfo, form: Form): TranslatedFunction<Translated> {
    const { sites, recipes, linker } = this.program
    const body = linker.mir(info.id).body()
    const hasTailCalls = body.blocks.some(({ terminator }) => terminator.kind === 'tail-call')
    const firstSite = sites.next
    const { scope, source, cleanup } = writeFunction(this.program, info, body, form)
    if (this.store === undefined) return { run: scope.instantiate(source), hasTailCalls }

    const ownRecipes = scope.values().map((value): FunctionRecipe | undefined => {
      if (value === firstSite) return 'first-site'
      return value === cleanup ? 'cleanup' : recipes.of(value)
    })
    const ownSites = sites
      .since(firstSite)
      .map(({ span, location, unwind }): KeptSite => [span, location, unwind])

    const notes = ownRecipes.includes(undefined) ? null : [ownRecipes, ownSites, hasTailCalls]
    return { run: this.keep(key, scope, source, notes), hasTailCalls }
  }

  /** `notes` is null if some value has no recipe. */
  private keep<Made>(key: string, scope: Scope, source: Code, notes: unknown[] | null): Made {
    const factory = scope.factorySource(source)
    if (notes !== null) this.store?.add(key, factory, JSON.stringify(notes))
    return evaluateFactory(factory)(...scope.values()) as Made
  }
}
