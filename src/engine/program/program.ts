/** A bundle as code: all that is worked out from it once, and kept from run to run. */

import type { Bundle } from '../../bundle/bundle.ts'
import type { Type } from '../../bundle/types.ts'
import { aliasingModels } from '../borrows/index.ts'
import type { AliasingModel, Reborrow, Retagger } from '../borrows/model.ts'
import { CodeCache } from '../cache/code-cache.ts'
import type { CodeStore } from '../cache/code-store.ts'
import { idsAsKeys, type Keys } from '../cache/keys.ts'
import { Recipes } from '../cache/recipes.ts'
import { runtimeValues } from '../cache/runtime-values.ts'
import { type PointeeCheck, pointeeCheck } from '../checks/recursive-validity.ts'
import { Validators } from '../checks/validity.ts'
import { Codecs } from '../compile/codecs.ts'
import { Leaves } from '../compile/leaves.ts'
import { shareValues } from '../compile/scope.ts'
import { Coverage } from '../observe/coverage.ts'
import { Optimizer } from '../optimize/optimizer.ts'
import type { RunOptions } from '../options.ts'
import { Extents } from '../values/extent.ts'
import { Shapes } from '../values/shapes.ts'
import { Linker } from './linker.ts'
import { Sites } from './sites.ts'
import { ValueRetags } from './value-retags.ts'

/** The options that change generated code. Runs that agree on them share a `Program`. */
export interface TranslationMode
  extends Pick<
    RunOptions,
    | 'aliasing'
    | 'validation'
    | 'alignment'
    | 'abiCheck'
    | 'forceIntrinsicFallback'
    | 'optimize'
    | 'optimizeAfter'
    | 'coverage'
  > {
  /** Each call is to be seen, for a trace or for `trackCalls`. */
  readonly observesCalls: boolean
  /** Each position, allocation and tag is to be as the MIR has it, since something will show them. */
  readonly isExact: boolean
}

export function translationMode(options: RunOptions): TranslationMode {
  const {
    aliasing,
    validation,
    alignment,
    abiCheck,
    forceIntrinsicFallback,
    optimize,
    optimizeAfter,
    coverage,
  } = options
  const observesCalls = options.trace || options.trackCalls.length > 0
  const isTracked =
    options.trackAllocations.length + options.trackTags.length > 0 || options.trackWeakMemoryLoads
  const isSampled = options.profile || options.reportProgress !== null
  const isExact = coverage || observesCalls || isTracked || isSampled
  return {
    aliasing,
    validation,
    alignment,
    abiCheck,
    forceIntrinsicFallback,
    optimize,
    optimizeAfter,
    coverage,
    observesCalls,
    isExact,
  }
}

/** Whether code goes through the two fast tiers, which note its position only at calls. */
export function takesShortcuts({ optimize, validation, isExact }: TranslationMode): boolean {
  return optimize && validation === 'shallow' && !isExact
}

export class Program {
  readonly bundle: Bundle
  readonly mode: TranslationMode
  readonly model: AliasingModel
  readonly release: AliasingModel['release']
  readonly shapes: Shapes
  readonly extents: Extents
  /** Null with validation off. */
  readonly validators: Validators | null
  /** Null unless validation is recursive. */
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
  /** Whether a reference in a variable can be taken to be aligned and in bounds, as it was validated. */
  readonly trustsReferences: boolean
  onTranslated: ((functionName: string, code: string) => void) | undefined

  constructor(bundle: Bundle, mode: TranslationMode, store?: CodeStore, keys: Keys = idsAsKeys) {
    shareValues(runtimeValues)
    this.bundle = bundle
    this.mode = mode
    const model = aliasingModels[mode.aliasing]
    this.model = model
    this.release = model.release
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
    this.codeCache = new CodeCache(this, store, keys)
    this.coverage = mode.coverage ? new Coverage(bundle) : null
  }

  /** Null if a pointer to this type keeps its tag, as one to an extern type does for want of a size. */
  retaggerFor(reborrow: Reborrow, pointee: Type): Retagger | null {
    if (!pointee.sized && pointee.metadata === 'none') return null
    return this.model.retagger(reborrow)
  }
}
