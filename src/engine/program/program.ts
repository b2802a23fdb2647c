/** A bundle as code: all that is worked out from it once, and kept from run to run. */

import type { Bundle } from '../../bundle/bundle.ts'
import type { Type } from '../../bundle/types.ts'
import { aliasingModels } from '../borrows/index.ts'
import { CodeCache } from '../cache/code-cache.ts'
import type { CodeStore } from '../cache/code-store.ts'
import { idsAsKeys, type Keys } from '../cache/keys.ts'
import { runtimeValues } from '../cache/runtime-values.ts'
import { type PointeeCheck, pointeeCheck } from '../checks/recursive-validity.ts'
import { Validators } from '../checks/validity.ts'
import { shareValues } from '../code/scope.ts'
import { Codecs } from '../compile/codecs.ts'
import type { Translator } from '../compile/context.ts'
import { Leaves } from '../compile/leaves.ts'
import { type TranslationMode, takesShortcuts } from '../compile/mode.ts'
import { Recipes } from '../compile/recipes.ts'
import type { AliasingModel, Reborrow, Retagger } from '../memory/aliasing-model.ts'
import { Coverage } from '../observe/coverage.ts'
import { Optimizer } from '../optimize/optimizer.ts'
import { Extents } from '../runtime/extent.ts'
import { Sites } from '../runtime/sites.ts'
import { ValueRetags } from '../runtime/value-retags.ts'
import { Shapes } from '../values/shapes.ts'
import { Linker } from './linker.ts'

export class Program implements Translator {
  readonly bundle: Bundle
  readonly mode: TranslationMode
  readonly model: AliasingModel
  readonly shapes: Shapes
  readonly extents: Extents
  readonly validators: Validators | null
  readonly checkPointee: PointeeCheck | null
  readonly codecs: Codecs
  readonly valueRetags: ValueRetags
  readonly sites: Sites
  readonly linker: Linker
  readonly recipes: Recipes
  readonly codeCache: CodeCache
  readonly coverage: Coverage | null
  /** Null in the modes that need each call, statement or byte as it is. */
  readonly optimizer: Optimizer | null
  readonly leaves: Leaves | null
  readonly trustsReferences: boolean
  onTranslated: ((functionName: string, code: string) => void) | undefined

  constructor(bundle: Bundle, mode: TranslationMode, store?: CodeStore, keys: Keys = idsAsKeys) {
    shareValues(runtimeValues)
    this.bundle = bundle
    this.mode = mode
    this.model = aliasingModels[mode.aliasing]
    this.shapes = new Shapes(bundle)
    this.extents = new Extents(bundle)
    this.checkPointee = mode.validation === 'recursive' ? pointeeCheck(this.shapes, this.extents) : null
    const rules = { reset: true, mayDangle: false, follow: this.checkPointee }
    this.validators = mode.validation === 'none' ? null : new Validators(this.shapes, this.extents, rules)
    this.trustsReferences = mode.optimize && mode.validation === 'shallow'
    const isOptimized = takesShortcuts(mode)
    this.optimizer = isOptimized ? new Optimizer(this) : null
    this.leaves = isOptimized ? new Leaves(this) : null
    this.codecs = new Codecs(this)
    this.valueRetags = new ValueRetags(this)
    this.sites = new Sites(bundle)
    this.linker = new Linker(this)
    this.recipes = new Recipes(this)
    this.codeCache = new CodeCache(this, this.optimizer, store, keys)
    this.coverage = mode.coverage ? new Coverage(bundle) : null
  }

  retaggerFor(reborrow: Reborrow, pointee: Type): Retagger | null {
    if (!pointee.sized && pointee.metadata === 'none') return null
    return this.model.retagger(reborrow)
  }
}
