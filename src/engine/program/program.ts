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
import { Windows } from '../interpret/windows.ts'
import { Codecs } from '../lower/codecs.ts'
import type { LoweringContext } from '../lower/context.ts'
import type { AliasingModel, Reborrow, Retagger } from '../memory/aliasing-model.ts'
import { Coverage } from '../observe/coverage.ts'
import { Extents } from '../runtime/extent.ts'
import { Sites } from '../runtime/sites.ts'
import { ValueRetags } from '../runtime/value-retags.ts'
import { Shapes } from '../values/shapes.ts'
import { helperPrimitive } from './helpers.ts'
import { Linker } from './linker.ts'
import type { ProgramMode } from './mode.ts'

export class Program implements LoweringContext {
  readonly bundle: Bundle
  readonly mode: ProgramMode
  readonly model: AliasingModel
  readonly shapes: Shapes
  readonly extents: Extents
  readonly validators: Validators | null
  readonly checkPointee: PointeeCheck | null
  readonly codecs: Codecs
  readonly valueRetags: ValueRetags
  readonly sites: Sites
  readonly linker: Linker
  readonly codeCache: CodeCache
  readonly coverage: Coverage | null
  readonly windows: Windows | null
  onTranslated: ((functionName: string, code: string) => void) | undefined
  showsEachFunction = false

  constructor(bundle: Bundle, mode: ProgramMode, store?: CodeStore, keys: Keys = idsAsKeys) {
    shareValues(runtimeValues)
    this.bundle = bundle
    this.mode = mode
    this.windows = mode.hasWindows ? new Windows() : null
    this.model = aliasingModels[mode.aliasing]
    this.shapes = new Shapes(bundle)
    this.extents = new Extents(bundle)
    this.checkPointee = mode.validation === 'recursive' ? pointeeCheck(this.shapes, this.extents) : null
    const rules = { reset: true, mayDangle: false, follow: this.checkPointee }
    this.validators = mode.validation === 'none' ? null : new Validators(this.shapes, this.extents, rules)
    this.codecs = new Codecs(this, (...args) => helperPrimitive(this, ...args))
    this.valueRetags = new ValueRetags(this)
    this.sites = new Sites(bundle)
    this.linker = new Linker(this)
    // Code for coverage holds the numbers of this program's counters, and that of a repeat holds its windows.
    this.codeCache = new CodeCache(this, mode.coverage || mode.hasWindows ? undefined : store, keys)
    this.coverage = mode.coverage ? new Coverage(bundle) : null
  }

  retaggerFor(reborrow: Reborrow, pointee: Type): Retagger | null {
    if (!pointee.sized && pointee.metadata === 'none') return null
    return this.model.retagger(reborrow)
  }
}
