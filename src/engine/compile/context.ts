/** What the translator and the optimiser see of the program. */
import type { FunctionId, TypeId } from '../../bundle/ids.ts'
import type { Body } from '../../bundle/mir.ts'
import type { PointeeCheck } from '../checks/recursive-validity.ts'
import type { Validators } from '../checks/validity.ts'
import type { Written } from '../code/scope.ts'
import type { FoundIntrinsic } from '../intrinsics/index.ts'
import type { AliasingModel } from '../memory/aliasing-model.ts'
import type { Coverage } from '../observe/coverage.ts'
import type { Callees, ProgramView } from '../runtime/program.ts'
import type { ValueRetags } from '../runtime/value-retags.ts'
import type { Codecs } from './codecs.ts'
import type { Leaves } from './leaves.ts'
import type { TranslationMode } from './mode.ts'
import type { Recipes } from './recipes.ts'

/** A function that has a body, and what has been seen of its runs. */
export interface BodyOwner {
  /** The calls and turns of loops that the first translation has counted. */
  readonly heat: number
  /** Whether it has been called at all. Some functions do not count their heat. */
  readonly hasRun: boolean
  readonly isOptimized: boolean
  body(): Body
  /** Keeps the body: one that is looked at before its first call is soon asked for again. */
  keptBody(): Body
}

export interface Functions extends Callees {
  /** Whether a call runs the function's own MIR, which for an intrinsic is the fallback that Rust gives it. */
  runsBody(id: FunctionId): boolean
  mir(id: FunctionId): BodyOwner
  /** An intrinsic that generated code can call as a plain function in either form; else null. */
  intrinsicFor(id: FunctionId): FoundIntrinsic | null
}

/** Gives a generated function that has no sites. One that an earlier run has kept is not written again. */
export interface Helpers {
  helper<Helper>(kind: 'load' | 'store', type: TypeId, write: () => Written): Helper
}

export interface Translator extends ProgramView {
  readonly mode: TranslationMode
  readonly model: AliasingModel
  readonly linker: Functions
  readonly codecs: Codecs
  readonly validators: Validators | null
  /** Null unless validation is recursive. */
  readonly checkPointee: PointeeCheck | null
  readonly valueRetags: ValueRetags
  readonly recipes: Recipes
  readonly codeCache: Helpers
  readonly coverage: Coverage | null
  /** Null in the modes that need each call, statement or byte as it is. */
  readonly leaves: Leaves | null
  /** Whether a reference in a variable can be taken to be aligned and in bounds, as it was validated. */
  readonly trustsReferences: boolean
  readonly onTranslated: ((functionName: string, code: string) => void) | undefined
}
