/** The options that change generated code. */

import type { RunOptions } from '../options.ts'
import type { CheckMode } from '../runtime/program.ts'

/** Runs that agree on them share a `Program`. */
export interface TranslationMode
  extends CheckMode,
    Pick<RunOptions, 'optimize' | 'optimizeAfter' | 'coverage'> {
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
