/**
 * The second tier. A function that turns out to be hot is translated again, through these passes.
 *
 * None changes a verdict, a count of steps, an address or a schedule, so it does not matter when a function
 * is optimised. Optimised code notes its position only at calls, so the run that explains a finding uses the
 * plain translation.
 */

import type { FunctionInfo } from '../../bundle/bundle.ts'
import type { FunctionId, LocalId } from '../../bundle/ids.ts'
import type { Translator } from '../compile/context.ts'
import type { StepBody } from '../compile/ir.ts'
import { type Analysis, analyse } from './analysis.ts'
import { foldBranches } from './fold-constants.ts'
import { foldRetags } from './fold-retags.ts'
import { dropIdleProtectors } from './idle-protectors.ts'
import { inline } from './inline.ts'
import { mergeBlocks } from './merge-blocks.ts'
import { promoteLocals } from './promote-locals.ts'
import { splitStructs } from './split-structs.ts'

/** Each round can see through one more level of references. */
const MOST_ROUNDS = 6

/** A callee that has run less than this, for each run of a hot function, is on a cold path. */
const LEAST_SHARE_OF_HEAT = 0.1

export interface Optimized {
  readonly body: StepBody
  /** The callees that were chosen. The same choice gives the same body. */
  readonly inlined: readonly FunctionId[]
}

export class Optimizer {
  private readonly program: Translator
  private readonly analyses = new Map<FunctionId, Analysis | null>()

  constructor(program: Translator) {
    this.program = program
  }

  /** Null if the function is one that the optimiser leaves alone. */
  optimize(
    info: FunctionInfo,
    chooses = (id: FunctionId): boolean => this.isWorthInlining(id),
  ): Optimized | null {
    const { program } = this
    const analysis = this.analysisOf(info.id)
    if (analysis === null) return null

    const inlined = new Set<FunctionId>()
    const draft = inline(program, info, analysis, (id) => {
      if (!inlined.has(id) && !chooses(id)) return null
      inlined.add(id)
      return this.analysisOf(id)
    })
    do mergeBlocks(draft)
    while (foldBranches(draft))
    const untrusted = new Set<LocalId>()
    for (let round = 0; round < MOST_ROUNDS && draft.inMemory.includes(true); round++) {
      const hasSplit = splitStructs(program, draft, untrusted)
      if (!promoteLocals(program, draft, untrusted) && !hasSplit) break
    }
    dropIdleProtectors(program.bundle, draft)
    foldRetags(program, draft)

    const { locals, parameters, blocks, positions, inMemory, outlasting } = draft
    const body = {
      locals,
      parameters,
      blocks,
      irregular: false,
      optimized: { positions, inMemory, outlasting },
    }
    return { body, inlined: [...inlined] }
  }

  private isWorthInlining(id: FunctionId): boolean {
    const { leaves, linker, mode } = this.program
    if (!linker.runsBody(id)) return false
    if (leaves?.of(id)?.template) return true
    const { heat, hasRun, isOptimized } = linker.mir(id)
    return isOptimized || heat >= mode.optimizeAfter * LEAST_SHARE_OF_HEAT || (hasRun && heat === 0)
  }

  private analysisOf(id: FunctionId): Analysis | null {
    if (!this.analyses.has(id)) this.analyses.set(id, analyse(this.program, this.program.bundle.function(id)))
    return this.analyses.get(id) ?? null
  }
}
