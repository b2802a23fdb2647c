/** Optimised functions that outlive the process. One that is found runs without going through the passes. */
import type { FunctionId } from '../../bundle/ids.ts'
import { evaluateFactory } from '../code/scope.ts'
import type { Emitted, Form } from '../emit/function.ts'
import { ColdPaths } from '../interpret/cold-paths.ts'
import type { Optimized } from '../optimize/optimizer.ts'
import { once } from '../runtime/callables.ts'
import type { CodeStore } from './code-store.ts'
import type { Keys } from './keys.ts'
import { followRecipe, type Kitchen, type Recipe, recipeOf } from './recipes.ts'

/** Two values of a function's scope are its own: the number of its first site, and its cold paths. */
type FunctionRecipe = Recipe | 'first-site' | 'cold-paths'
/** `decisions` has a digit for each choice of whether to inline. */
type Notes = [recipes: FunctionRecipe[], siteCount: number, size: number, decisions: string]

export interface Made {
  readonly optimized: Optimized
  readonly emitted: Emitted
}

/** A function is named after its id, which differs from bundle to bundle. */
const withoutName = (source: string): string => source.replace(/ f\d+\(/, '(')

export class CodeCache {
  private readonly program: Kitchen
  private readonly store: CodeStore | undefined
  private readonly keys: Keys

  constructor(program: Kitchen, store: CodeStore | undefined, keys: Keys) {
    this.program = program
    this.store = store
    this.keys = keys
  }

  /** Whether an earlier run found the function hot. */
  has(id: FunctionId): boolean {
    const { store } = this
    return (
      store !== undefined &&
      (['direct', 'resumable'] as const).some((form) => store.find(this.nameOf(id, form)))
    )
  }

  /**
   * Positions differ from bundle to bundle, so none is kept, and neither are the cold blocks. The same decisions
   * give the same code, so `again` finds both, when a site is first looked at or a panic comes.
   */
  load<Run>(
    id: FunctionId,
    form: Form,
    again: (decisions: boolean[]) => Made,
  ): { run: Run; size: number } | null {
    const { program, keys } = this
    const kept = this.store?.find(this.nameOf(id, form))
    if (kept === undefined) return null
    const [recipes, siteCount, size, decisions] = JSON.parse(kept.notes) as Notes
    const made = once(() => {
      const repeated = again([...decisions].map((digit) => digit === '1'))
      const { scope, source } = repeated.emitted
      // Other code would have other sites and cold entries, and a panic would go on with the wrong values.
      if (withoutName(scope.factorySource(source)) !== withoutName(kept.source))
        throw new Error(
          `the kept code of \`${program.bundle.function(id).name}\` cannot be made again; \`TSMIRI_CODE_CACHE=0\` does without it`,
        )
      return repeated
    })
    const values = recipes.map((recipe) => {
      if (recipe === 'first-site') return program.sites.reserve(siteCount, () => made().optimized.firstSite)
      if (recipe === 'cold-paths') return new ColdPaths(() => made().emitted.coldBlocks)
      return followRecipe(program, recipe, keys)
    })
    return values.includes(undefined) ? null : { run: evaluateFactory(kept.source)(...values) as Run, size }
  }

  /** Does nothing if the code uses a value that could not be made again. */
  keep(id: FunctionId, form: Form, { optimized, emitted }: Made): void {
    const { program, keys, store } = this
    if (store === undefined) return
    const { scope, source, coldPaths } = emitted
    const { firstSite, siteCount, size, decisions } = optimized
    const recipes = scope.values().map((value): FunctionRecipe | undefined => {
      if (value === firstSite) return 'first-site'
      return value === coldPaths ? 'cold-paths' : recipeOf(program, value, keys)
    })
    if (recipes.includes(undefined)) return
    const notes = [recipes, siteCount, size, decisions.map(Number).join('')]
    store.add(this.nameOf(id, form), scope.factorySource(source), JSON.stringify(notes))
  }

  private nameOf(id: FunctionId, form: Form): string {
    return `${form} ${this.keys.name('functions', id)}`
  }
}
