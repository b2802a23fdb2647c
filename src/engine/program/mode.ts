/** The options that change a function's operations, or how they are run. */
import type { RunOptions } from '../options.ts'
import type { CheckMode } from '../runtime/program.ts'

/** Runs that agree on them share a `Program`. */
export interface ProgramMode extends CheckMode, Pick<RunOptions, 'coverage'> {
  /** Each call is to be seen, for a trace or for `trackCalls`. */
  readonly observesCalls: boolean
  /** Null if the interpreter runs alone, so that each position, allocation and tag is as the MIR has it. */
  readonly optimizeAfter: number | null
  /** The code is for the repeat of a long run, and gives way to the interpreter within windows. */
  readonly hasWindows: boolean
  /** Optimised code uses up the numbers of the tags that it leaves out. */
  readonly numbersTags: boolean
}

export function programMode(options: RunOptions): ProgramMode {
  const { aliasing, validation, alignment, abiCheck, forceIntrinsicFallback, coverage } = options
  const observesCalls = options.trace || options.trackCalls.length > 0
  const isTracked =
    options.trackAllocations.length + options.trackTags.length > 0 || options.trackWeakMemoryLoads
  const isSampled = options.profile || options.reportProgress !== null
  const mayOptimize = options.optimize && !observesCalls && !isTracked && !isSampled
  return {
    aliasing,
    validation,
    alignment,
    abiCheck,
    forceIntrinsicFallback,
    implicitWrites: aliasing === 'tree' && options.implicitWrites,
    uniqueCustomBoxes: aliasing !== 'tree' || options.uniqueCustomBoxes,
    coverage,
    observesCalls,
    optimizeAfter: mayOptimize ? options.optimizeAfter : null,
    hasWindows: false,
    numbersTags: false,
  }
}
